from dataclasses import dataclass, replace
from typing import Literal

import pytest

import ruinlab
from reinsured import layer, study, tables
from ruinlab.analysis.growth import study_growth
from ruinlab.analysis.optimize import Goal, gross_against_net, pose, programme_facts
from ruinlab.errors import UnsupportedError
from ruinlab.model import TREATIES, PiecewiseLinear, RiskModel, Treaty
from ruinlab.model.value import NonNegative
from ruinlab.study import parse_study


class DeductibleLayer(Treaty):
    kind: Literal["deductible_layer"] = "deductible_layer"
    retention: NonNegative
    deductible: NonNegative

    @property
    def per_claim(self):
        return PiecewiseLinear.layer(self.retention)

    @property
    def per_year(self):
        return PiecewiseLinear.layer(self.deductible)


@dataclass(frozen=True)
class Haunted(RiskModel):
    ghost_claims: float = 0.0


NEW = {"kind": "deductible_layer", "retention": 1, "deductible": 0.5, "loading": 0.4}


@pytest.fixture
def new_kind(monkeypatch):
    monkeypatch.setitem(TREATIES, "deductible_layer", DeductibleLayer)


def test_a_new_kind_of_treaty_is_searched_as_the_old_kind_that_it_equals(new_kind):
    new, old = (
        ruinlab.optimize(parse_study(tables(treaty)), vary="retention=0.5,1,2", paths=2000)
        for treaty in (NEW | {"deductible": 0}, layer(1))
    )
    assert new.study.reinsurance[0].retention == old.study.reinsurance[0].retention
    ours, theirs = (found.to_dict()["best"]["objective"]["value"] for found in (new, old))
    assert ours == pytest.approx(theirs, rel=1e-3)
    assert "deductible layer, retention 1" in repr(new)


def test_a_new_kinds_terms_get_ranges_that_suit_them_and_its_tower_is_drawn(new_kind):
    assert [term.name for term in pose(study(NEW), Goal()).terms] == ["0.retention"]
    by_claim, by_year = pose(study(NEW, rate=50), Goal(vary=("retention", "deductible"))).terms
    # A year's total above 1 has the mean 50/e and the deviation √(100/e).
    assert by_claim.high < 18.4 < 18.4 + 3.7 * 6.07 < by_year.high < 60
    tower = programme_facts(study(NEW)).claim_tower
    assert [(one.treaty, one.bottom) for one in tower] == [(None, 0), (0, 1)]


@pytest.mark.parametrize("method", [study_growth, gross_against_net, lambda r: pose(r, Goal())])
def test_a_feature_that_a_method_has_not_learnt_is_refused_by_name(method):
    resolved = study()
    model = Haunted(resolved.model.claims, resolved.model.arrivals, ghost_claims=1)
    with pytest.raises(UnsupportedError, match="ghost claims"):
        method(replace(resolved, model=model))
