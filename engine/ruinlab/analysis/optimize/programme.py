"""A line's programme: what it costs, and who pays each slice of a loss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ruinlab.analysis.optimize.goal import Treaties
from ruinlab.model import (
    Company,
    ExcessOfLoss,
    Line,
    Model,
    PiecewiseLinear,
    Programme,
    RiskModel,
    Treaty,
)
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation.yearly import company_at
from ruinlab.study import ResolvedStudy, priced
from ruinlab.theory import (
    AdjustmentEquation,
    adjustment_coefficient,
    adjustment_equation,
    why_no_adjustment,
)

_HEADROOM = 1.3
_RETURN_PERIODS = (1, 10, 100)
_WHOLE, _NOTHING = PiecewiseLinear(), PiecewiseLinear.share(0.0)


def with_treaties(
    model: Model, place: int, treaties: Treaties, price: bool = True, stationary: bool = False
) -> Model:
    """The model with these treaties on one line; the other lines keep theirs."""
    book = model.lines[place] if isinstance(model, Company) else model
    changed: Any = replace(book, programme=Programme(treaties), prices=())
    changed = priced(changed, stationary) if price else changed
    return model.with_line(place, changed) if isinstance(model, Company) else changed


def programme_cost(line: Line) -> tuple[float, float]:
    """A year's expected payments to reinsurers, and how far they exceed expected recoveries."""
    costs = line.programme.costs(line.prices, line.premium)
    margins = (cost - p.expected_recoveries for cost, p in zip(costs, line.prices, strict=True))
    return float(sum(costs)), float(sum(margins))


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
    line: Line
    claim_tower: list[Slice]
    """For a claim that is alone in its event and its year. A surplus shows its average share."""
    year_towers: dict[int | None, list[Slice]]
    """A layer's annual terms on its year, by its place; under None, the stop losses."""
    return_levels: dict[int, float]
    """The claim that is exceeded once in so many years."""
    gross_adjustment: float | None
    equation: AdjustmentEquation | None
    why_no_adjustment: str | None
    warnings: tuple[ModelWarning, ...]

    @property
    def has_theory(self) -> bool:
        """Whether to speak of the adjustment coefficient at all: a company never has one."""
        return isinstance(self.resolved.model, RiskModel)


def programme_facts(resolved: ResolvedStudy, line: str | None = None) -> ProgrammeFacts:
    model, theta = resolved.model, resolved.position.theta
    chosen = company_at(model, theta).lines[resolved.line_place(line)]
    levels, tower = {}, []
    if claims := chosen.claims:
        counts = {years: years * claims.arrivals.rate for years in _RETURN_PERIODS}
        levels = {years: float(claims.claims.isf(1 / n)) for years, n in counts.items() if n > 1}
        tower = _claim_tower(chosen, float(claims.claims.isf(min(1 / counts[10], 0.1))))
    return ProgrammeFacts(
        resolved,
        chosen,
        tower,
        _year_towers(chosen),
        levels,
        adjustment_coefficient(model.gross(), theta),
        adjustment_equation(model, theta),
        why_no_adjustment(model, theta),
        resolved.warnings,
    )


class _Drawn(Treaty):
    """Stands in for a treaty, with the one function of it that a tower shows."""

    kind: str = "drawn"
    loading: float = 0.0
    premium: None = None
    function: Any

    @property
    def per_claim(self) -> PiecewiseLinear:
        return self.function


def _claim_tower(line: Line, large: float) -> list[Slice]:
    drawn: list[Treaty] = []
    seen = line.expected_claims
    for treaty, price in zip(line.programme.treaties, line.prices, strict=True):
        share = min(max(price.expected_recoveries / seen, 0.0), 1.0) if seen else 0.0
        seen -= price.expected_recoveries
        part = treaty.per_claim or PiecewiseLinear.share(share)
        if isinstance(treaty, ExcessOfLoss):
            # Only layers of this kind stack into a tower.
            annual = ("reinstatements", "aggregate_deductible")
            drawn.append(treaty.model_copy(update=dict.fromkeys(annual)))
        else:
            drawn.append(_Drawn(function=_NOTHING if _is_stop_loss(treaty) else part))
    return _slices(drawn, large)


def _year_towers(line: Line) -> dict[int | None, list[Slice]]:
    treaties = line.programme.treaties
    groups: dict[int | None, list[int]] = {}
    for place, treaty in enumerate(treaties):
        if treaty.per_year is not None:
            groups.setdefault(None if _is_stop_loss(treaty) else place, []).append(place)
    return {
        key: _slices(
            [
                _Drawn(function=t.per_year if k in places else _NOTHING)
                for k, t in enumerate(treaties)
            ],
            line.expected_claims if key is None else line.prices[key].expected_recoveries,
        )
        for key, places in groups.items()
    }


def _is_stop_loss(treaty: Treaty) -> bool:
    return treaty.per_year is not None and treaty.per_claim == _WHOLE and treaty.covers_attritional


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
