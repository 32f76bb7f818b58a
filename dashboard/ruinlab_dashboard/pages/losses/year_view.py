"""A year's total: its density and exceedance curve, and its figures."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from pydantic import BaseModel, Field

from ruinlab.compound import METHOD_NAMES, Estimate, Method, aggregate_loss
from ruinlab.compound.curves import Amounts, Curves
from ruinlab.compound.summary import (
    LEVELS,
    RETURN_PERIODS,
    Questions,
    Summary,
    error_note,
    level_text,
    summarise,
    usual_retentions,
)
from ruinlab.formatting import money, number, percent
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard.pages.losses.cards import TitledChart, with_errors
from ruinlab_dashboard.pages.losses.section import Section
from ruinlab_dashboard.plots.losses import density_chart, exceedance_chart
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import card, row
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Notice, Text, Tile, Tiles


class YearOptions(BaseModel):
    side: Literal["gross", "ceded", "net"] = Field(
        "gross", description="Before the study's reinsurance, what it pays, or what it leaves"
    )
    level: float = Field(0.995, gt=0, lt=1, description="Of the VaR and TVaR that are marked")
    compare: bool = Field(
        False,
        title="Overlay FFT, Panjer and simulation",
        description="Each is a check on the others",
    )


@dataclass(frozen=True)
class _Year:
    options: YearOptions
    unit: str
    amounts: Amounts | None
    curves: dict[Method, Curves]
    summaries: dict[Method, Summary]


class YearView(Section):
    caption, key = "Adding up a year", "year"

    def __init__(self, session: Session) -> None:
        super().__init__(session, YearOptions)
        self.tiles, self.notice = Tiles(css_classes=["year-summary"]), Notice()
        self.density, self.exceedance = TitledChart("loss-density"), TitledChart("loss-exceedance")
        self.table, self._errors = Table("year-losses.csv"), Text(look="muted")
        self._charts = row(self.density, self.exceedance)
        self.results.objects = [self.tiles, self.notice, self._charts]
        self.figures.objects = [card("A year's figures", self.table, self._errors)]

    def compute(self, resolved: ResolvedStudy, options: YearOptions) -> _Year:
        model, seed = resolved.model, resolved.study.simulation.seed
        first = aggregate_loss(model, options.side, seed=seed)
        losses = {first.method: first}
        if options.compare and first.method == "fft":
            losses = {m: aggregate_loss(model, options.side, m, seed=seed) for m in METHOD_NAMES}
        levels = sorted({*LEVELS, options.level})
        questions = Questions(levels, RETURN_PERIODS, usual_retentions(first))
        summaries = {
            method: summarise(loss, options.side, questions) for method, loss in losses.items()
        }
        amounts = Amounts.of_year(first, options.level)
        curves = {m: Curves.of(loss, amounts) for m, loss in losses.items()} if amounts else {}
        return _Year(options, resolved.study.unit, amounts, curves, summaries)

    def show(self, year: _Year) -> None:
        summary, level = next(iter(year.summaries.values())), year.options.level
        marks = {
            f"VaR {level_text(level)}": summary.value_at_risk[level],
            f"TVaR {level_text(level)}": summary.tail_value_at_risk[level],
        }
        self.tiles.show(_tiles(year, summary, marks))
        notes = list(dict.fromkeys(n for each in year.summaries.values() for n in each.notes))
        if year.amounts:
            places = {label: found.value for label, found in marks.items()}
            self.density.show(density_chart(year.amounts, year.curves, places, year.unit))
            self.exceedance.show(exceedance_chart(year.amounts, year.curves, places, year.unit))
            self.notice.show(notes)
        else:
            side = year.options.side
            self.notice.show(f"Hardly any year has a {side} loss. Choose another side.", "empty")
        self._show_table(year)
        self._charts.visible = year.amounts is not None

    def _show_table(self, year: _Year) -> None:
        rows = {METHOD_NAMES[method]: each.rows() for method, each in year.summaries.items()}
        frame = with_errors({name: [found for _, found in each] for name, each in rows.items()})
        formats = {name: partial(number, digits=2 if "±" in name else 6) for name in frame.columns}
        frame.insert(0, "Figure", [label for label, _ in next(iter(rows.values()))])
        self.table.show(frame, formats)
        self._errors.show(error_note(year.summaries.values()))


def _tiles(year: _Year, summary: Summary, marks: dict[str, Estimate]) -> list[Tile]:
    def tile(label: str, found: Estimate, meaning: str) -> Tile:
        unsure = found.error > 1e-4 * abs(found.value)
        doubt = f" (± {number(found.error, 2)})" if unsure else ""
        return Tile(label, money(float(f"{found.value:.4g}"), year.unit) + doubt, meaning)

    once = f"1 year in {number(1 / (1 - year.options.level))}"
    silent = summary.mass_at_zero.value
    meanings = f"exceeded in {once}", "the mean of such years"
    return [
        tile("Mean", summary.mean, f"a year's {year.options.side} claims"),
        tile("Standard deviation", summary.sd, f"skewness {number(summary.skewness.value, 3)}"),
        *(tile(*mark, meaning) for mark, meaning in zip(marks.items(), meanings, strict=True)),
        Tile(
            "Chance of no loss", "below 0.001%" if silent < 1e-5 else percent(silent), "in a year"
        ),
    ]
