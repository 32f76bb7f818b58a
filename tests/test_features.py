"""A feature added to the model is refused, by name, by each method that has not learnt it."""

from dataclasses import dataclass
from functools import partial

import pytest

import ruinlab
from ruinlab.model import Company, Line, RiskModel
from ruinlab.study import sources

CLAIMS = {
    "claims": {"law": "exponential", "mean": 1},
    "arrivals": {"rate": 5},
    "position": {"u": 10, "theta": 0.2},
    "grid": {"theta": [0.2], "u": [10], "horizon": 1},
    "simulation": {"paths": 20_000},
}
COMPANY = CLAIMS | {"attritional": {"mean": 5, "cv": 0.1}}
METHODS = ["simulate", "solve", "aggregate", "price", "capital", "optimize", "growth", "stress"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("value", "tables"),
    [(RiskModel, CLAIMS), (RiskModel, COMPANY), (Line, COMPANY), (Company, COMPANY)],
    ids=["one line", "a line's claims", "a line", "a company"],
)
def test_a_made_up_feature_is_refused_by_name(method, value, tables, monkeypatch):
    @dataclass(frozen=True)
    class MadeUp(value):
        contagious_claims: float = 0.0

    monkeypatch.setattr(sources, value.__name__, partial(MadeUp, contagious_claims=0.5))
    with pytest.raises(ruinlab.RuinlabError, match=r"does not support.*contagious claims"):
        getattr(ruinlab, method)(ruinlab.Study.model_validate(tables))
