from datetime import date

import numpy as np
import pytest

from ruinlab.errors import StudyError
from ruinlab.study import parse_study, resolve, study_toml

AMOUNTS = np.round(np.random.default_rng(5).lognormal(7, 1, 600), 2)


@pytest.fixture
def resolved(tmp_path):
    def with_keys(amounts=AMOUNTS, **claims):
        rows = (f"{2011 + n % 10},{x},{int(x >= 5000)}" for n, x in enumerate(amounts))
        (tmp_path / "claims.csv").write_text("\n".join(["year,amount,capped", *rows]))
        return resolve(parse_study({"claims": {"file": tmp_path / "claims.csv", **claims}}))

    return with_keys


def test_best_is_written_into_the_resolved_study_with_its_parameters(resolved):
    found = resolved(law="best")
    logs = np.log(AMOUNTS)
    assert found.study.claims.law == "lognormal"
    assert found.study.claims.parameters == pytest.approx({"mu": logs.mean(), "sigma": logs.std()})
    assert found.model.arrivals.rate == 60
    assert any("lowest AIC" in note for note in found.notes)


@pytest.mark.parametrize(
    "claims",
    [
        {"law": "weibull", "known_from": 500},
        {"law": "hyperexponential", "exponentials": 2},
        {"law": "spliced", "threshold": 3000},
        {"law": "gamma", "censored_column": "capped"},
        {"law": "gpd", "threshold": 3000},
        {"law": "pareto", "known_from": 2000, "inflation": 0.02},
    ],
)
def test_a_resolved_study_repeats_exactly_without_fitting(resolved, claims):
    first = resolved(**claims)
    again = resolve(parse_study(study_toml(first.study)))
    assert not first.study.claims.needs_fit
    assert (again.model, again.fingerprint) == (first.model, first.fingerprint)


def test_known_from_reports_the_whole_severity_and_simulates_the_claims_from_there(resolved):
    found, known = resolved(law="exponential", known_from=1000), AMOUNTS[AMOUNTS >= 1000]
    assert found.study.claims.parameters["mean"] == pytest.approx(known.mean() - 1000)
    assert found.model.expected_claims == pytest.approx(known.sum() / 10)


def test_censored_claims_are_lower_bounds(resolved):
    paid = np.minimum(AMOUNTS, 5000)
    found = resolved(paid, law="exponential", censored_column="capped")
    assert found.model.claims.mean == pytest.approx(paid.sum() / np.sum(paid < 5000))
    assert any("understates" in note for note in resolved(paid, censored_column="capped").notes)


def test_the_rate_counts_only_the_claims_that_the_severity_describes(resolved):
    tail, whole = resolved(law="gpd", threshold=3000), resolved(law="spliced", threshold=3000)
    assert tail.model.arrivals.rate == np.sum(AMOUNTS > 3000) / 10
    assert whole.model.arrivals.rate == 60
    body = AMOUNTS[AMOUNTS <= 3000].sum() / 10
    assert whole.model.expected_claims == pytest.approx(body + tail.model.expected_claims)


def test_the_year_of_the_money_is_written_down(resolved):
    assert resolved(inflation=0.03).study.claims.money_year == date.today().year


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ({"law": "pareto"}, r"claims\.law: .*infinite mean"),
        ({"law": "spliced", "amounts": AMOUNTS[:9]}, r"claims\.threshold: .*needs a threshold"),
        ({"law": "spliced", "threshold": 1e9}, r"claims\.threshold: .*Lower the threshold"),
        ({"law": "mixture"}, r"claims\.law: .*that can be fitted"),
        ({"law": "gamma", "exponentials": 2}, r"claims\.exponentials"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_its_key(resolved, claims, message):
    with pytest.raises(StudyError, match=message):
        resolved(**claims)
