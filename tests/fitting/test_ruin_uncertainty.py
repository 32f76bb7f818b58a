import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import ruinlab
from ruinlab import theory
from ruinlab.analysis.fit import compare_severities, ruin_interval
from ruinlab.errors import NoSolverError, StudyError
from ruinlab.model import RiskModel
from ruinlab.study import parse_study, resolve
from ruinlab.theory import ultimate_ruin

N, PREMIUM, U = 400, 600.0, 80.0
AMOUNTS = stats.expon(scale=10).ppf((np.arange(N) + 0.5) / N)


def exponential_ruin(mean, rate, premium=PREMIUM):
    """Ultimate ruin at U, and the capital for 0.5%, in closed form."""
    at_zero, decay = rate * mean / premium, 1 / mean - rate / premium
    return at_zero * np.exp(-decay * U), np.log(at_zero / 0.005) / decay


@pytest.fixture(autouse=True)
def ultimate_alone(request, monkeypatch):
    """Ruin by a horizon costs fifty times as much, in each of hundreds of resamples."""

    def refuse(*_):
        raise NoSolverError

    if "horizon" not in request.node.name:
        monkeypatch.setattr(theory, "horizon_position", refuse)


@pytest.fixture
def study(tmp_path):
    def with_keys(law="exponential", amounts=AMOUNTS, years=None, claims=None, **tables):
        years = 2011 + np.arange(len(amounts)) % 10 if years is None else years
        rows = (
            f"{y},{x},storm {n // 2}" for n, (y, x) in enumerate(zip(years, amounts, strict=True))
        )
        (tmp_path / "claims.csv").write_text("\n".join(["year,amount,event", *rows]))
        claims = {"law": law, "file": tmp_path / "claims.csv", **(claims or {})}
        position = {"u": U, "premium": PREMIUM}
        return resolve(parse_study({"claims": claims, "position": position, **tables}))

    return with_keys


def test_each_severity_meets_the_same_premium_not_the_same_loading(study):
    laws = {row.law: row for row in compare_severities(study("lognormal"), threshold=15).rows}
    assert next(iter(laws)) == "lognormal" and {"spliced", "empirical"} < laws.keys()
    exponential = laws["exponential"]
    assert (exponential.ruin.psi, exponential.ruin.capital) == pytest.approx(
        exponential_ruin(AMOUNTS.mean(), 40)
    )
    for row in laws.values():
        if math.isfinite(row.mean_claim):
            assert (1 + row.theta) * 40 * row.mean_claim == pytest.approx(PREMIUM)
    pareto = laws["pareto"]
    assert (pareto.remark, pareto.ruin.psi, pareto.ruin.capital) == ("infinite mean", 1, math.inf)


def test_a_treaty_keeps_its_price_and_makes_an_infinite_mean_finite(study):
    resolved = study(reinsurance=[{"kind": "excess_of_loss", "retention": 15, "loading": 0.3}])
    own, *others = compare_severities(resolved).rows
    exact = ultimate_ruin(resolved.model, resolved.position.theta, U).values.item()
    assert own.ruin.psi == pytest.approx(exact)
    pareto = next(row for row in others if row.law == "pareto")
    assert pareto.mean_claim == math.inf and 0 < pareto.ruin.psi < 1


@pytest.mark.parametrize("rate", [None, 41])
def test_the_interval_is_that_of_the_estimators_own_sampling_distributions(study, rate):
    found = ruin_interval(study(arrivals={"rate": rate}), 399)
    rng = np.random.default_rng(6)
    means = rng.gamma(N, AMOUNTS.mean() / N, 100_000)
    psis, capitals = exponential_ruin(means, rate or rng.poisson(N, 100_000) / 10)
    # A 2.5% point of 399 replicates stands at a level with a standard error of 0.8%.
    for draws, low, high in [
        (psis, found.low.psi, found.high.psi),
        (capitals, found.low.capital, found.high.capital),
    ]:
        assert 0.005 < np.mean(draws < low) < 0.055 and 0.005 < np.mean(draws > high) < 0.055
    assert found.value.psi == pytest.approx(exponential_ruin(AMOUNTS.mean(), rate or 40)[0])
    assert any("taken as certain" in note for note in found.notes) == bool(rate)


def test_overdispersed_years_widen_the_interval_until_no_capital_suffices(study):
    uneven = np.repeat(2011 + np.arange(10), [5, 75, 10, 70, 5, 75, 10, 70, 5, 75])
    steady, wild = (ruin_interval(study(years=years), 100) for years in (None, uneven))
    assert steady.value.psi == wild.value.psi and math.isfinite(steady.high.capital)
    assert (wild.high.psi, wild.high.capital) == (1, math.inf)


@pytest.mark.parametrize(
    ("law", "claims"),
    [("empirical", {}), ("empirical", {"event_column": "event"}), ("spliced", {"threshold": 15})],
)
def test_severities_made_of_the_claims_are_resampled_too(study, law, claims):
    resolved = study(law, claims=claims)
    found = ruin_interval(resolved, 15)
    exact = ultimate_ruin(resolved.model, resolved.position.theta, U).values.item()
    assert found.low.psi < found.value.psi == pytest.approx(exact)
    assert found.low.capital < found.value.capital < found.high.capital


def test_parameter_uncertainty_needs_a_file_and_a_solver(study):
    typed = {"claims": {"law": "exponential", "mean": 1}, "arrivals": {"rate": 1}}
    with pytest.raises(StudyError, match=r"claims\.file"):
        compare_severities(resolve(parse_study(typed)))
    with pytest.raises(NoSolverError, match="random return"):
        ruin_interval(study(investment={"volatility": 0.1}))


@dataclass(frozen=True)
class Taxed(RiskModel):
    levy: float = 0.0


def test_a_made_up_feature_reaches_the_solver_in_every_variant_of_the_model(study, monkeypatch):
    resolved = study()
    resolved = replace(
        resolved, model=Taxed(resolved.model.claims, resolved.model.arrivals, levy=3)
    )
    with pytest.raises(NoSolverError, match="levy"):
        compare_severities(resolved)
    levies = []

    def solver_that_has_learnt_it(model, *_):
        levies.append(model.levy)
        raise NoSolverError

    monkeypatch.setattr(theory, "why_no_solver", lambda _: None)
    monkeypatch.setattr(theory, "ultimate_ruin", solver_that_has_learnt_it)
    compare_severities(resolved)
    ruin_interval(resolved, 5)
    assert len(levies) > 12 and set(levies) == {3}


def test_ruin_by_the_horizon_is_that_of_the_exponential_closed_form(study):
    resolved = study(grid={"horizon": 2, "theta": [PREMIUM / (40 * AMOUNTS.mean()) - 1], "u": [U]})
    own = compare_severities(resolved).rows[0].ruin
    exact = float(ruinlab.solve(resolved.study)["psi_exact"].squeeze())
    assert own.psi_horizon == pytest.approx(exact, abs=own.psi_horizon_error + 1e-9)
    assert own.psi_horizon < own.psi and own.capital_horizon < own.capital
