from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ruinlab
from ruinlab.analysis.aggregate import ChosenLine
from ruinlab.compound import aggregate_loss
from ruinlab.model import (
    Arrivals,
    Attritional,
    Company,
    Line,
    Lomax,
    Programme,
    RiskModel,
    make_treaty,
)
from ruinlab.model.draws import STEP
from ruinlab.model.line import Uncertainty
from ruinlab.model.severity.pareto import GeneralisedPareto
from ruinlab.simulation.company_draws import CompanyDraws
from ruinlab.simulation.source import PathSource
from ruinlab.simulation.yearly import company_years
from ruinlab.study import resolve

LAYER = {"kind": "excess_of_loss", "retention": 1.5, "limit": 2}
SHARE = {"kind": "quota_share", "ceded": 0.3}
STOP = {"kind": "stop_loss", "retention": 7, "limit": 4}
LIMITED = LAYER | {"reinstatements": [1], "aggregate_deductible": 0.5}


def plainly(treaties, times, claims, attritional):
    """Each treaty's recoveries, loss by loss in the order of time."""
    seen, paid, losses = np.zeros(len(treaties)), np.zeros(len(treaties)), []
    for wait, claim in zip(np.diff(times, prepend=0), [*claims[:-1], 0.0], strict=True):
        losses += [(wait * attritional, False), (claim, True)]
    for left, is_claim in losses:
        for k, terms in enumerate(treaties):
            if terms["kind"] == "quota_share":
                now = paid[k] + terms["ceded"] * left
            elif terms["kind"] == "stop_loss":
                seen[k] += left
                now = np.clip(seen[k] - terms["retention"], 0, terms["limit"])
            else:
                seen[k] += is_claim * np.clip(left - terms["retention"], 0, terms["limit"])
                most = 2 * terms["limit"] if "reinstatements" in terms else np.inf
                now = np.clip(seen[k] - terms.get("aggregate_deductible", 0), 0, most)
            left, paid[k] = left - (now - paid[k]), now
    return paid


@pytest.mark.parametrize(
    "treaties", [[SHARE, LAYER, STOP], [STOP, SHARE], [LIMITED, STOP], [SHARE, STOP, LAYER]]
)
def test_yearly_sums_are_those_of_settling_each_loss_in_turn(treaties):
    claims = RiskModel(Lomax(shape=2.5, scale=2), Arrivals(rate=4))
    programme = Programme(tuple(make_treaty(terms | {"premium": 1}) for terms in treaties))
    small, unsure = Attritional(mean=5, cv=0.4), Uncertainty(rate=0.3, size=0.2)
    line = Line("A", 12, attritional=small, claims=claims, uncertainty=unsure, programme=programme)
    (found,), drawn = (
        company_years(Company((line,)), range(60), 3),
        CompanyDraws(Company((line,)), 3).draw(range(60)),
    )
    (batch,) = PathSource(claims, 1, 3, "A").batches(range(60), drawn.rate[0])
    amounts = claims.claims.draw(batch.counters)
    years = zip(*(np.split(x, batch.stops[:-1]) for x in (batch.time, amounts)), strict=True)
    for year, (times, sizes) in enumerate(years):
        sizes, total = sizes * drawn.size[0, year], drawn.attritional[0, year, 0]
        assert found.recoveries[:, year] == pytest.approx(plainly(treaties, times, sizes, total))
        assert found.gross[year] == pytest.approx(sizes[:-1].sum() + total)
    assert found.net + found.ceded == pytest.approx(found.gross)


FIRE = {
    "name": "Fire",
    "premium": 9,
    "claims": {"law": "exponential", "mean": 2},
    "arrivals": {"rate": 3},
}
SMALL = {"name": "Small", "premium": 12, "attritional": {"mean": 10, "cv": 0.25, "law": "gamma"}}


def company(*lines):
    tables = {"lines": lines, "position": {"u": 8}, "simulation": {"paths": 4000}}
    return ruinlab.Study.model_validate(tables | {"grid": {"horizon": 2}})


def test_a_line_of_claims_alone_has_the_figures_of_its_own_study():
    alone = ruinlab.Study.model_validate({key: FIRE[key] for key in ("claims", "arrivals")})
    study = company(SMALL, FIRE)
    assert (
        ruinlab.aggregate(study, line="Fire").to_dict()["gross"]
        == ruinlab.aggregate(alone).to_dict()["gross"]
    )
    assert (
        ruinlab.price(study, line="Fire").to_dict()["premiums"]
        == ruinlab.price(alone).to_dict()["premiums"]
    )
    with pytest.raises(ruinlab.RuinlabError, match="Small, Fire"):
        ruinlab.aggregate(study)


