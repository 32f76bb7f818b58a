"""One-year capital as tiles, tables, sentences and JSON."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ruinlab.analysis.capital import LEVEL, Capital, CapitalSide, QuickCapital
from ruinlab.analysis.capital.capital import USUAL_YEARS, Source
from ruinlab.analysis.capital.standard_formula import VERSION
from ruinlab.analysis.capital.worst_years import HEAVY_INDEX
from ruinlab.compound.simulated import FEWEST_BEYOND
from ruinlab.data.wording import listed
from ruinlab.exhibits.aggregate import level_text
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table, Tile, Tone
from ruinlab.exhibits.result import Result
from ruinlab.formatting import (
    MISSING,
    money,
    number,
    percent,
    rounded,
    treaty_text,
    with_known_ends,
    with_unit,
)
from ruinlab.model import features
from ruinlab.model.line import SEGMENTS
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation import Interval
from ruinlab.study import ResolvedStudy

SOURCE_NAMES = {"attritional": "Attritional", "claims": "Claims", "reserves": "Reserves"}
_FIRM_YEARS_BEYOND = 100
_NOT_IN_THE_YEAR = {
    features.INTEREST,
    features.RANDOM_RETURNS,
    features.TAX,
    features.DIVIDENDS,
    features.GROWTH,
}
_COVERAGE = (
    "The standard formula is one sub-module of Solvency II, non-life premium and reserve risk, "
    "and not the whole requirement. It leaves out catastrophes, and takes no credit for expected "
    "profit or geographical spread, so it stands beside our VaR less the mean. Ours covers every "
    "source in the study, catastrophes included, under the study's own treaties. Neither covers "
    f"market, credit or operational risk. Version: {VERSION}."
)


@dataclass(frozen=True, repr=False)
class CapitalResult(Result):
    found: Capital
    readings: Sequence[str] = ()
    """On how the arguments were read."""

    def _document(self) -> dict[str, Any]:
        plan, position = self.found.plan, self.found.plan.resolved.position
        setting = {
            "level": plan.level,
            "tail_level": plan.tail_level,
            "years": plan.experiment.years,
        }
        setting |= {"u": position.u, "theta": position.theta, "own_funds": plan.own_funds}
        net, gross = _side_document(self.found.net), _side_document(self.found.gross)
        treaties = [x._asdict() | {"treaty": treaty_text(x.treaty)} for x in self.found.treaties]
        return {**setting, **net, "gross": gross, "treaties": treaties, "unit": self.unit}

    def _blocks(self) -> Iterator[Block]:
        yield from self.tiles(self.found.net)
        yield self.summary()
        yield from self.breakdown()
        yield from self.standard_formula()

    def _notes(self) -> list[str]:
        return [*self.readings, *self.found.plan.resolved.notes, *self.method_notes()]

    def _warnings(self) -> Sequence[ModelWarning]:
        return list(self.warnings())

    def warnings(self) -> Iterator[ModelWarning]:
        yield from self.found.plan.resolved.warnings
        if (level := min(self.found.plan.level, self.found.plan.tail_level)) < 0.5:
            text = (
                f"A level of {level_text(level)} looks like a chance of ruin, and gives far too "
                f"little capital. For the year that is that rare, give {level_text(1 - level)}."
            )
            yield ModelWarning("level_below_half", text)

    @property
    def reinsured(self) -> bool:
        return self.found.gross is not self.found.net

    @property
    def labels(self) -> tuple[str, str]:
        plan = self.found.plan
        return f"VaR {level_text(plan.level)}", f"TVaR {level_text(plan.tail_level)}"

    def tiles(self, side: CapitalSide) -> list[Tile]:
        plan, unit, (at_risk, beyond) = self.found.plan, self.unit, self.labels
        at_risk += "" if side is self.found.net else ", gross"
        once = f"exceeded in 1 year in {number(1 / (1 - plan.level))}"
        worst = f"the mean of the worst {percent(1 - plan.tail_level)} of years"
        profit = money(sum(line.expected_profit for line in side.lines), unit, 3)
        tiles = [
            Tile(f"One-year capital, {at_risk}", with_known_ends(*side.value_at_risk, unit), once),
            _solvency_tile(plan.resolved, side.solvency_ratio, plan.own_funds),
            Tile(f"One-year {beyond}", with_known_ends(*side.tail_value_at_risk, unit), worst),
            Tile("Expected profit a year", profit, "before tax and returns"),
        ]
        if len(side.lines) > 1:
            alone = side.diversification + side.value_at_risk.value
            remark = f"off stand-alone capital of {money(alone, unit, 3)}"
            tiles.append(Tile("Diversification", money(side.diversification, unit, 3), remark))
        return tiles

    def summary(self) -> Table:
        at_risk, beyond = self.labels

        def column(side: CapitalSide) -> dict[str, Cell]:
            cells = {
                "Mean loss": _estimate(side.mean),
                at_risk: _estimate(side.value_at_risk),
                beyond: _estimate(side.tail_value_at_risk),
            }
            if not _assumed(self.found.plan.resolved):
                cells["Solvency ratio"] = Cell(
                    side.solvency_ratio, _ratio_text(side.solvency_ratio)
                )
            if len(side.lines) > 1:
                cells["Diversification"] = Cell.of(side.diversification, 3)
            return cells

        columns = {name: column(side) for name, side in self._sides().items()}
        rows = [
            [key, *(cells[key] for cells in columns.values())] for key in column(self.found.net)
        ]
        caption = with_unit("The year's underwriting loss (95% intervals)", self.unit)
        return Table("capital", caption, ["Figure", *columns], rows)  # type: ignore[arg-type]

    def breakdown(self) -> list[Table]:
        by_line = [self.lines(side) for side in self._sides().values()]
        return [*by_line, self.sources(), *([self.treaties()] if self.reinsured else [])]

    def lines(self, side: CapitalSide) -> Table:
        at_risk, beyond = self.labels
        header = ["Line", f"Stand-alone {at_risk}", f"Contribution to {beyond}"]
        header += ["Expected profit", "Profit over contribution"]
        rows: list[list[str | Cell]] = [
            [
                line.name,
                _estimate(line.stand_alone),
                _estimate(line.contribution),
                Cell.of(line.expected_profit),
                Cell(line.return_on_capital, percent(line.return_on_capital, 2)),
            ]
            for line in side.lines
        ]
        net = side is self.found.net
        caption = "By line" + (", net" if net else ", gross") * self.reinsured
        return Table("lines" if net else "gross_lines", with_unit(caption, self.unit), header, rows)

    def sources(self) -> Table:
        """Each line's sources and its premium, which add up to its contribution."""
        sides, rows = self._sides(), list[list[str | Cell]]()
        for lines in zip(*(side.lines for side in sides.values()), strict=True):
            for same in zip(*(line.sources for line in lines), strict=True):
                cells = (cell for source in same for cell in _source_cells(source))
                rows.append([lines[0].name, SOURCE_NAMES[same[0].name], *cells])
            premiums = (cell for line in lines for cell in (Cell.of(-line.premium), Cell(0.0, "0")))
            rows.append([lines[0].name, "Premium, after expenses", *premiums])
        header = [text for name in sides for text in (name, f"{name}, above expected")]
        caption = with_unit(f"Contributions to {self.labels[1]} by source", self.unit)
        return Table("sources", caption, ["Line", "Source", *header], rows)

    def treaties(self) -> Table:
        header = [
            "Line",
            "Treaty",
            "Cost",
            "Expected recoveries",
            f"Relief in the gross {self.labels[1]}",
        ]
        rows: list[list[str | Cell]] = [
            [
                x.line,
                treaty_text(x.treaty),
                Cell.of(x.cost),
                Cell.of(x.expected_recoveries),
                _estimate(x.relief),
            ]
            for x in self.found.treaties
        ]
        caption = with_unit("Treaties, with their reinstatement premiums", self.unit)
        return Table("treaties", caption, header, rows)

    def standard_formula(self) -> list[Block]:
        """Empty unless every line has a segment."""
        sides = self._sides()
        formulas = [side.standard_formula for side in sides.values() if side.standard_formula]
        if not formulas:
            return []
        ours = [_less(side.value_at_risk, side.mean.value) for side in sides.values()]
        rows: list[list[str | Cell]] = [
            ["Standard formula, premium and reserve risk", *(Cell.of(x.capital) for x in formulas)],
            [f"Our {self.labels[0]} less the mean", *map(_estimate, ours)],
        ]
        for same in zip(*(formula.segments for formula in formulas), strict=True):
            label = f"Standard formula, {SEGMENTS[same[0].number - 1]} alone"
            rows.append([label, *(Cell.of(3 * segment.deviation) for segment in same)])
        caption = with_unit("One year beside the standard formula", self.unit)
        table = Table("standard_formula", caption, ["Capital", *sides], rows)
        return [table, Paragraph(_COVERAGE, "small")]

    def method_notes(self) -> list[str]:
        """What was simulated, and why a figure is missing."""
        plan, net = self.found.plan, self.found.net
        years, company = plan.experiment.years, plan.experiment.company
        beyond = years * (1 - max(plan.level, plan.tail_level))
        unplaced = [
            x.name for x, line in zip(net.lines, company.lines, strict=True) if not line.segment
        ]
        left_out = listed(sorted(plan.resolved.model.features & _NOT_IN_THE_YEAR))
        notes = [
            f"From {years:,} simulated years. The year's loss is claims and the change in "
            "reserves, less premium after expenses, all net of reinsurance and undiscounted."
        ]
        if plan.shortened:
            notes.append(f"The usual {USUAL_YEARS:,} years would hold too many claims to be quick.")
        if left_out:
            notes.append(f"The year's loss leaves out the study's {left_out}.")
        if plan.resolved.study.sweep:
            notes.append("The study's sweep is not applied.")
        if round(beyond, 6) < _FIRM_YEARS_BEYOND:
            notes.append(
                f"Only {number(beyond, 2)} of the years lie beyond the level, so the figures are "
                f"rough, and below {FEWEST_BEYOND} some have no interval. Simulate more years."
            )
        if net.solvency_ratio is None:
            notes.append(f"There is no solvency ratio: the {self.labels[0]} is no loss.")
        if len(net.lines) > 1 and net.diversification < -1e-9:
            notes.append(
                "Diversification is negative. That is no fault: VaR can be greater for a sum than "
                "for its parts, as with rare large losses."
            )
        if unplaced:
            names = listed(unplaced) if len(net.lines) > 1 else "the line"
            notes.append(f"There is no standard formula without a Solvency II segment for {names}.")
        return [*notes, *self._tail_notes()]

    def _tail_notes(self) -> Iterator[str]:
        experiment = self.found.plan.experiment
        for place in experiment.heavy:
            claims = experiment.company.lines[place].claims
            assert claims is not None
            index = claims.claims.tail_index
            lack = "their variance is infinite" if index <= 2 else f"below {HEAVY_INDEX}"
            yield (
                f"The gross claims of {self.found.net.lines[place].name} have a tail index of "
                f"{number(index, 3)} ({lack}), so a plain average of years would be too low and "
                "have no sound interval. Means, the TVaR and contributions are therefore "
                "corrected by those claims' exact mean, and lean on the far tail of the severity."
            )

    @property
    def unit(self) -> str:
        return self.found.plan.resolved.study.unit

    def _sides(self) -> dict[str, CapitalSide]:
        net, gross = self.found.net, self.found.gross
        return {"Net": net, "Gross": gross} if self.reinsured else {"Amount": net}


