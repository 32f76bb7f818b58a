"""Two runs compared, in words, tables and JSON."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ruinlab.analysis.compare import SAMPLING, Comparison, Step, Waterfall
from ruinlab.analysis.compare.causes import MOST_CAUSES
from ruinlab.analysis.compare.cells import AXES
from ruinlab.analysis.ruin.simulating import interval_in
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table
from ruinlab.exhibits.result import Result
from ruinlab.exhibits.ruin import position_document, position_rows
from ruinlab.formatting import (
    MISSING,
    counted,
    money,
    number,
    percent,
    percent_with_interval,
    scenario_text,
    with_interval,
    years,
)
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation import Interval

LABELS = ("Before", "After")
CELL_RULE = (
    "A cell has moved if its two ruin counts differ by more than chance allows (likelihood-ratio "
    "test, with Holm's correction): were nothing changed, the chance of marking even one cell "
    "would be at most 5%."
)
_SHAPLEY = (
    "Each step is a Shapley value: the effect of changing that input, averaged over every order "
    "in which the changes could be made. The steps therefore add up to the whole change."
)
_HELD = (
    "A change in claims leaves the premium and the treaties' prices at their amounts; where those "
    "were repriced, that is the premium's or the reinsurance's step."
)
_SHARES = ("theta", "target", "_ratio", "loading", "ceded", ".cv", "growth", "tax", "dividend")
_STEPS_NAMED = 5
_LONGEST_LIST_SHOWN = 8
_CELLS_LISTED = 5


@dataclass(frozen=True, repr=False)
class CompareResult(Result):
    """What changed between two runs, and why."""

    comparison: Comparison
    waterfall: Waterfall | None = None
    run_ids: tuple[str | None, str | None] = (None, None)

    def _blocks(self) -> Iterator[Block]:
        yield Paragraph(summary(self.comparison))
        yield positions_table(self.comparison)
        yield (
            inputs_table(self.comparison)
            if self.comparison.inputs
            else Paragraph("No input differs.")
        )
        if (moved := moved_table(self.comparison)).rows:
            yield moved
        if self.waterfall:
            yield from waterfall_tables(self.waterfall)
            yield Paragraph(method(self.waterfall), "small")

    def _notes(self) -> list[str]:
        return [*comparison_notes(self.comparison), *waterfall_notes(self.waterfall)]

    def _warnings(self) -> Sequence[ModelWarning]:
        """The later run's, and those that only the earlier one has."""
        old, new = self.comparison.before.warnings, self.comparison.after.warnings
        gone = (one for one in old if one.code not in {warning.code for warning in new})
        return [*new, *(ModelWarning(one.code, f"In the first run: {one.text}") for one in gone)]

    def _document(self) -> dict[str, Any]:
        found, cells, waterfall = self.comparison, self.comparison.cells, self.waterfall
        sides = {"before": found.before, "after": found.after}
        absent = {
            "There is no waterfall, as --no-why was given.": waterfall is None,
            "A run has too few paths to bound the capital that meets the target.": any(
                not side.capital.value <= side.capital.high for side in sides.values()
            ),
            "An input is null in the run that does not have it.": any(
                None in (change.before, change.after) for change in found.inputs
            ),
            "A run that was given as a dataset has no id.": None in self.run_ids,
        }
        named = zip(sides, self.run_ids, found.swept, strict=True)
        return {
            **{n: {"run": run, "swept": at, **position_document(sides[n])} for n, run, at in named},
            "change": found.change,
            "position_moved": found.position_moved,
            "inputs": [{"key": c.key, "before": c.before, "after": c.after} for c in found.inputs],
            "cells": cells and {name: each.values for name, each in cells.variables.items()},
            "cells_compared": cells["moved"].size if cells else 0,
            "cells_moved": int((cells["moved"] != 0).sum()) if cells else 0,
            "waterfall": waterfall and _waterfall_document(waterfall),
            "notes": [*self._notes(), *(note for note, holds in absent.items() if holds)],
        }


def positions_table(comparison: Comparison) -> Table:
    old, new = map(position_rows, (comparison.before, comparison.after))
    rows = [(name, old.get(name, MISSING), new.get(name, MISSING)) for name in old | new]
    return Table("positions", "The two positions", ["At the position", *LABELS], rows)


def inputs_table(comparison: Comparison) -> Table:
    rows: list[list[str | Cell]] = []
    for change in comparison.inputs:
        both = change.before, change.after
        digits = 5 if input_text(both[0], 5) != input_text(both[1], 5) else 10
        share = change.key.endswith(_SHARES)
        texts = (
            percent(x, digits) if share and isinstance(x, float) else input_text(x, digits)
            for x in both
        )
        rows.append([change.label, *map(Cell, both, texts)])
    return Table("inputs", "The inputs that differ", ["Input", *LABELS], rows)


