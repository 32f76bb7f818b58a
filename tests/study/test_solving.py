import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx

from ruin_models import ERLANG_WAITS, EXPONENTIAL, LOGNORMAL, LOMAX, cap, study_of
from ruinlab import RuinlabError, solve
from ruinlab.analysis.ruin import PositionResult, exact_surface, self_checks, solve_resolved
from ruinlab.analysis.ruin.simulating import simulate_resolved
from ruinlab.analysis.ruin.solving import theory_notes, with_theory
from ruinlab.errors import UnsupportedError
from ruinlab.exhibits.theory import ruin_text
from ruinlab.model import RiskModel
from ruinlab.study import resolve

GRID = {"theta": [0.3, 0.0, 0.1], "u": [10, 0, 4], "horizon": 30, "times": 6}
RANDOM_RETURN = {"interest": 0.05, "volatility": 0.2}


def run_of(claims=EXPONENTIAL, **tables):
    resolved = resolve(study_of(claims, grid=GRID, simulation={"paths": 20_000}, **tables))
    return with_theory(simulate_resolved(resolved), resolved), resolved


def outcomes(*run):
    return [check.passed for check in self_checks(*run)]


def test_solve_keeps_the_axes_as_given_and_says_why_a_value_is_missing():
    solved = solve(study_of(EXPONENTIAL, grid=GRID, position={"theta": 0.2, "u": 25}, unit="€"))
    theta, u = np.array(GRID["theta"])[:, None], np.array(GRID["u"])
    np.testing.assert_allclose(solved.psi_ultimate, np.exp(-u * theta / (1 + theta)) / (1 + theta))
    assert solved.adjustment_coefficient.values == approx([3 / 13, math.nan, 1 / 11], nan_ok=True)
    assert solved.capital_ultimate.isnull().values.tolist() == [False, True, False]
    assert solved.position_psi_ultimate == approx(math.exp(-25 / 6) / 1.2)
    assert solved.capital_ultimate.units == "€"
    assert all("long_name" in variable.attrs for variable in solved.variables.values())
    assert [" at θ = 0. " in note for note in theory_notes(solved)] == [True, True]


def test_axes_of_one_value_stay_dimensions():
    solved = solve(study_of(LOGNORMAL, grid={"theta": [0.2], "u": [0]}))
    assert solved.psi_ultimate.values == approx(np.array([[1 / 1.2]]))
    assert "psi_exact" not in solved


def test_a_sweep_solves_each_scenario_as_its_own_study():
    sweep = {"reinsurance.0.retention": [2, 5], "investment.interest": [0, 0.05]}
    solved = solve(study_of(LOMAX, reinsurance=cap(9), grid=GRID, sweep=sweep))
    dims = ("reinsurance_0_retention", "investment_interest", "theta", "u")
    alone = solve(study_of(LOMAX, interest=0.05, reinsurance=cap(2), grid=GRID))
    assert solved.psi_ultimate.dims == dims
    np.testing.assert_array_equal(solved.psi_ultimate[0, 1], alone.psi_ultimate)
    np.testing.assert_array_equal(solved.capital_ultimate[0, 1], alone.capital_ultimate)


def test_a_scenario_without_a_solver_is_nan_and_named():
    sweep = {"investment.volatility": [0, 0.2]}
    solved = solve(study_of(EXPONENTIAL, interest=0.05, grid=GRID, sweep=sweep))
    assert solved.psi_ultimate[0].notnull().all() and solved.psi_ultimate[1].isnull().all()
    assert any("volatility = 0.2: There is no solver" in note for note in theory_notes(solved))


def test_a_model_without_a_solver_is_refused_and_still_simulated():
    with pytest.raises(RuinlabError, match="random return"):
        solve(study_of(EXPONENTIAL, investment=RANDOM_RETURN))
    run, resolved = run_of(investment=RANDOM_RETURN)
    assert "psi_ultimate" not in run and "random return" in theory_notes(run)[0]
    assert outcomes(run, resolved) == [None, None, None]


@pytest.mark.parametrize(
    ("claims", "tables", "expected"),
    [
        (EXPONENTIAL, {"sweep": {"claims.mean": [0.5, 1]}}, [True, True, True]),
        (LOGNORMAL, {"interest": 0.05}, [True, None, None]),
        (LOMAX, {"reinsurance": cap(3), "arrivals": ERLANG_WAITS}, [True, True, None]),
        (EXPONENTIAL, {"interest": 0.05, "arrivals": ERLANG_WAITS}, [None, True, None]),
        (LOMAX, {"reinsurance": cap(3)}, [True, True, True]),
    ],
)
def test_a_right_run_passes_the_checks_that_apply(claims, tables, expected):
    assert outcomes(*run_of(claims, **tables)) == expected