def one_year_tile(found: QuickCapital) -> Tile:
    resolved, ratio = found.resolved, found.solvency_ratio
    label = f"One-year capital, VaR {level_text(LEVEL)}"
    unit = resolved.study.unit
    exact = money(rounded(found.value_at_risk.value, 4), unit)
    value = with_known_ends(*found.value_at_risk, unit) if found.years else exact
    if ratio is None:
        return Tile(label, value, "a profit even in such a year")
    if _assumed(resolved):
        return Tile(label, value, "at the year's end; the position is assumed")
    return Tile(label, value, f"at the year's end; solvency ratio {percent(ratio.value)}")


def _solvency_tile(resolved: ResolvedStudy, ratio: Interval | None, own_funds: float) -> Tile:
    label = "Solvency ratio, one year"
    if _assumed(resolved):
        return Tile(label, MISSING, "give the capital held and the premium")
    if ratio is None:
        return Tile(label, MISSING, "no capital is needed at this level")
    tone: Tone = "unsure"
    words = "! too close to call for"
    if ratio.low >= 1 and resolved.warnings:
        words = "! see the warnings; covered by"
    elif ratio.low >= 1:
        tone, words = "good", "✓ covered by"
    elif ratio.high < 1:
        tone, words = "bad", "✕ not covered by"
    held = money(own_funds, resolved.study.unit)
    return Tile(label, _ratio_text(ratio), f"{words} own funds of {held}", tone)


