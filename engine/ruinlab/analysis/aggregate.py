"""What a year's claims can cost: gross, ceded and net."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ruinlab.compound import METHOD_NAMES, AggregateLoss, Estimate, Method, aggregate_sides
from ruinlab.compound.curves import Amounts, Curves
from ruinlab.compound.loss import HIGHEST_LEVEL, check_level
from ruinlab.errors import RuinlabError
from ruinlab.formatting import rounded
from ruinlab.model import Line, RiskModel, Side, features
from ruinlab.study import ResolvedStudy

__all__ = ["METHOD_NAMES", "Amounts", "Curves", "Method"]

LEVELS = (0.5, 0.9, 0.95, 0.99, 0.995)
RETURN_PERIODS = (10.0, 25.0, 50.0, 100.0, 200.0)
SIDES: tuple[Side, ...] = ("gross", "ceded", "net")
_MOST_FIGURES = 100
_SUPPORT = features.Support("A line's year", *features.ONE_LINE, *features.COMPANY)


@dataclass(frozen=True)
class ChosenLine:
    """The line that a question is put to."""

    resolved: ResolvedStudy
    place: int
    model: RiskModel | Line

    @classmethod
    def of(cls, resolved: ResolvedStudy, name: str | None = None) -> "ChosenLine":
        _SUPPORT.check(model := resolved.model)
        place = resolved.line_place(name)
        line = model if isinstance(model, RiskModel) else model.lines[place]
        if not line.expected_claims:
            raise RuinlabError(
                f"{resolved.line_names[place]} has no claims and no attritional losses, so a year"
                " of it costs nothing. Its reserve risk is in the one-year capital."
            )
        return cls(resolved, place, line)

    @property
    def claims(self) -> RiskModel | None:
        """Its claims one by one, under its treaties."""
        return self.model.claims_model if isinstance(self.model, Line) else self.model

    @property
    def seed(self) -> int:
        return self.resolved.study.simulation.seed

    @property
    def unit(self) -> str:
        return self.resolved.study.unit


@dataclass(frozen=True)
class Questions:
    """The levels of VaR and TVaR, the return periods in years, and the stop-loss retentions."""

    levels: Sequence[float] = LEVELS
    return_periods: Sequence[float] = RETURN_PERIODS
    retentions: Sequence[float] = ()
    """By default, round amounts near the mean, the 1-in-10 and the 1-in-100 year."""

    def __post_init__(self) -> None:
        if max(map(len, (self.levels, self.return_periods, self.retentions))) > _MOST_FIGURES:
            raise RuinlabError(f"Ask for at most {_MOST_FIGURES} figures of each kind.")
        for level in self.levels:
            check_level(level)
        for period in self.return_periods:
            if not (period > 1 and 1 - 1 / period <= HIGHEST_LEVEL):
                raise RuinlabError(
                    f"A return period is more than 1 and at most 1e10 years; {period:g} is not."
                )
        for retention in self.retentions:
            if not 0 <= retention < math.inf:
                raise RuinlabError(f"A retention is an amount, 0 or more; {retention:g} is not.")


@dataclass(frozen=True)
class Summary:
    """One side's figures by one method. Its moments are those of `loss`."""

    loss: AggregateLoss
    moments: dict[str, Estimate]
    value_at_risk: dict[float, Estimate]
    tail_value_at_risk: dict[float, Estimate]
    return_periods: dict[float, Estimate]
    """The amount that is exceeded once in so many years, on average."""
    stop_loss: dict[float, Estimate]

    @classmethod
    def of(cls, loss: AggregateLoss, asked: Questions) -> "Summary":
        moments = ("mean", "sd", "variance", "skewness", "mass_at_zero")
        return cls(
            loss,
            {name: getattr(loss, name) for name in moments},
            {level: loss.value_at_risk(level) for level in asked.levels},
            {level: loss.tail_value_at_risk(level) for level in asked.levels},
            {years: loss.value_at_risk(1 - 1 / years) for years in asked.return_periods},
            {retention: loss.stop_loss(retention) for retention in asked.retentions},
        )


@dataclass(frozen=True)
class Aggregate:
    line: ChosenLine
    summaries: Mapping[Method, Mapping[Side, Summary]]
    """By the method asked for, which a side may have been unable to use."""


def aggregate(
    line: ChosenLine,
    asked: Questions,
    methods: Sequence[Method] = ("fft",),
    years: int | None = None,
    sides: Sequence[Side] = SIDES,
) -> Aggregate:
    model, seed = line.model, line.seed
    losses = {method: aggregate_sides(model, method, years, seed, sides) for method in methods}
    if not asked.retentions:
        first = losses[methods[0]][sides[0]]
        usual = [first.mean.value, *(first.value_at_risk(level).value for level in (0.9, 0.99))]
        asked = replace(asked, retentions=sorted({rounded(x, 3) for x in usual if x > 0}))
    distinct = {loss for by_side in losses.values() for loss in by_side.values()}
    found = {loss: Summary.of(loss, asked) for loss in distinct}
    summaries = {m: {side: found[losses[m][side]] for side in sides} for m in methods}
    return Aggregate(line, summaries)


@dataclass(frozen=True)
class DrawnYear:
    """One side, with its curves by each method. It has none if hardly any year has a loss."""

    figures: Aggregate
    side: Side
    level: float
    amounts: Amounts | None
    curves: dict[Method, Curves]


def drawn_year(line: ChosenLine, side: Side, level: float, compare: bool) -> DrawnYear:
    asked = Questions(sorted({*LEVELS, level}))
    figures = aggregate(line, asked, sides=[side])
    first = figures.summaries["fft"][side].loss
    if compare and first.method == "fft":
        figures = aggregate(line, asked, list(METHOD_NAMES), sides=[side])
    amounts = Amounts.of_year(first, level)
    losses = [by_side[side].loss for by_side in figures.summaries.values()]
    curves = {loss.method: Curves.of(loss, amounts) for loss in losses} if amounts else {}
    return DrawnYear(figures, side, level, amounts, curves)