def test_a_run_is_checked_from_its_dataset_alone():
    run, _ = run_of()
    assert outcomes(run.drop_vars("psi_ultimate")) == [True, True, True]


@pytest.mark.parametrize(
    ("factor", "expected"),
    [(0.9, [True, True, False]), (1.45, [False, True, False]), (2, [False, False, False])],
)
def test_one_wrong_cell_fails_the_checks_that_it_breaks(factor, expected):
    run, resolved = run_of()
    counts = run.ruin_count.copy()
    counts.loc[{"theta": 0.3, "u": 4}] = (factor * counts.sel(theta=0.3, u=4)).astype(int)
    checks = self_checks(run.assign(ruin_count=counts), resolved)
    assert [check.passed for check in checks] == expected
    assert "θ = 0.3 and u = 4" in checks[-1].detail


def test_a_solved_probability_shows_no_digit_that_its_error_could_change():
    assert ruin_text(0.0123456789, 1e-12) == "1.23457%"
    assert ruin_text(0.0123456789, 1e-5) == "1.23%"
    assert ruin_text(0, 1e-16).startswith("below")


def test_solve_gives_ruin_by_each_time_below_ultimate_ruin():
    grid = {**GRID, "u": [10, 0, 400]}
    solved = solve(study_of(EXPONENTIAL, grid=grid, position={"theta": 0.1, "u": 10}))
    assert solved.psi_horizon.dims == solved.psi_horizon_error.dims == ("theta", "u", "time")
    assert solved.capital_horizon.dims == ("theta", "time")
    assert (abs(solved.psi_horizon - solved.psi_exact) <= solved.psi_horizon_error)[..., -1].all()
    assert (solved.psi_horizon <= solved.psi_ultimate).all()
    assert (solved.position_psi_horizon == solved.psi_horizon.sel(theta=0.1, u=10)).all()


@pytest.mark.parametrize(
    ("tables", "feature"),
    [({"interest": 0.05}, "interest"), ({"arrivals": ERLANG_WAITS}, "renewal")],
)
def test_ruin_by_a_horizon_is_absent_with_a_note_that_names_the_feature(tables, feature):
    solved = solve(study_of(EXPONENTIAL, grid=GRID, **tables))
    assert not {"psi_horizon", "capital_horizon", "time"} & set(solved.variables)
    assert f"Seal's formula does not support {feature}" in theory_notes(solved)[-1]


@pytest.mark.parametrize("error", [0.98, 1.02])
def test_a_premium_that_is_two_per_cent_out_fails_the_check(error):
    def study(factor):
        grid = {**GRID, "theta": [1.1 * factor - 1, 1.3 * factor - 1], "horizon": 100}
        return resolve(study_of(LOGNORMAL, grid=grid, simulation={"paths": 20_000}))

    meant = study(1)
    right, wrong = simulate_resolved(meant), simulate_resolved(study(error))
    assert outcomes(right, meant)[-1] is True
    assert outcomes(wrong.assign_coords(theta=right.theta), meant)[-1] is False


@dataclass(frozen=True)
class _WithFraud(RiskModel):
    fraud: float = 0.0


def test_a_feature_that_theory_has_not_learnt_is_refused_by_name():
    resolved = resolve(study_of(EXPONENTIAL, grid=GRID, simulation={"paths": 100}))
    model = _WithFraud(resolved.model.claims, resolved.model.arrivals, fraud=0.1)
    changed = replace(
        resolved, model=model, scenarios=(replace(resolved.scenarios[0], model=model),)
    )
    for question in (solve_resolved, exact_surface):
        with pytest.raises(UnsupportedError, match="does not support fraud"):
            question(changed)
    plain = simulate_resolved(resolved)
    assert all("fraud" in check.detail for check in self_checks(plain, changed))
    assert "fraud" in theory_notes(with_theory(plain, changed))[0]


def test_an_exact_surface_and_its_run_are_read_alike_at_any_time():
    grid = {"theta": [0.0, 0.1, 0.2, 0.4], "u": list(range(30)), "horizon": 20, "times": 4}
    position = {"theta": 0.2, "u": 12, "target": 0.02}
    resolved = resolve(
        study_of(LOGNORMAL, grid=grid, position=position, simulation={"paths": 20_000})
    )
    surface, run = exact_surface(resolved), simulate_resolved(resolved)
    for step in (1, -1):
        exact, simulated = (PositionResult.of(one, step=step) for one in (surface, run))
        assert (exact.paths, exact.horizon) == (0, simulated.horizon)
        assert exact.psi.value == approx(simulated.psi.value, abs=np.ptp(simulated.psi))
        assert exact.capital.value == approx(simulated.capital.value, abs=np.ptp(simulated.capital))