def moved_table(comparison: Comparison) -> Table:
    rows: list[Sequence[str | Cell]] = []
    unit = comparison.after.unit
    if comparison.cells is not None:
        cells = comparison.cells.to_dataframe().query("moved != 0").reset_index()
        largest = cells["difference"].abs().nlargest(_CELLS_LISTED).index
        for _, cell in cells.loc[largest].iterrows():
            *sides, change = _readings(cell)
            where = f"θ = {percent(cell['theta'])}, u = {money(cell['u'], unit)}"
            both = (Cell(side, percent_with_interval(*side)) for side in sides)
            rows.append([where, *both, Cell(change, points_with_interval(change))])
    return Table("cells", "The cells that moved most", ["Cell", *LABELS, "Change"], rows)


def waterfall_tables(waterfall: Waterfall) -> Iterator[Table]:
    """By cause, and by line where a line has several steps."""
    yield waterfall_table(waterfall)
    if sum(bool(step.line) for step in waterfall.steps) > len(waterfall.lines) > 1:
        rows: list[list[str | Cell]] = [
            [line.name, Cell(line.change, step_text(line))] for line in waterfall.lines
        ]
        yield Table("lines", "The change by line", ["Line", "Change"], rows)


def waterfall_table(waterfall: Waterfall) -> Table:
    """Its last column has the same decimals throughout, so that the sum can be followed."""
    start, end, places = waterfall.start, waterfall.end, _places(waterfall)

    def running(psi: float) -> Cell:
        return Cell(psi, f"{round(100 * psi, places) + 0.0:.{places}f}%".replace("-", "−"))

    total = start
    rows: list[Sequence[str | Cell]] = [(LABELS[0], "", running(start))]
    for step in waterfall.steps:
        total = round(total + step.change.value, 12)  # Or the last may round unlike the end.
        change = Cell(step.change, step_text(step))
        rows.append((step.name, change, running(total) if step.input_changed else ""))
    whole = Cell(end - start, f"{points(end - start)} points")
    rows.append((LABELS[1], whole, running(end)))
    return Table("waterfall", "The change by cause", ["Step", "Change", "Running total"], rows)


def summary(comparison: Comparison) -> str:
    position = position_summary(comparison)
    return position if comparison.cells is None else f"{position} {movement(comparison.cells)}"


def position_summary(comparison: Comparison) -> str:
    old, new = comparison.before, comparison.after
    change = _change_text(old.psi, new.psi, comparison.change, comparison.position_moved)
    if old.horizon == new.horizon:
        return f"At the position, ruin in {years(new.horizon)} {change}"
    horizons = f"The horizon went from {years(old.horizon)} to {years(new.horizon)}."
    return f"At the position, the probability of ruin {change} {horizons}"


def movement(cells: xr.Dataset) -> str:
    """How many of these cells moved, in words."""
    moved = cells["moved"].values
    rose, fell = int((moved > 0).sum()), int((moved < 0).sum())
    ways = [f"{count:,} {way}" for count, way in ((rose, "rose"), (fell, "fell")) if count]
    among = f"Of {counted(moved.size, 'cell')}"
    return f"{among}, {' and '.join(ways) or 'none moved'} by more than sampling error."


def region_summary(cells: xr.Dataset) -> str:
    """What happened in some of a comparison's cells."""
    when = f"ruin in {years(float(cells['time']))}"
    if cells["moved"].size == 1:
        before, after, change = _readings(cell := cells.squeeze())
        return f"{when} {_change_text(before, after, change, bool(cell['moved']))}"
    least, most = (points(float(end), 2) for end in cells["difference"].quantile([0, 1]))
    return f"{when} changed by {least} to {most} points. {movement(cells)}"


def waterfall_summary(waterfall: Waterfall) -> str:
    moved = [step for step in waterfall.steps if step.input_changed and step.name != SAMPLING]
    if not moved:
        return "No input of the model or the position changed."
    moved.sort(key=lambda step: -abs(step.change.value))
    parts = [
        f"{step.name if step.line else step.name.lower()} {step_text(step).split()[0]}"
        for step in moved[:_STEPS_NAMED]
    ]
    rest = f"; and {len(moved) - len(parts)} smaller" * (len(moved) > len(parts))
    return f"By cause, in percentage points: {'; '.join(parts)}{rest}."


def step_text(step: Step) -> str:
    if not step.input_changed:
        return "unchanged"
    if math.isnan(step.change.low):
        return f"{points(step.change.value, 2)} points"
    return points_with_interval(step.change)


