"""From a development triangle to reserves, and from those to a line of a study."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ruinlab.data import Triangle, TriangleOptions, read_triangle
from ruinlab.errors import RuinlabError
from ruinlab.formatting import number, percent, rounded
from ruinlab.model.warning import ModelWarning
from ruinlab.reserving import METHODS, Basis, ReserveRisk, Valuation, reserve_risk, value_reserves
from ruinlab.simulation import Interval
from ruinlab.simulation.yearly import company_at
from ruinlab.study import ResolvedStudy, parse_study, resolve, study_tables, with_changes
from ruinlab.study.tables import PREMIUM_KEYS

__all__ = [
    "METHODS",
    "Basis",
    "Triangle",
    "TriangleOptions",
    "Valuation",
    "read_triangle",
]

_SHORT_NAMES = {"bf": "bornhuetter_ferguson", "mack": "chain_ladder", "cl": "chain_ladder"}
_PERCENT_LIKE = 5
_PLAUSIBLE_LOSS_RATIOS = 0.01, 10


def valued(triangle: Triangle, typed: Mapping[str, Any]) -> Valuation:
    """On the basis as it was typed. Raises pydantic's error for a choice that is not valid."""
    choices, notes = dict(typed), []
    for key in ("method", "average", "variance_rule", "tail"):
        if isinstance(choices.get(key), str):
            name = re.sub(r"[-– ]", "_", choices[key].strip().lower())
            choices[key] = _SHORT_NAMES.get(name, name) if key == "method" else name
    if isinstance(expenses := choices.get("expense_ratio"), int | float) and 1 < expenses < 100:
        choices["expense_ratio"] = rounded(expenses / 100, 14)
        notes.append(f"The expense ratio {number(expenses)} was read as {number(expenses)}%.")
    basis, warnings = _with_loss_ratio_read(triangle, Basis.model_validate(choices))
    valuation = value_reserves(triangle, basis)
    return replace(valuation, notes=(*notes, *valuation.notes), warnings=warnings)


def _with_loss_ratio_read(
    triangle: Triangle, basis: Basis
) -> tuple[Basis, tuple[ModelWarning, ...]]:
    """65 is in per cent, unless the premiums are exposures and the triangle itself is near 65."""
    if (given := basis.loss_ratio or 0) <= _PERCENT_LIKE:
        return basis, ()
    plain = basis.model_copy(update={"method": "chain_ladder", "replicates": 0, "recent": None})
    own = value_reserves(triangle, plain).loss_ratio
    if own and own.ultimate.value > given / 10:
        return basis, ()
    text = (
        f"The expected loss ratio {number(given)} was read as {number(given)}%, since "
        f"{percent(given)} would make the expected claims a hundred times as large. To say so, "
        f"write {number(given / 100)} or {number(given)}%."
    )
    read = basis.model_copy(update={"loss_ratio": rounded(given / 100, 14)})
    return read, (ModelWarning("ratio_as_percent", text),)


@dataclass(frozen=True)
class ReserveChange:
    """What gives a line the reserve risk of its triangle."""

    changes: dict[str, Any]
    """The study's dotted keys and their new values."""
    line: str
    unit: str
    risk: ReserveRisk
    years_of_losses: float
    """The reserves over the line's expected losses; NaN for a line in run-off."""

    @property
    def out_of_scale(self) -> bool:
        """Whether the triangle seems to be in another unit than the study."""
        return self.years_of_losses > 50 or self.years_of_losses < 0.01


def with_reserve_risk(resolved: ResolvedStudy, name: str | None, found: Valuation) -> ReserveChange:
    place, risk = resolved.line_place(name), reserve_risk(found.triangle, found.basis)
    reserves = {"amount": rounded(risk.amount, 6), "cv": rounded(risk.cv, 4)}
    line = resolved.company.lines[place]
    multiple = risk.amount / (line.expected_claims or math.nan)
    changes = {resolved.written.key(place, "reserves"): reserves}
    return ReserveChange(changes, resolved.line_names[place], resolved.study.unit, risk, multiple)


@dataclass(frozen=True)
class LossRatioChange:
    """What gives a line the loss ratio of its triangle."""

    changes: dict[str, Any]
    """The study's dotted keys and their new values."""
    line: str
    unit: str
    loss_ratio: float
    premium: float
    losses: tuple[float, float]
    """Expected, before and after."""
    theta: Interval
    """The study's afterwards. High reserves give its low end."""
    premium_was_assumed: bool


def at_loss_ratio(
    resolved: ResolvedStudy, name: str | None, ratio: Interval, expenses: float | None = None
) -> LossRatioChange:
    """The premium is a fact and stays. The claim rate and the attritional mean move together.

    Only where the study names no premium does the loss ratio set one.
    """
    least, most = _PLAUSIBLE_LOSS_RATIOS
    if not least < ratio.value < most:
        raise RuinlabError(
            f"A loss ratio of {percent(ratio.value)} cannot be a line's. Check that the premiums"
            " are in the unit of the triangle, and are no exposures."
        )
    written, place = resolved.written, resolved.line_place(name)
    company = company_at(resolved.model, resolved.position.theta)
    line, before = company.lines[place], company.lines[place].expected_claims
    if not (before > 0 and line.premium > 0):
        raise RuinlabError("The line needs a premium and expected losses to have a loss ratio.")
    priced = written.position.premium_key or any(x.premium or x.loss_ratio for x in written.lines)
    premium = line.premium if priced else before / ratio.value
    factor = ratio.value * premium / before
    changes: dict[str, Any] = {f"position.{key}": None for key in PREMIUM_KEYS}
    for k, other in enumerate(company.lines):
        table = f"lines.{k}" if written.lines else "position"
        amount = rounded(premium if k == place else other.premium, 10)
        changes |= {f"{table}.loss_ratio": None, f"{table}.premium": amount}
        if k == place and expenses is not None:
            changes[f"{table}.expense_ratio"] = expenses
    if priced and line.claims:
        changes[written.key(place, "arrivals.rate")] = rounded(
            factor * line.claims.arrivals.rate, 6
        )
    if priced and (small := line.attritional):
        scaled = {"mean": rounded(factor * small.mean, 6)}
        changes[written.key(place, "attritional")] = small.model_dump() | scaled
    after = resolve(parse_study(with_changes(study_tables(written), changes)))
    losses, theta = after.model.expected_claims, after.position.theta
    ends = [losses + premium * (end - ratio.value) for end in (ratio.high, ratio.low)]
    thetas = Interval(theta, *((1 + theta) * losses / x - 1 if x > 0 else math.nan for x in ends))
    axis = after.grid.theta
    if np.nanmin(thetas) < axis[0] or np.nanmax(thetas) > axis[-1]:
        start, stop = np.nanmin([*thetas, axis[0]]), np.nanmax([*thetas, axis[-1]])
        span = {"start": math.floor(100 * start) / 100, "stop": math.ceil(100 * stop) / 100}
        changes["grid.theta"] = span | {"num": max(len(axis), 11)}
    line_name, unit = resolved.line_names[place], resolved.study.unit
    expected = before, factor * before
    return LossRatioChange(
        changes, line_name, unit, ratio.value, premium, expected, thetas, not priced
    )