def _assumed(resolved: ResolvedStudy) -> bool:
    return any(warning.code == "assumed_position" for warning in resolved.warnings)


def _side_document(side: CapitalSide) -> dict[str, Any]:
    def sources(found: Sequence[Source]) -> dict[str, Any]:
        return {x.name: {"contribution": x.contribution, "expected": x.expected} for x in found}

    formula = side.standard_formula
    return {
        "mean": side.mean,
        "value_at_risk": side.value_at_risk,
        "tail_value_at_risk": side.tail_value_at_risk,
        "solvency_ratio": side.solvency_ratio,
        "diversification": side.diversification,
        "lines": [
            vars(line)
            | {"sources": sources(line.sources), "return_on_capital": line.return_on_capital}
            for line in side.lines
        ],
        "sources": sources(side.sources),
        "standard_formula": formula and formula._asdict() | {"version": VERSION},
    }


def _source_cells(source: Source) -> tuple[Cell, Cell]:
    return _estimate(source.contribution), _estimate(_less(source.contribution, source.expected))


def _less(found: Interval, amount: float) -> Interval:
    return Interval(*(end - amount for end in found))


def _ratio_text(ratio: Interval | None) -> str:
    if ratio is None:
        return MISSING
    text = with_known_ends(100 * ratio.value, 100 * ratio.low, 100 * ratio.high)
    return text.replace(" (", "% (", 1) if "(" in text else f"{text}%"


def _estimate(found: Interval) -> Cell:
    # An amount that is the same in every year differs from itself by rounding alone.
    certain = math.isclose(found.low, found.high, rel_tol=1e-7, abs_tol=1e-12)
    return Cell(found, number(found.value) if certain else with_known_ends(*found))
