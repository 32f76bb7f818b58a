"""A programme as it is written: what each treaty costs, and who pays each slice of a loss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ruinlab.model import ExcessOfLoss, PiecewiseLinear, Programme, RiskModel, StopLoss, Treaty
from ruinlab.study import ResolvedStudy
from ruinlab.theory import (
    AdjustmentEquation,
    adjustment_coefficient,
    adjustment_equation,
    why_no_adjustment,
)

_HEADROOM = 1.3
_RETURN_PERIODS = (1, 10, 100)


@dataclass(frozen=True)
class Slice:
    """Of a tower as brokers draw it: from `bottom` to `top`, one party pays `left` to `right`."""

    treaty: int | None
    """None for what is kept."""
    left: float
    right: float
    bottom: float
    top: float


@dataclass(frozen=True, eq=False)
class ProgrammeFacts:
    resolved: ResolvedStudy
    claim_tower: list[Slice]
    """For a claim that is alone in its event and its year. A surplus shows its average share."""
    year_tower: list[Slice]
    """The stop losses alone, on the year's total that reaches them; empty if there is none."""
    return_levels: dict[int, float]
    """The claim that is exceeded once in so many years."""
    gross_adjustment: float | None
    equation: AdjustmentEquation | None
    why_no_adjustment: str | None


def programme_facts(resolved: ResolvedStudy) -> ProgrammeFacts:
    model, theta = resolved.model, resolved.position.theta
    rate = model.arrivals.rate
    levels = {n: float(model.claims.isf(1 / (n * rate))) for n in _RETURN_PERIODS if n * rate > 1}
    return ProgrammeFacts(
        resolved,
        _claim_tower(model),
        _year_tower(model),
        levels,
        adjustment_coefficient(model.gross(), theta),
        adjustment_equation(model, theta),
        why_no_adjustment(model, theta),
    )


def programme_cost(model: RiskModel, theta: float) -> tuple[float, float]:
    """A year's expected payments to reinsurers, and how far they exceed expected recoveries."""
    costs = model.programme.costs(model.prices, model.written_premium(theta))
    margins = (cost - p.expected_recoveries for cost, p in zip(costs, model.prices, strict=True))
    return float(sum(costs)), float(sum(margins))


class _Drawn(Treaty):
    """Stands in for a treaty, with the one function of it that a tower shows."""

    kind: str = "drawn"
    loading: float = 0.0
    premium: None = None
    function: Any

    @property
    def per_claim(self) -> PiecewiseLinear:
        return self.function


def _claim_tower(model: RiskModel) -> list[Slice]:
    drawn: list[Treaty] = []
    seen = model.expected_claims
    for treaty, price in zip(model.programme.treaties, model.prices, strict=True):
        share = (
            0.0 if isinstance(treaty, StopLoss) or not seen else price.expected_recoveries / seen
        )
        seen -= price.expected_recoveries
        if isinstance(treaty, ExcessOfLoss):
            drawn.append(
                ExcessOfLoss(loading=0, **treaty.model_dump(include={"retention", "limit", "per"}))
            )
        elif isinstance(treaty, StopLoss) or treaty.per_claim is None:
            drawn.append(_Drawn(function=PiecewiseLinear.share(min(max(share, 0.0), 1.0))))
        else:
            drawn.append(_Drawn(function=treaty.per_claim))
    return _slices(drawn, float(model.claims.isf(min(0.1 / model.arrivals.rate, 0.1))))


def _year_tower(model: RiskModel) -> list[Slice]:
    nothing = PiecewiseLinear.share(0.0)
    parts = [t.per_year if isinstance(t, StopLoss) else nothing for t in model.programme.treaties]
    if set(parts) <= {nothing}:
        return []
    return _slices([_Drawn(function=part) for part in parts], model.expected_claims)


def _slices(treaties: Sequence[Treaty], usual: float) -> list[Slice]:
    functions = Programme(tuple(treaties)).claim_functions()
    assert functions is not None
    parties = [*enumerate(functions[0]), (None, functions[1])]
    knots = np.unique(np.concatenate([function.knots for _, function in parties])).tolist()
    slices: list[Slice] = []
    for bottom, top in pairwise([*knots, _HEADROOM * max(knots[-1], usual)]):
        right = 1.0
        for party, function in parties:
            if share := float(function.slope_at((bottom + top) / 2)):
                _stack(slices, Slice(party, max(right - share, 0.0), right, bottom, top))
                right -= share
    return slices


def _stack(slices: list[Slice], new: Slice) -> None:
    """Adds a slice, as part of the one below it where that is the same party's same share."""
    for place, old in enumerate(slices):
        same_share = math.isclose(old.right, new.right) and abs(old.left - new.left) < 1e-12
        if old.treaty == new.treaty and old.top == new.bottom and same_share:
            slices[place] = replace(old, top=new.top)
            return
    slices.append(new)
