"""A run in words: the answers at the position, and a sentence about the selection."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ruinlab.analysis.ruin.position import capital_text, loading_text
from ruinlab.analysis.ruin.simulating import interval_in
from ruinlab.analysis.ruin.verdict import Verdict, judge
from ruinlab.formatting import (
    MISSING,
    money,
    percent,
    percent_with_interval,
    with_unit,
    years,
)
from ruinlab.simulation import IntervalMethod, position_cell, probability
from ruinlab_dashboard.plots.focus import Focus, Plane
from ruinlab_dashboard.widgets.text import Tile

_VERDICTS: dict[Verdict, tuple[str, Literal["good", "bad", "unsure"]]] = {
    Verdict.WITHIN: ("✓ Within the target of {}", "good"),
    Verdict.BREACHED: ("✕ Breaches the target of {}", "bad"),
    Verdict.TOO_CLOSE: ("? Too close to {} to call", "unsure"),
}


def answer_tiles(plane: Plane, running: bool) -> list[Tile]:
    position = plane.position
    psi, target = position_cell(plane.dataset).psi(), percent(position.target)
    verdict, tone = _VERDICTS[judge(psi.low, psi.high, position.target)]
    capital, loading = (interval_in(plane.dataset, f"position_{n}") for n in ("capital", "loading"))
    title = f"Ruin in {years(plane.horizon)}" + ", so far" * running
    return [
        Tile(title, percent_with_interval(*psi), verdict.format(target), tone),
        Tile(
            with_unit(f"Capital for {target}", plane.unit),
            capital_text(capital).capitalize(),
            f"We hold {money(position.u, plane.unit)}",
        ),
        Tile(
            f"Loading for {target}",
            loading_text(loading).capitalize(),
            f"We charge {percent(position.theta)}",
        ),
        _ever(plane, running),
    ]


def checks_tile(checks: Sequence[Any] | None) -> Tile:
    """None while they are still to come."""
    if checks is None:
        return Tile("Self-checks", MISSING, "When the run is complete")
    outcomes = [check.passed for check in checks if check.passed is not None]
    if not outcomes:
        return Tile("Self-checks", "None applies", "See Theory for why")
    if all(outcomes):
        return Tile("Self-checks", f"{len(outcomes)} passed", "✓ Agrees with theory", "good")
    failed = f"{outcomes.count(False)} of {len(outcomes)} failed"
    return Tile("Self-checks", failed, "✕ See Theory before you rely on it", "bad")


def _ever(plane: Plane, running: bool) -> Tile:
    if not plane.is_solved:
        why = "When the run is complete" if running else "No solver: see Theory"
        return Tile("Ruin ever", MISSING, why)
    capital, target = float(plane.values("position_capital_ultimate")), plane.position.target
    needs = "No capital gives {}" if math.isnan(capital) else "Capital for {}: {}"
    remark = needs.format(percent(target), money(capital, plane.unit))
    return Tile("Ruin ever, by theory", _solved(plane.values("position_psi_ultimate")), remark)


def _solved(psi: Any) -> str:
    return percent(float(psi), 3)


def selection_sentence(focus: Focus, method: IntervalMethod = "wilson") -> str:
    if focus.cell_count == 1:
        place = f"Our position, {focus.place}" if focus.selection is None else focus.place
        hint = "\nDrag a region on the surface, or tap a cell, to look elsewhere." * (
            focus.selection is None
        )
        return f"{place}: {_cell_reading(focus, method)}.{hint}"
    plane = focus.plane
    assert focus.selection is not None
    where = focus.selection.snapped(plane.thetas, plane.us).text(plane.unit)
    within = np.count_nonzero(plane.psi[2][focus.region] <= plane.position.target)
    reading = _region_reading(focus, method)
    return (
        f"{focus.cell_count:,} cells, {where}: ruin {plane.when} {reading}.\n"
        f"Cells within the target: {within:,}. The marked cell ○ is {focus.place}."
    )


def _cell_reading(focus: Focus, method: IntervalMethod) -> str:
    plane, cell = focus.plane, focus.cell
    psi = percent_with_interval(*cell.psi(method, plane.step))
    ruined = f"{cell.ruin_count[plane.step]:,} of {cell.paths:,} paths"
    ever = "" if focus.ultimate is None else f"; ever, by theory, {_solved(focus.ultimate)}"
    return f"ruin in {years(plane.time)} {psi}, {ruined}{ever}"


def _region_reading(focus: Focus, method: IntervalMethod) -> str:
    plane = focus.plane
    if plane.is_ever:
        psi = plane.psi[0][focus.region]
        return _range(_solved(psi.min()), _solved(psi.max()))
    counts = focus.counts("ruin_count")[..., plane.step]
    ends = (probability(int(count), plane.paths, method) for count in (counts.min(), counts.max()))
    return _range(*(percent_with_interval(*end) for end in ends))


def _range(low: str, high: str) -> str:
    return low if low == high else f"from {low} to {high}"