def comparison_notes(comparison: Comparison) -> Iterator[str]:
    (first, second), (old, new), cells = comparison.swept, comparison.scenarios, comparison.cells
    if first and first == second:
        yield f"Both runs are sweeps. The scenario compared is {scenario_text(second)}."
    else:
        for place, swept in (("first", first), ("second", second)):
            if swept:
                scenario = scenario_text(swept)
                yield f"The {place} run is a sweep. The scenario compared is {scenario}."
    if old.attrs["unit"] != new.attrs["unit"]:
        units = " and ".join(f'"{run.attrs["unit"]}"' for run in (old, new))
        yield f"The runs' units of money differ ({units}). Amounts are compared as they stand."
    if old.attrs["horizon"] != new.attrs["horizon"]:
        horizons = " and ".join(years(run.attrs["horizon"]) for run in (old, new))
        yield f"The horizons differ ({horizons}). Each position is taken at its own."
    if cells is not None and not math.isclose(comparison.before.theta, comparison.after.theta):
        yield (
            f"The position moved from θ = {percent(comparison.before.theta)} to "
            f"{percent(comparison.after.theta)}. A cell keeps its θ, so its premium follows the "
            "expected claims, and it need not move as the position does."
        )
    if old.attrs["seed"] == new.attrs["seed"]:
        yield (
            "The runs share their random numbers, so their difference is surer than the intervals "
            "say: a small real change may be counted as sampling error."
        )
    if cells is None:
        yield "The grids do not overlap, so only the positions and the inputs are compared."
    elif not all(np.array_equal(old[axis], new[axis]) for axis in AXES):
        yield (
            f"The grids differ. The runs are compared where they overlap: {cells.sizes['theta']} θ "
            f"by {cells.sizes['u']} u, for ruin within {years(float(cells['time']))}."
        )
        if cells.attrs["interpolated"]:
            yield (
                "The grids share few points, so a run is interpolated between its own. Such a cell "
                "counts as moved only if it has passed all of its neighbours there."
            )


def method(waterfall: Waterfall) -> str:
    how = "solved by Seal's formula" if waterfall.exact else "simulated on the same random numbers"
    return f"{_SHAPLEY} Every mixture of old and new inputs is {how}. {_HELD}"


def waterfall_notes(waterfall: Waterfall | None) -> Iterator[str]:
    if waterfall is None:
        return
    if any(step.name == SAMPLING for step in waterfall.steps):
        yield (
            "The steps are exact. Sampling is what remains: the two runs' own sampling errors."
            if waterfall.exact
            else f"The steps were simulated on {waterfall.paths:,} paths with the second run's "
            "seed. Sampling is what remains because the two runs do not both use just those paths."
        )
    if waterfall.orders:
        yield (
            f"So many inputs changed that the steps average {waterfall.orders} orders, not all. "
            "They still add up, and their intervals allow for it."
        )
    if joint := [f"“{step.name}”" for step in waterfall.steps if len(step.cause) > 1]:
        yield (
            f"These steps are not split further: {', '.join(joint)}. That is so where a model in "
            "between cannot exist (a surplus treaty on claims with no sums insured, or a company "
            f"with no losses), and for the smallest lines when there are over {MOST_CAUSES} steps."
        )


def points(change: float, digits: int = 3) -> str:
    """A change in percentage points, without the unit: +0.42."""
    return ("+" if change > 0 else "") + number(100 * change, digits).replace("-", "−")


def points_with_interval(change: Sequence[float]) -> str:
    """+0.42 points (0.31–0.53), to the digits that the interval supports."""
    value, low, high = (100 * end for end in change)
    if high - low < 0.005 * abs(value):  # A solver's bound, beyond the digits worth showing.
        return f"{points(change[0])} points"
    return "+" * bool(value > 0) + with_interval(value, low, high, "points").replace("-", "−")


def input_text(value: Any, digits: int = 10) -> str:
    """A value of a study as people read it."""
    if value is None:
        return MISSING
    if isinstance(value, Mapping):
        return " ".join(f"{key} {input_text(item, digits)}" for key, item in value.items())
    if isinstance(value, list):
        items = [input_text(item, digits) for item in value]
        if len(items) > _LONGEST_LIST_SHOWN:
            return f"{', '.join(items[:3])}, …, {items[-1]} ({len(items)} values)"
        return "; ".join(items) if any("," in item for item in items) else ", ".join(items)
    if isinstance(value, str) and re.fullmatch("[0-9a-f]{64}", value) and digits < 10:
        return f"{value[:12]}…"
    if isinstance(value, float):
        return number(value, digits)
    return f"{value:,}" if type(value) is int else str(value)


def _readings(cell: Any) -> list[Interval]:
    return [interval_in(cell, name) for name in ("before", "after", "difference")]


def _change_text(before: Interval, after: Interval, change: Interval, moved: bool) -> str:
    """The end of a sentence whose subject is a probability of ruin."""
    old, new = percent_with_interval(*before), percent_with_interval(*after)
    if before == after:
        return f"is unchanged at {new}."
    size = f"{points_with_interval(change)}, is {'more than' if moved else 'within'} sampling error"
    return f"went from {old} to {new}. The change, {size}."


def _waterfall_document(waterfall: Waterfall) -> dict[str, Any]:
    def entry(step: Step) -> dict[str, Any]:
        return {"name": step.name, **step.change._asdict()} | (
            {"line": step.line} if step.line else {}
        )

    return {
        "start": waterfall.start,
        "steps": [*map(entry, waterfall.steps)],
        "end": waterfall.end,
        "lines": [*map(entry, waterfall.lines)],
        "paths": waterfall.paths,
        "solver": "exact" if waterfall.exact else "simulation",
        "method": method(waterfall),
    }


def _places(waterfall: Waterfall) -> int:
    """The decimals of a percentage that the simulation's paths can resolve."""
    zeros = max(0, -math.floor(math.log10(100 * max(waterfall.start, waterfall.end) or 1)))
    return max(0, min(math.ceil(math.log10(waterfall.paths)) - 2, 2 + zeros))
