"""A year's total as tables, tiles and JSON."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ruinlab.analysis.aggregate import METHOD_NAMES, Aggregate, ChosenLine, DrawnYear, Summary
from ruinlab.compound import AggregateLoss, Estimate
from ruinlab.compound.simulated import FEWEST_BEYOND
from ruinlab.exhibits.blocks import Cell, Table, Tile
from ruinlab.exhibits.result import Result
from ruinlab.formatting import MISSING, money, number, percent, rounded, with_unit
from ruinlab.model import Side
from ruinlab.model.features import RESERVES
from ruinlab.model.warning import ModelWarning

_MOMENTS = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "skewness": "Skewness",
}
_NO_LOSS = "Chance of no loss"
_FAMILIES: dict[str, Callable[[float], str]] = {
    "value_at_risk": lambda level: f"VaR {level_text(level)}",
    "tail_value_at_risk": lambda level: f"TVaR {level_text(level)}",
    "return_periods": lambda years: f"1 in {number(years, 10)} years",
    "stop_loss": lambda retention: f"Stop loss above {number(retention, 10)}",
}


def level_text(level: float) -> str:
    return f"{number(100 * level, 12)}%"


def estimate_cell(found: Estimate) -> Cell:
    unbounded = math.isfinite(found.value) and math.isinf(found.error)
    text = f"about {number(rounded(found.value, 2))}" if unbounded else found.text()
    return Cell((found.value, found.value - found.error, found.value + found.error), text)


def titled(caption: str, line: ChosenLine) -> str:
    names = line.resolved.line_names
    return with_unit(f"{names[line.place]}: {caption}" if len(names) > 1 else caption, line.unit)


def model_warnings(line: ChosenLine) -> list[ModelWarning]:
    """Those that bear on an answer which owes nothing to the position or a sweep."""
    idle = ("assumed_position", "target_above_half", "premium_follows_sweep")
    return [warning for warning in line.resolved.warnings if warning.code not in idle]


@dataclass(frozen=True, repr=False)
class AggregateResult(Result):
    found: Aggregate
    typed: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For a family of figures, the numbers asked for, under the text that asked for them."""
    readings: Sequence[str] = ()
    """On how the arguments were read."""

    def _document(self) -> dict[str, Any]:
        methods: dict[str, dict[str, Any]] = {
            method: {side: self._side(summary) for side, summary in by_side.items()}
            for method, by_side in self.found.summaries.items()
        }
        first, every = next(iter(methods.values())), {"methods": methods}
        return {**first, **(every if len(methods) > 1 else {}), "unit": self.found.line.unit}

    def _blocks(self) -> Iterator[Table]:
        """A column for each side; or for each side a table, with a column for each method."""
        caption, columns = titled("A year's claims", self.found.line), self._columns()
        if len(self.found.summaries) == 1:
            yield _table("year", caption, columns)
            return
        for side in dict(columns):
            yield _table(side, caption, [column for column in columns if column[0] == side])

    def _notes(self) -> list[str]:
        read = self.found.line.resolved.model_notes
        return [*self.readings, *read, *self.remarks(), self.error_note()]

    def _warnings(self) -> Sequence[ModelWarning]:
        return model_warnings(self.found.line)

    def table(self) -> Table:
        return next(self._blocks())

    def remarks(self) -> list[str]:
        """Why a side was simulated, and why a figure is missing."""
        notes = []
        if RESERVES in self.found.line.model.features:
            notes.append("The line's reserve risk is left out. The one-year capital has it.")
        for side, summary in self._columns():
            notes += [*summary.loss.notes, *_moment_notes(summary.loss, side)]
            if any(math.isnan(x.value) for f in _FAMILIES for x in getattr(summary, f).values()):
                notes.append(
                    f"A figure with fewer than {FEWEST_BEYOND} simulated years beyond it is left"
                    " out; simulate more years."
                )
        return list(dict.fromkeys(notes))

    def error_note(self) -> str:
        simulated = {summary.loss.method == "simulation" for _, summary in self._columns()}
        meanings = {
            False: "an estimate meant to cover the numerical error",
            True: "one standard error where a figure is simulated",
        }
        return f"Each ± is {', or '.join(meanings[kind] for kind in sorted(simulated))}."

    def _columns(self) -> list[tuple[Side, Summary]]:
        by_method = list(self.found.summaries.values())
        sides = list(by_method[0])[: None if self.found.line.model.programme else 1]
        return [(side, by_side[side]) for side in sides for by_side in by_method]

    def _side(self, summary: Summary) -> dict[str, Any]:
        def figures(part: str) -> dict[str, Any]:
            found = {name: getattr(each, part) for name, each in summary.moments.items()}
            for family in _FAMILIES:
                answers = getattr(summary, family)
                asked = self.typed.get(family) or {f"{key:.12g}": key for key in answers}
                found[family] = {text: getattr(answers[key], part) for text, key in asked.items()}
            return found

        return figures("value") | {"method": summary.loss.method, "errors": figures("error")}


