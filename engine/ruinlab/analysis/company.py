"""What is in a company: a line's exceedance curves, and what a correlation means for two lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ruinlab.compound import aggregate_loss
from ruinlab.compound.counts import Counts
from ruinlab.model import Floats, Line
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation import Interval, wilson
from ruinlab.simulation.company_draws import CompanyDraws
from ruinlab.study import ResolvedStudy, study_tables

BAD_YEAR = 0.1
_YEARS = 20_000
_RETURN_PERIODS = np.array(
    [2, 3, 5, 7, 10, 15, 25, 35, 50, 70, 100, 140, 200, 300, 500, 700, 1000.0]
)


@dataclass(frozen=True, eq=False)
class Exceedance:
    """The gross loss that a year's largest event, and its total, exceed once in so many years."""

    line: str
    unit: str
    return_periods: Floats
    by_event: Floats
    by_year: Floats


@dataclass(frozen=True, eq=False)
class JointYears:
    """Two lines' attritional losses and reserve changes, less their means, in the same years."""

    lines: tuple[str, str]
    unit: str
    losses: Floats
    bad: Floats
    """What each line exceeds in a bad year."""
    together: Interval | None
    """The share of the first line's bad years that are the second's too; None if one has none."""


@dataclass(frozen=True, eq=False)
class Overview:
    resolved: ResolvedStudy
    warnings: tuple[ModelWarning, ...]
    used: dict[str, Any]
    """The chosen line's tables, with what its files gave written in."""
    exceedance: Exceedance | None
    joint: JointYears | None


def overview(resolved: ResolvedStudy, line: str | None, pair: tuple[str, ...] = ()) -> Overview:
    """`pair` names the lines to set side by side: by default two that the copula joins."""
    place, lines = resolved.line_place(line), resolved.company.lines
    claims, tables = resolved.sources[place].claims, study_tables(resolved.study)
    curves = exceedance(lines[place], resolved.study.unit) if claims and claims.events else None
    if not (len(pair) == 2 and set(pair) <= set(resolved.line_names)):
        joined = sorted(lines, key=lambda one: not (one.attritional or one.reserves))
        pair = tuple(one.name for one in joined[:2])
    joint = joint_years(resolved, pair[0], pair[1]) if len(pair) == 2 else None
    return Overview(
        resolved, resolved.warnings, tables.get("lines", [tables])[place], curves, joint
    )


def exceedance(line: Line, unit: str) -> Exceedance | None:
    """At the best estimate. None under renewal arrivals, which no event table has of itself."""
    if line.claims is None or (counts := Counts.of(line.claims.arrivals)) is None:
        return None
    chances, shares = 1 / _RETURN_PERIODS, np.geomspace(1e-14, 1, 4000)
    rarity = np.interp(chances, [counts.chance_of_any(share) for share in shares], shares)
    by_event = np.where(chances < counts.chance_of_any(1.0), line.claims.claims.isf(rarity), 0.0)
    year = aggregate_loss(line.claims, tolerance=1e-3)
    by_year = np.array([year.value_at_risk(1 - chance).value for chance in chances])
    return Exceedance(line.name, unit, _RETURN_PERIODS, by_event, by_year)


def joint_years(resolved: ResolvedStudy, first: str, second: str) -> JointYears:
    drawn = CompanyDraws(resolved.company, resolved.study.simulation.seed).draw(range(_YEARS))
    places = [resolved.line_place(name) for name in (first, second)]
    losses = (drawn.attritional + drawn.reserves)[places, :, 0]
    losses -= losses.mean(axis=1, keepdims=True)
    bad = np.quantile(losses, 1 - BAD_YEAR, axis=1)
    is_bad, together = losses > bad[:, None], None
    if is_bad.any(axis=1).all():
        both, years = int(is_bad.all(axis=0).sum()), int(is_bad[0].sum())
        together = Interval(both / years, *map(float, wilson(both, years)))
    return JointYears((first, second), resolved.study.unit, losses, bad, together)