def test_a_lines_year_holds_its_attritional_losses_and_its_uncertainty():
    shared = SMALL | {"reinsurance": [SHARE | {"loading": 0}]}
    found = ruinlab.aggregate(company(shared, FIRE), line="Small", years=100_000).to_dict()
    error = found["net"]["errors"]["value_at_risk"]["0.99"]
    expected = 0.7 * stats.gamma(16, scale=10 / 16).ppf(0.99)
    assert found["net"]["value_at_risk"]["0.99"] == pytest.approx(expected, abs=4 * error)
    both = FIRE | {"attritional": SMALL["attritional"], "uncertainty": {"rate": 0.3}}
    gross = ruinlab.aggregate(company(both), years=100_000).to_dict()["gross"]
    variance = 24 + 1.09 * 2.5**2 + 0.09 * 16**2
    assert gross["mean"] == 16
    assert gross["variance"] == pytest.approx(variance, abs=4 * gross["errors"]["variance"])


def test_a_line_without_single_claims_is_priced_by_the_year_only():
    with pytest.raises(ruinlab.RuinlabError, match="no claims one by one"):
        ruinlab.price(company(SMALL, FIRE), line="Small")


def test_a_limit_a_deductible_and_claim_free_years_agree_between_fft_and_simulation():
    counts = {"process": "negative_binomial", "dispersion": 2, "zero_probability": 0.3, "rate": 3}
    claims = {"law": "lomax", "shape": 1.5, "scale": 2, "limit": 10}
    tables = {"claims": claims, "arrivals": counts, "reinsurance": [LIMITED | {"loading": 0.2}]}
    found = ruinlab.aggregate(ruinlab.Study.model_validate(tables), method="all", years=100_000)
    exact, _, sampled = found.to_dict()["methods"].values()
    for side in ("gross", "ceded"):
        assert exact[side]["method"] == "fft"
        error = sampled[side]["errors"]["mass_at_zero"]
        assert sampled[side]["mass_at_zero"] == pytest.approx(
            exact[side]["mass_at_zero"], abs=4 * error
        )
    error = sampled["gross"]["errors"]["tail_value_at_risk"]["0.99"]
    tails = (each["gross"]["tail_value_at_risk"]["0.99"] for each in (exact, sampled))
    assert abs(np.subtract(*tails)) < 4 * error


@given(st.floats(-3, 3).filter(lambda shape: shape == 0 or abs(shape) > 1e-12), st.floats(0, 5))
def test_a_quick_draw_is_the_draw_to_rounding(shape, threshold):
    severity = GeneralisedPareto(shape=shape, scale=2, threshold=threshold)
    counters = np.arange(5000, dtype=np.uint64) * STEP
    assert severity.quick_draw(counters) == pytest.approx(severity.draw(counters), rel=3e-15, abs=0)


def test_the_ruin_that_follows_a_lines_premium_is_the_whole_companys():
    asked = {"per": "year", "principle": "expected_value=0.1"}
    (found,) = (
        ruinlab.price(company(SMALL, FIRE), line="Small", **asked)
        .to_dict()["ruin"]["principles"]
        .values()
    )
    run = ruinlab.simulate(company(SMALL | {"premium": 11}, FIRE))
    assert found["theta"] == pytest.approx(20 / 16 - 1)
    assert 0 < found["psi"] == float(run.position_psi[-1])


def test_an_event_tables_year_and_layer_are_those_of_its_betas(tmp_path):
    rows = (
        "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE",
        "1,0.5,2,0.5,0.5,10",
        "2,0.1,20,5,5,100",
    )
    (path := tmp_path / "events.csv").write_text("\n".join(rows))
    study = ruinlab.Study.model_validate({"claims": {"law": "event_table", "file": str(path)}})
    gross = ruinlab.aggregate(study).to_dict()["gross"]
    assert (gross["mean"], gross["variance"]) == pytest.approx((3, 0.5 * 5 + 0.1 * 500))
    large = stats.beta(3, 12, scale=100).expect(lambda x: x - 15, lb=15)
    priced = ruinlab.price(study, per="year", layer="15:", principle="pure").to_dict()
    assert priced["premiums"]["pure"] == pytest.approx(0.1 * large, rel=1e-4)


def test_an_unknown_feature_of_a_line_is_refused_by_name():
    @dataclass(frozen=True)
    class Salvaging(Line):
        salvage: float = 0.0

    resolved = resolve(company(SMALL, FIRE))
    line = Salvaging(**vars(resolved.company.lines[1]), salvage=0.1)
    with pytest.raises(ruinlab.RuinlabError, match="salvage"):
        ChosenLine.of(replace(resolved, model=resolved.company.with_line(1, line)), "Fire")
    with pytest.raises(ruinlab.RuinlabError, match="salvage"):
        aggregate_loss(line)