def year_marks(year: DrawnYear) -> dict[str, Estimate]:
    """The VaR and the TVaR at the chosen level, by label."""
    summary = year.figures.summaries["fft"][year.side]
    families = list(_FAMILIES.items())[:2]
    return {label(year.level): getattr(summary, name)[year.level] for name, label in families}


def year_tiles(year: DrawnYear) -> list[Tile]:
    def tile(label: str, found: Estimate, meaning: str) -> Tile:
        unit = year.figures.line.unit
        if math.isfinite(found.value) and math.isinf(found.error):
            return Tile(label, f"about {money(rounded(found.value, 2), unit)}", meaning)
        error = f" (± {number(found.error, 2)})" if found.error > 1e-4 * abs(found.value) else ""
        return Tile(label, money(rounded(found.value, 4), unit) + error, meaning)

    moments = year.figures.summaries["fft"][year.side].moments
    at_risk, beyond = year_marks(year).items()
    skew = f"skewness {number(moments['skewness'].value, 3)}"
    return [
        tile("Mean", moments["mean"], f"a year's {year.side} claims"),
        tile(_MOMENTS["sd"], moments["sd"], skew * (MISSING not in skew)),
        tile(*at_risk, f"exceeded in 1 year in {number(1 / (1 - year.level))}"),
        tile(*beyond, "the mean of such years"),
        Tile(_NO_LOSS, _chance_cell(moments["mass_at_zero"]).text, "in a year"),
    ]


def _chance_cell(chance: Estimate) -> Cell:
    error = f" (± {percent(chance.error, 2)})" * (chance.error > 1e-4 * chance.value)
    text = (
        "below 0.001%" if chance.value + chance.error < 1e-5 else percent(chance.value, 4) + error
    )
    return estimate_cell(chance)._replace(text=text)


def _table(name: str, caption: str, columns: list[tuple[Side, Summary]]) -> Table:
    summaries = [summary for _, summary in columns]
    rows: list[list[str | Cell]] = [
        [label, *(estimate_cell(summary.moments[key]) for summary in summaries)]
        for key, label in _MOMENTS.items()
    ]
    rows.append([_NO_LOSS, *(_chance_cell(x.moments["mass_at_zero"]) for x in summaries)])
    rows += [
        [label(key), *(estimate_cell(getattr(summary, family)[key]) for summary in summaries)]
        for family, label in _FAMILIES.items()
        for key in getattr(summaries[0], family)
    ]
    header = [f"{side.title()}, by {METHOD_NAMES[each.loss.method]}" for side, each in columns]
    return Table(name, caption, ["Figure", *header], rows)


def _moment_notes(loss: AggregateLoss, side: str) -> list[str]:
    because = f"as the claims' tail index is {number(loss.tail_index)}"
    if math.isinf(loss.variance.value):
        return [f"The {side} total has an infinite variance and no skewness, {because}."]
    if math.isinf(loss.skewness.value):
        return [f"The {side} total has an infinite skewness, {because}."]
    if math.isnan(loss.skewness.value):
        return [f"The {side} total never varies, so it has no skewness."]
    if math.isinf(loss.skewness.error):
        moments = "spread and skewness have" if math.isinf(loss.sd.error) else "skewness has"
        return [f"The {side} total's simulated {moments} no standard error, {because}."]
    return []
