"""Books whose truth is known, of which the product sees only what a listing shows."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import ruinlab
from ruinlab.analysis.fit import assess, compare_severities, ruin_interval
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.severity_comparison import capital_range
from ruinlab.fitting import Sample, diagnostics, parameter_intervals, suggested_threshold
from ruinlab.fitting.thresholds import noticed_threshold
from ruinlab.study import parse_study, resolve, study_toml, with_changes
from ruinlab.study.claims_table import FitOptions

YEARS = np.arange(2006, 2026)
INDEXED = {"inflation": 0.05, "money_year": 2025}


def book(draw, rate, years=YEARS, growth=0.0, inflation=0.0, seed=1):
    """`rate` and `draw` are those of the last year."""
    rng = np.random.default_rng(seed)
    dated = np.repeat(years, rng.poisson(rate * (1 + growth) ** (years - years[-1])))
    amounts = draw(rng, len(dated)) * (1 + inflation) ** (dated - years[-1])
    return pd.DataFrame({"year": dated, "amount": amounts})


def pareto(rng, size):
    return 1 + rng.pareto(2.5, size)


def lognormal(rng, size):
    return rng.lognormal(0, 1, size)


def lomax(rng, size):
    return rng.pareto(2.5, size)


def gamma(rng, size):
    return rng.gamma(2, 1, size)


def large_losses(draw=pareto, rate=400):
    """Those that were above 1 when they occurred, under 5% inflation."""
    return book(draw, rate, inflation=0.05).query("amount >= 1")


@pytest.fixture
def study(tmp_path):
    def of(frame, tables=None, **claims):
        frame.to_csv(tmp_path / "claims.csv", index=False)
        claims["file"] = str(tmp_path / "claims.csv")
        return resolve(parse_study({"claims": claims, **(tables or {})}))

    return of


def warnings(resolved, code):
    return [warning for warning in resolved.warnings if warning.code == code]


def mended(resolved, warning):
    tables = resolved.written.model_dump(mode="json", exclude_unset=True)
    return resolve(parse_study(with_changes(tables, warning.changes)))


def test_a_pareto_is_fitted_from_each_years_own_threshold():
    listing = large_losses()
    found = assess(listing, FitOptions(known_from=1, **INDEXED), "pareto")
    (each,), count = found.fits, len(listing)
    # Over its own year's threshold a Pareto claim is Pareto again, in any money.
    shape = count / np.log(listing["amount"]).sum()
    assert each.fit.parameters == {"shape": pytest.approx(shape), "minimum": 1}
    assert each.rate == pytest.approx(count / np.sum(1.05 ** (-shape * (2025 - YEARS))))
    error = shape / count**0.5
    assert each.fit.standard_errors["shape"] == pytest.approx(error, rel=1e-5)
    assert each.cramer_rao["shape"] == pytest.approx(error, rel=1e-4)
    assert abs(shape - 2.5) < 3 * error and each.rate == pytest.approx(400, abs=4 * 10)
    ends = parameter_intervals(each.fit, 199)
    assert ends.high["shape"] - ends.low["shape"] == pytest.approx(3.92 * error, rel=0.25)
    hill = diagnostics.hill_estimates(found.sample)
    assert hill.low[0] < 1 / 2.5 < hill.high[0]
    assert each.goodness.kolmogorov_smirnov < 0.05 and not found.counts.trend.significant


def test_a_lognormal_by_year_is_the_maximum_that_scipy_finds():
    listing = large_losses(lognormal, 100)
    index = 1.05 ** (2025 - listing["year"].to_numpy())

    def loss(point):
        law = stats.lognorm(point[1], scale=np.exp(point[0]))
        return np.sum(law.logsf(index) - law.logpdf(listing["amount"] * index))

    best = optimize.minimize(loss, [0, 1], method="Nelder-Mead", options={"xatol": 1e-7})
    fit = assess(listing, FitOptions(known_from=1, **INDEXED), "lognormal").fits[0].fit
    assert list(fit.parameters.values()) == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("law", ["best", "empirical", "spliced"])
def test_the_true_book_comes_back_from_an_inflated_listing(study, law):
    found = study(large_losses(), law=law, known_from=None if law == "best" else 1, **INDEXED)
    # Of 3,300 listed claims, 400 tell the share of the smallest: a standard error of about 4%.
    assert found.model.arrivals.rate == pytest.approx(400, rel=0.15)
    assert found.model.claims.sf(3) == pytest.approx(3**-2.5, rel=0.3)
    assert not warnings(found, "trend")
    again = resolve(parse_study(study_toml(found.study)))
    assert (again.model, again.fingerprint) == (found.model, found.fingerprint)


def test_the_rate_moves_with_the_shape_in_the_bootstrap_and_under_each_severity(study):
    position = {"position": {"u": 40, "premium": 100}, "grid": {"horizon": 1}}
    found = study(large_losses(rate=50), position, law="pareto", known_from=1, **INDEXED)
    interval = ruin_interval(found, 10)
    assert interval.low.capital_horizon < interval.value.capital_horizon
    assert interval.value.capital_horizon < interval.high.capital_horizon
    rows = {row.law: row for row in compare_severities(found).rows}
    rates = {name: 100 / (1 + row.theta) / row.mean_claim for name, row in rows.items()}
    assert rates["pareto"] == pytest.approx(found.model.arrivals.rate)
    assert rates["exponential"] < 0.9 * rates["pareto"]


def test_a_whole_listing_is_cut_in_todays_money_alone(study):
    listing = book(lognormal, 50, inflation=0.05)
    found = study(listing, known_from=2, **INDEXED)
    inflated = listing["amount"] * 1.05 ** (2025 - listing["year"])
    assert found.model.expected_claims == pytest.approx(inflated[inflated >= 2].sum() / 20)


def test_a_few_claims_that_fell_below_the_threshold_do_not_hide_it(study):
    strays = pd.DataFrame({"year": [2007, 2010, 2020], "amount": [0.3, 0.8, 0.5]})
    keys = {"law": "pareto", "known_from": 1, **INDEXED}
    plain = study(large_losses(), **keys).model
    assert study(pd.concat([large_losses(), strays]), **keys).model == plain


@pytest.mark.parametrize("claims", [{}, {"event_column": "event", "known_from": 1}])
def test_inflating_a_cut_off_file_as_if_it_were_whole_is_warned_of(study, claims):
    listing = large_losses().assign(event=lambda frame: np.arange(len(frame)))
    found = study(listing, **claims, **INDEXED)
    (warning,) = warnings(found, "poor_fit")
    right = mended(found, warning)
    assert "lacks about" in warning.text and not warnings(right, "trend")
    assert right.model.arrivals.rate * right.model.claims.sf(3) == pytest.approx(25.7, rel=0.2)


@pytest.mark.parametrize("count", [50, 400, 5000])
def test_a_threshold_is_noticed_in_cut_off_claims_and_seldom_in_whole_ones(count):
    rng = np.random.default_rng(count)
    cut = [noticed_threshold(5e4 * pareto(rng, count)) for _ in range(100)]
    whole = [noticed_threshold(draw(rng, count)) for draw in (lognormal, gamma) for _ in range(100)]
    assert cut.count(5e4) >= 95 and np.count_nonzero(whole) <= 5


@settings(max_examples=40)
@given(st.lists(st.floats(1e-6, 1e12), min_size=1, max_size=90))
def test_no_threshold_that_is_found_leaves_out_a_claim_or_the_whole_tail(amounts):
    assert 0 <= noticed_threshold(np.array(amounts)) <= min(amounts)
    assert (suggested_threshold(Sample.of(amounts)) or 0) < max(amounts)


def test_every_severity_competes_from_a_threshold_that_the_file_shows(study):
    listing = book(lambda rng, size: rng.lognormal(10, 1, size), 400).query("amount >= 50_000")
    best = study(listing, law="best")
    assert (best.study.claims.known_from, best.sources[0].claims.starts_at) == (5e4, 5e4)
    assert best.model.claims.mean == pytest.approx(listing["amount"].mean(), rel=0.01)
    assert any("starts at a threshold" in note for note in best.notes)
    assert not warnings(best, "poor_fit")
    found = ruinlab.fit(listing).to_dict()
    assert (found["best"], found["fits"][-1]["law"]) == (best.study.claims.law, "spliced")
    (warning,) = assess(listing, FitOptions()).warnings("pareto")
    assert warning.changes["claims.law"] == "spliced"
    assert ruinlab.fit(listing, known_from=0).to_dict()["best"] == "pareto"


@pytest.mark.parametrize("law", ["pareto", "lognormal"])
def test_a_named_severity_is_fitted_as_asked_and_warned_of(study, law):
    listing = book(lambda rng, size: rng.lognormal(10, 1, size), 400).query("amount >= 50_000")
    found = study(listing, law=law)
    (warning,) = warnings(found, "poor_fit")
    assert found.study.claims.known_from is None
    assert not warnings(mended(found, warning), "poor_fit")


def test_resampling_is_warned_of_for_a_heavy_tail_and_not_for_a_light_one(study):
    def warned(draw, seed):
        found = assess(book(draw, 50, YEARS[:10], seed=seed), FitOptions(), "exponential")
        return "poor_fit" in [warning.code for warning in found.warnings("empirical")]

    assert sum(warned(lomax, seed) for seed in range(10)) >= 9
    assert not any(warned(gamma, seed) for seed in range(10))
    found = study(book(lomax, 50, YEARS[:10]))
    spliced = mended(found, *warnings(found, "poor_fit"))
    assert spliced.study.claims.law == "spliced" and not warnings(spliced, "poor_fit")
    assert not warnings(study(book(lomax, 50, YEARS[:10]), limit=3), "poor_fit")


@pytest.mark.parametrize(("draw", "law"), [(lognormal,) * 2, (lomax,) * 2, (gamma,) * 2])
def test_the_right_severity_on_a_steady_book_is_seldom_warned_of(draw, law):
    books = (book(draw, 40, YEARS[:10], seed=seed) for seed in range(20))
    name = law.__name__
    assert sum(bool(assess(one, FitOptions(), name).warnings(name)) for one in books) <= 2


def test_a_growing_book_is_warned_of_with_next_years_rate_until_a_rate_is_typed(study):
    found = study(book(gamma, 300, growth=0.06), law="gamma")
    (warning,) = warnings(found, "trend")
    assert warning.changes["arrivals.rate"] == pytest.approx(318, abs=4 * 9)
    assert not warnings(mended(found, warning), "trend")


def test_growing_claims_are_warned_of_with_their_inflation(study):
    found = study(book(gamma, 100, inflation=0.04), law="gamma")
    (warning,) = warnings(found, "trend")
    assert warning.changes["claims.inflation"] == pytest.approx(0.04, abs=4 * 0.0032)
    assert not warnings(mended(found, warning), "trend")


def test_a_trend_that_is_certain_but_slight_is_not_warned_of():
    found = assess(book(gamma, 3000, growth=0.005), FitOptions(), "gamma")
    assert found.counts.trend.p_value < 1e-6 and not found.warnings("gamma")


def test_claims_cut_at_a_policy_limit_are_censored_once_the_limit_is_given(study):
    listing = book(lambda rng, size: rng.lognormal(0, 1.5, size).clip(0, 5), 200)
    found = study(listing, law="lognormal")
    right = mended(found, *warnings(found, "poor_fit"))
    assert right.study.claims.limit == 5 and not warnings(right, "poor_fit")
    assert right.study.claims.parameters == pytest.approx({"mu": 0, "sigma": 1.5}, abs=4 * 0.025)


@pytest.mark.parametrize("law", ["empirical", "best", "spliced"])
def test_large_from_splits_a_listing_and_resolves_again_to_the_same_model(study, law):
    listing = book(lognormal, 300, YEARS[:6])
    found = study(listing, law=law, large_from=4)
    (line,), small = found.model.lines, listing.query("amount < 4")
    totals = small.groupby("year")["amount"].sum()
    assert line.attritional.mean == pytest.approx(totals.mean())
    assert line.attritional.cv == pytest.approx(totals.std() / totals.mean())
    assert line.claims.arrivals.rate == (len(listing) - len(small)) / 6
    assert line.claims.claims.support[0] >= 4 and not found.sources[0].claims.starts_at
    assert line.expected_claims == pytest.approx(listing["amount"].sum() / 6, rel=0.02)
    assert any("few years, only 6" in note for note in found.notes)
    assert resolve(parse_study(study_toml(found.study))).model == found.model


def test_a_sweep_keeps_the_attritional_losses_of_a_split_listing(study):
    sweep = {"sweep": {"claims.limit": [10, 20]}}
    found = study(book(lognormal, 100), sweep, large_from=4, limit=15)
    assert {one.model.lines[0].attritional for one in found.scenarios} == {
        found.model.lines[0].attritional
    }


def test_without_years_the_attritional_cv_is_poissons_and_says_so():
    amounts = lognormal(np.random.default_rng(3), 900)
    found, small = ruinlab.fit(amounts, large_from=4, duration=3).to_dict(), amounts[amounts < 4]
    expected = {"mean": small.sum() / 3, "cv": np.sqrt(3 * small @ small) / small.sum()}
    assert found["attritional"] == pytest.approx(expected)
    assert any("too few years" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("keys", "words"), [({"large_from": 4}, "no dates"), ({"large_from": 1e9}, "Lower it")]
)
def test_a_split_that_cannot_be_made_is_refused(keys, words):
    with pytest.raises(RuinlabError, match=words):
        ruinlab.fit(lognormal(np.random.default_rng(3), 100), **keys).to_dict()


def test_years_that_are_not_fully_reported_are_warned_of_with_the_earlier_rate(study):
    listing = book(gamma, 300, YEARS[-6:])
    reported = listing["year"].map({2024: 0.8, 2025: 0.45}).fillna(1)
    found = study(listing[np.random.default_rng(2).random(len(listing)) < reported], law="gamma")
    (warning,) = warnings(found, "trend")
    assert warning.changes == {"arrivals.rate": pytest.approx(300, abs=4 * (300 / 4) ** 0.5)}


def test_a_threshold_that_was_raised_is_no_falling_trend(study):
    listing = book(pareto, 100, YEARS[-10:]).query("year < 2021 or amount >= 1.5")
    found = study(listing, law="pareto", known_from=1)
    right = mended(found, *warnings(found, "moved_threshold"))
    assert right.study.claims.known_from == 1.5 and not warnings(found, "trend")
    assert right.model.arrivals.rate == pytest.approx(100 * 1.5**-2.5, abs=4 * 1.9)
    assert not warnings(right, "moved_threshold")
    # Half the years lack the losses below 1.5.
    assert found.sources[0].claims.experience.moved[1] == pytest.approx((1 - 1.5**-1.5) / 2, 0.3)


def test_a_threshold_that_hides_few_losses_gets_a_note_and_makes_no_trend(study):
    listing = book(pareto, 400, YEARS[-10:]).query("year > 2016 or amount >= 1.3")
    found = study(listing, law="pareto", known_from=1)
    assert [warning.code for warning in found.warnings] == ["assumed_position"]
    assert any("not listed from the same threshold" in note for note in found.notes)


def test_the_trend_of_the_counts_as_listed_stands_beside_that_above_a_moved_threshold():
    listing = book(pareto, 400, YEARS[-10:]).query("year > 2018 or amount >= 1.3")
    found = ruinlab.fit(listing, law="pareto", known_from=1)
    counts = listing.groupby("year").size().to_numpy()
    times = np.arange(10) - np.arange(10) @ counts / counts.sum()
    slope = optimize.brentq(lambda slope: np.exp(slope * times) @ times, -1, 1)
    assert found.to_dict()["yearly_counts"]["trend"]["growth"] == pytest.approx(np.expm1(slope))
    assert "As listed they show a trend of" in str(found)
    assert "which every year lists, show no clear trend" in str(found)


def test_poisson_arrivals_for_counts_that_swing_are_warned_of(study):
    counts = [240, 370, 290, 220, 380, 310, 230, 360]
    amounts = gamma(np.random.default_rng(1), sum(counts))
    found = study(pd.DataFrame({"year": YEARS[:8].repeat(counts), "amount": amounts}), law="gamma")
    right = mended(found, *warnings(found, "overdispersed"))
    assert right.model.arrivals.dispersion == pytest.approx(np.var(counts, ddof=1) / 300, abs=0.05)
    assert not warnings(right, "overdispersed")


def test_a_few_claims_at_a_limit_are_warned_of_though_mean_and_tail_pass(study):
    listing = book(lambda rng, size: rng.lognormal(0, 1.2, size).clip(0, 12), 200, YEARS[-10:])
    found = study(listing, law="lognormal")
    (warning,) = warnings(found, "poor_fit")
    assert "claims stop at 12" in warning.text and warning.changes["claims.limit"] == 12
    assert not warnings(mended(found, warning), "poor_fit")
    assert not warnings(study(listing), "poor_fit")


def test_years_that_are_not_fully_developed_are_warned_of_with_what_they_lack(study):
    listing = book(gamma, 300, YEARS[-8:])
    developed = listing["year"].map({2025: 0.5, 2024: 0.75, 2023: 0.95}).fillna(1)
    found = study(listing.assign(amount=listing["amount"] * developed), law="gamma")
    (warning,) = warnings(found, "trend")
    higher = float(re.search(r"expected claims are ([\d.]+)% higher", warning.text)[1]) / 100
    # A mean of ln X over three years, against five, has a standard error of 0.034.
    assert higher == pytest.approx(1 / developed.mean() - 1, abs=4 * 0.034 * 3 / 8)
    assert not warnings(found, "size_variation")


def test_years_whose_claims_are_dear_or_cheap_together_are_warned_of(study):
    listing, logs = book(gamma, 400, YEARS[-8:]), 0.15 * np.array([1, -1, -1, 1, -1, 1, 1, -1])
    amounts = listing["amount"] * np.exp(logs)[listing["year"] - YEARS[-8]]
    found = study(listing.assign(amount=amounts), law="gamma")
    right = mended(found, *warnings(found, "size_variation"))
    error = 0.8 / np.sqrt(len(listing))
    assert right.model.lines[0].uncertainty.size == pytest.approx(logs.std(ddof=1), abs=4 * error)
    assert not warnings(right, "size_variation")
    assert not warnings(study(listing, law="gamma"), "size_variation")


def test_resampling_a_short_listing_of_heavy_claims_is_warned_of(study):
    found = study(pd.DataFrame({"amount": stats.pareto(1.8).ppf(np.arange(40) / 40)}), duration=5)
    assert mended(found, *warnings(found, "poor_fit")).study.claims.law == "pareto"


@pytest.mark.parametrize(
    ("law", "count", "warned"),
    [(stats.lomax(2), 40, 1), (stats.lomax(2), 400, 0), (stats.gamma(2), 40, 0)],
)
def test_the_best_fit_to_few_heavy_claims_is_warned_of(study, law, count, warned):
    listing = pd.DataFrame({"amount": law.ppf((np.arange(count) + 0.5) / count)})
    assert len(warnings(study(listing, law="best", duration=5), "few_claims")) == warned


def test_the_range_of_capital_is_that_of_the_severities_that_fit(study):
    tables = {"position": {"u": 40, "premium": 100}, "grid": {"horizon": 1}}
    comparison = compare_severities(study(book(lomax, 100, YEARS[:10]), tables, law="lomax"))
    rows = {row.law: row for row in comparison.rows}
    assert rows["exponential"].fits_poorly and not rows["lomax"].fits_poorly
    low = float(capital_range(comparison).value.split()[0])
    assert rows["exponential"].ruin.capital_horizon < 0.8 * low
