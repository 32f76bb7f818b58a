"""A company's study: its keys, what it resolves to, and its treaties' prices."""

import ast
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ruinlab.errors import StudyError
from ruinlab.model import Company, EventTable, RiskModel
from ruinlab.model.company import nearest_correlation
from ruinlab.study import load_study, parse_study, resolve, study_toml, with_changes
from ruinlab.study.messages import label

MOTOR = {
    "name": "Motor",
    "premium": 100,
    "expense_ratio": 0.26,
    "segment": "motor vehicle liability",
    "attritional": {"mean": 62, "cv": 0.09},
    "claims": {"law": "pareto", "shape": 2.6, "minimum": 0.6},
    "arrivals": {"rate": 6},
    "reserves": {"amount": 130, "cv": 0.07},
    "reinsurance": [{"kind": "excess_of_loss", "retention": 2, "limit": 30, "premium": 1.2}],
}
LIABILITY = {"name": "Liability", "loss_ratio": 0.45, "attritional": {"mean": 18, "cv": 0.2}}
COMPANY = {"lines": [MOTOR, LIABILITY], "position": {"u": 60}}
ONE_LINE = {"claims": {"law": "exponential", "mean": 1}, "arrivals": {"rate": 65}}


def resolved(tables, **changes):
    dotted = {key.replace("__", "."): value for key, value in changes.items()}
    return resolve(parse_study(with_changes(tables, dotted)))


def test_theta_is_the_premiums_after_expenses_over_the_expected_losses():
    company = resolved(COMPANY)
    losses = 62 + 6 * 0.6 * 2.6 / 1.6 + 18
    assert company.position.theta == pytest.approx((74 + 40) / losses - 1)
    assert company.model.written_premium(0.0) == pytest.approx(140 * losses / 114)
    assert company.model.lines[0].segment == 1


def test_a_resolved_company_resolves_to_itself_also_through_toml():
    first = resolved(COMPANY, dependence__correlation=[[1, 0.3], [0.3, 1]], plan__tax=0.2)
    again = resolve(parse_study(study_toml(first.study)))
    assert again.fingerprint == first.fingerprint and again.model == first.model
    assert parse_study(study_toml(first.written)) == first.written


def test_one_line_of_claims_is_the_same_model_under_lines():
    top = resolved(ONE_LINE, position={"u": 80, "premium": 70})
    under = resolved({"lines": [{"name": "A", "premium": 70, **ONE_LINE}], "position": {"u": 80}})
    assert isinstance(under.model, RiskModel) and under.model == top.model
    assert under.position.theta == pytest.approx(top.position.theta)
    small = resolved(ONE_LINE, name="Fire", attritional={"mean": 35, "cv": 0.1})
    assert isinstance(small.model, Company) and small.model.lines[0].name == "Fire"
    assert small.model.theta == pytest.approx(small.position.theta)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines.1.attritional.cv": -1}, r"lines.1.attritional.cv \(Liability\): must be at least"),
        ({"lines.1.attritional": None}, r"lines.1.claims \(Liability\): is required, unless"),
        ({"lines.1.loss_ratio": None}, r"lines.1.premium \(Liability\): is required"),
        ({"lines.1.name": "Motor"}, "another line's"),
        ({"lines.0.segment": 13}, "from 1 to 12"),
        ({"lines.0.segment": "motor"}, "from 1 to 12"),
        ({"lines.0.claims.limit": 1e99}, r"limit \(Motor\): must be at most"),
        ({"lines.0.reserves": {"amount": 3}}, "reserves.cv .* is required"),
        (
            {"lines.0.reserves": {"file": "absent.csv"}},
            r"reserves.file \(Motor\): there is no file",
        ),
        ({"lines.1.reinsurance": MOTOR["reinsurance"]}, "has nothing to cover"),
        ({"claims": ONE_LINE["claims"]}, "claims: belongs to a line"),
        ({"position.premium": 100}, "position.premium: belongs to a line"),
        ({"position.ruin_level": 70}, "position.u: must be at least ruin_level"),
        ({"dependence.correlation": [[1, 0.2]]}, "2 rows of 2"),
        ({"dependence.correlation": 25}, "dependence.correlation: must be at most 1"),
        ({"dependence.correlation": [[1, 0.2], [0.4, 1]]}, r"not symmetric.*\[1.0, 0.3\]"),
        (
            {"lines": [{"name": "Run-off", "reserves": MOTOR["reserves"]}]},
            "reserves alone has no θ",
        ),
        ({"lines": [{**LIABILITY, "name": str(k)} for k in range(51)]}, "at most 50"),
    ],
)
def test_a_mistake_is_named_by_line_and_key(changes, message):
    with pytest.raises(StudyError, match=message):
        resolve(parse_study(with_changes(COMPANY, changes)))


def test_the_matrix_that_is_offered_is_highams_and_is_accepted():
    three = {"lines": [{**LIABILITY, "name": name} for name in "ABC"]}
    with pytest.raises(StudyError, match="nearest valid one") as refusal:
        resolved(three, dependence__correlation=[[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    offer = ast.literal_eval(str(refusal.value).partition("valid one is ")[2])
    # Higham (2002), section 4.
    assert offer[0] == pytest.approx([1, 0.7607, 0.1573], abs=2e-4)
    resolved(three, dependence__correlation=offer)


@given(st.lists(st.floats(-1, 1), min_size=16, max_size=16))
def test_the_nearest_matrix_is_always_a_correlation_matrix(entries):
    near = nearest_correlation(np.reshape(entries, (4, 4)))
    assert np.array_equal(near, near.T) and np.all(np.diag(near) == 1)
    assert np.linalg.eigvalsh(near)[0] > -1e-10


def test_a_sweep_holds_theta_or_the_premium():
    study = {**ONE_LINE, "position": {"u": 80, "premium": 70}, "sweep": {"arrivals.rate": [65, 78]}}
    thetas = [s.position.theta for s in resolved(study).scenarios]
    assert thetas == pytest.approx([70 / 65 - 1] * 2)
    thetas = [s.position.theta for s in resolved(study, position__hold="premium").scenarios]
    assert thetas == pytest.approx([70 / 65 - 1, 70 / 78 - 1])
    expenses = resolved(study, position__hold="premium", sweep={"position.expense_ratio": [0, 0.1]})
    assert expenses.scenarios[1].position.theta == pytest.approx(63 / 65 - 1)


def test_a_sweep_reaches_lines_and_tables_that_are_left_out():
    sweep = {"lines.0.premium": [100, 110], "plan.tax": [0.1], "dependence.correlation": [0.5]}
    last = resolved(COMPANY, sweep=sweep).scenarios[-1]
    assert last.model.written_premium(last.position.theta) == pytest.approx(150)
    assert (last.model.plan.tax, last.model.dependence.correlation) == (0.1, 0.5)


def test_a_quote_is_repriced_at_its_own_loading_where_a_sweep_moves_its_terms():
    layer = {"kind": "excess_of_loss", "retention": 3, "premium": 5}
    swept = resolved(ONE_LINE, reinsurance=[layer], sweep={"reinsurance.0.retention": [3, 1]})
    assert [s.model.prices[0].premium for s in swept.scenarios] == pytest.approx([5, 5 * math.e**2])
    assert any("repriced" in note for note in swept.notes)
    busier = resolved(ONE_LINE, reinsurance=[layer], sweep={"arrivals.rate": [80]})
    assert busier.scenarios[0].model.prices[0].premium == 5


def plain_years(size=400_000):
    """Attritional totals, and a matrix of Poisson(3) exponential claims of mean 4, zero-padded."""
    rng = np.random.default_rng(5)
    claims = rng.exponential(4, (size, 16)) * (np.arange(16) < rng.poisson(3, (size, 1)))
    return rng.gamma(25, 2, size), claims


@pytest.mark.parametrize("annual_terms", [{}, {"reinstatements": [1], "aggregate_deductible": 2}])
def test_a_share_and_a_stop_loss_see_attritional_losses_and_a_layer_does_not(annual_terms):
    treaties = [
        {"kind": "quota_share", "ceded": 0.25, "loading": 0},
        {"kind": "excess_of_loss", "retention": 3, "limit": 4, "loading": 0, **annual_terms},
        {"kind": "stop_loss", "retention": 50, "limit": 15, "loading": 0},
    ]
    line = {
        "attritional": {"mean": 50, "cv": 0.2, "law": "gamma"},
        "claims": {"law": "exponential", "mean": 4},
        "arrivals": {"rate": 3},
    }
    prices = resolved(line, reinsurance=treaties).model.lines[0].prices
    small, claims = plain_years()
    layer = np.clip(0.75 * claims - 3, 0, 4).sum(1)
    layer = np.clip(layer - 2, 0, 8) if annual_terms else layer
    whole = small + claims.sum(1)
    plain = [0.25 * whole, layer, np.clip(0.75 * whole - layer - 50, 0, 15)]
    for price, years in zip(prices, plain, strict=True):
        error = math.hypot(stats.sem(years), price.standard_error)
        assert abs(price.expected_recoveries - years.mean()) < 4 * error
    reinstated = np.minimum(layer, 4) / 4 * bool(annual_terms)
    share = prices[1].expected_reinstatement_premiums / prices[1].premium
    assert abs(share - reinstated.mean()) <= 4 * stats.sem(reinstated)


def test_a_policy_limit_gives_even_an_infinite_mean_a_loading():
    claims = {"law": "pareto", "shape": 1, "minimum": 1, "limit": 100}
    assert resolved(ONE_LINE, claims=claims).model.claims.mean == pytest.approx(1 + math.log(100))


EVENTS = np.array([[0.3, 5, 4, 60], [0.1, 20, 0, 20], [0.05, 8, 14, 40], [0.02, 50, 10, 400]])


def exact_tail(events, x):
    """P(X > x) and E[(X − x)⁺], event by event with SciPy's Beta."""
    rate, mean, deviation, exposure = events.T
    size = mean * (exposure - mean) / np.where(deviation, deviation, np.nan) ** 2 - 1
    a, b = size * mean / exposure, size * (1 - mean / exposure)
    above = np.where(deviation, stats.beta.sf(x / exposure, a, b), mean > x)
    upper = np.where(deviation, stats.beta.sf(x / exposure, a + 1, b), mean > x)
    return np.average(above, weights=rate), np.average(mean * upper - x * above, weights=rate)


def test_an_event_table_is_a_mixture_of_betas_and_certain_losses():
    table = EventTable.of(*EVENTS.T)
    drawn = table.sample(np.random.default_rng(1), 400_000)
    for x in (1.0, 10.0, 19.9, 20.0, 55.0):
        above, excess = exact_tail(EVENTS, x)
        assert (table.sf(x), table.stop_loss(x)) == pytest.approx((above, excess), rel=1e-4)
        assert abs(np.mean(drawn > x) - above) < 4 * math.sqrt(above / drawn.size)
    assert table.isf(np.mean(table.sf([19.999, 20]))) == 20
    assert table.mean == pytest.approx(np.average(EVENTS[:, 1], weights=EVENTS[:, 0]))
    assert table.scaled(2).stop_loss(20) == pytest.approx(2 * table.stop_loss(10))
    assert not table.features


def test_a_large_event_table_is_summarised_and_says_how_well():
    rng = np.random.default_rng(2)
    mean = rng.lognormal(0, 1.5, 4000)
    spread = rng.uniform(0.3, 1.5, (2, mean.size))
    events = np.column_stack([1e-3 / (1 + mean), mean, mean * spread[0], 30 * mean * spread[1]])
    table = EventTable.of(*events.T)
    assert table.features and 0 < table.error < 0.01
    assert table.stop_loss(8) == pytest.approx(exact_tail(events, 8)[1], rel=2 * table.error)


def test_a_study_finds_each_lines_event_table_beside_itself(tmp_path):
    rows = [f"{k},{r},{m},{d / 2},{d / 2},{e}" for k, (r, m, d, e) in enumerate(EVENTS)]
    header = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE"
    (tmp_path / "events.csv").write_text("\n".join([header, *rows]))
    storm = {"name": "Storm", "premium": 9, "claims": {"law": "event_table", "file": "events.csv"}}
    (tmp_path / "s.toml").write_text(study_toml(parse_study({"lines": [LIABILITY, storm]})))
    company = resolve(load_study(tmp_path / "s.toml"))
    assert company.model.lines[1].expected_claims == pytest.approx(EVENTS[:, 0] @ EVENTS[:, 1])
    joined = resolved(company.study.model_dump(), dependence__correlation=0.5)
    assert any("do not reach Storm" in note for note in joined.notes)
    assert list(company.digests) == ["lines.1.claims.file"]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("lines.0.reinsurance.1.retention", "Motor, treaty 2: Retention"),
        ("lines.1.attritional.cv", "Liability, attritional losses: Coefficient of variation"),
        ("claims.known_from", "Claims: Listed from"),
        ("position.u", "Capital u"),
        ("reinsurance.0", "Treaty 1"),
    ],
)
def test_a_key_has_a_label(key, words):
    assert label(key, COMPANY) == words


def test_scenarios_with_and_without_tax_are_all_companies():
    swept = resolved(ONE_LINE, sweep={"plan.tax": [0, 0.25]})
    assert [scenario.model.plan.tax for scenario in swept.scenarios] == [0, 0.25]
