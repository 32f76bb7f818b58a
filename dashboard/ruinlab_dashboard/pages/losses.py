"""The Losses page: what a year can cost, what a layer costs, and what to charge."""

from typing import Any, Literal

import panel as pn
from panel.viewable import Viewer
from pydantic import BaseModel, Field, create_model

from ruinlab.analysis import price
from ruinlab.analysis.aggregate import ChosenLine, DrawnYear, drawn_year
from ruinlab.analysis.price import PRINCIPLES, DrawnClaim, Layer, Outlook, Per, PriceList, Rule
from ruinlab.analysis.ruin import Selection
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.aggregate import AggregateResult, model_warnings, year_tiles
from ruinlab.exhibits.price import layer_table, layer_tiles, limit_table, premium_table
from ruinlab.formatting import percent, rounded
from ruinlab_dashboard import drafts
from ruinlab_dashboard.plots import losses as plots
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Warnings
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import Views, card, column, row, workspace
from ruinlab_dashboard.widgets.line_chooser import LineChooser
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text, Tiles
from ruinlab_dashboard.widgets.work import Work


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


class LayerOptions(BaseModel, allow_inf_nan=False):
    retention: float | None = Field(None, ge=0, description="Where the layer starts")
    limit: float | None = Field(None, gt=0, description="The layer's width; none if empty")
    basic_limit: float | None = Field(
        None, gt=0, description="The policy limit whose increased limit factor is 1"
    )

    @property
    def layer(self) -> Layer | None:
        if self.retention is None and self.limit is None:
            return None
        return Layer(self.retention or 0.0, self.limit)


class _Subject(BaseModel):
    per: Per = Field("year", description="One claim, or a year's total")
    cover: Literal["whole", "layer"] = Field("whole", description="All of each claim, or the layer")


_PARAMETERS: dict[str, Any] = {
    name: (float | None, Field(None, title=f"{one.title} {one.symbol}", description=one.formula))
    for name, one in PRINCIPLES.items()
    if one.symbol
}
PremiumOptions = create_model("PremiumOptions", __base__=_Subject, **_PARAMETERS)


class _Tab:
    """A form, and the work that follows it and the study."""

    def __init__(
        self, session: Session, study: Work, key: str, options: type[BaseModel], *inputs: Any
    ) -> None:
        self.session, self.study, self.form = session, study, ModelForm(options)
        session.keep(key, self.form)
        self.work = Work(session, study, self.form, *inputs)
        self.view = column(self.work)
        self.form.param.watch(lambda _: self.refresh(), "value")

    def refresh(self) -> None:
        if self.study.result is not None:
            with self.work.reporting():
                self.start(self.study.result, self.form.validated())

    def start(self, line: ChosenLine, options: Any) -> None:
        raise NotImplementedError


class YearTab(_Tab):
    def __init__(self, session: Session, study: Work) -> None:
        super().__init__(session, study, "year", YearOptions)
        self.tiles, self.notice = Tiles(css_classes=["year-summary"]), Notice()
        self.density = PlotCard(css_class="loss-density")
        self.exceedance = PlotCard(css_class="loss-exceedance")
        self.table, self._errors = Table("year-losses.csv"), Text(look="muted")
        self._charts = row(self.density, self.exceedance)
        figures = card("A year's figures", self.table, self._errors)
        self.view.append(self.work.showing(self.tiles, self.notice, self._charts, figures))

    def start(self, line: ChosenLine, options: YearOptions) -> None:
        asked = options.side, options.level, options.compare
        self.work.start("Adding up a year", lambda: drawn_year(line, *asked), self._show)

    def _show(self, year: DrawnYear) -> None:
        result = AggregateResult(year.figures)
        self.tiles.show(year_tiles(year))
        if year.amounts:
            self.density.show(plots.density_chart(year, year.amounts))
            self.exceedance.show(plots.exceedance_chart(year, year.amounts))
            self.notice.show(result.remarks())
        else:
            empty = f"Hardly any year has a {year.side} loss. Choose another side."
            self.notice.show(empty, "empty")
        self.table.render(result.table())
        self._errors.show(result.error_note())
        self._charts.visible = year.amounts is not None


class LayerTab(_Tab):
    def __init__(self, session: Session, study: Work) -> None:
        super().__init__(session, study, "layer", LayerOptions)
        self.severity = PlotCard(css_class="severity-curve", on_select=self.drag)
        self.factors = PlotCard(css_class="limit-factors")
        self.exposure = PlotCard(css_class="exposure-curve")
        self.tiles = Tiles(css_classes=["layer-summary"])
        self.table, self.limits = Table("layer.csv"), Table("limits.csv")
        self._layer_card = card("The layer", self.table)
        charts = row(self.severity, self.factors, self.exposure)
        tables = row(self._layer_card, card("Limits", self.limits))
        self.view.append(self.work.showing(charts, self.tiles, tables))

    def start(self, line: ChosenLine, options: LayerOptions) -> None:
        asked = options.layer, options.basic_limit
        self.work.start("Rating the layer", lambda: price.drawn_claim(line, *asked), self._show)

    def drag(self, selection: Selection) -> None:
        """A tap, which has no width, takes the layer away."""
        low, high = (rounded(max(end, 0), 3) for end in selection.theta)
        kept = {k: v for k, v in self.form.value.items() if k not in ("retention", "limit")}
        dragged = {"retention": low, "limit": rounded(high - low, 6)} if high > low else {}
        self.form.value = kept | dragged

    def _show(self, claim: DrawnClaim) -> None:
        self.severity.show(plots.severity_chart(claim))
        self.factors.show(plots.increased_limits_chart(claim))
        self.exposure.show(plots.exposure_chart(claim))
        self.form.hint({"basic_limit": claim.listed.basic_limit})
        self.tiles.show(layer_tiles(claim.figures, claim.unit) if claim.figures else ())
        self._layer_card.visible = claim.figures is not None
        if claim.figures:
            self.table.render(layer_table([claim.figures]))
        self.limits.render(limit_table(claim.listed))


class PremiumTab(_Tab):
    def __init__(self, session: Session, study: Work, layer_form: ModelForm) -> None:
        super().__init__(session, study, "premiums", PremiumOptions, layer_form)
        self._layer_form, self._ruin = layer_form, Work(session, self.work)
        self.plot = PlotCard(css_class="premium-plot", height=240)
        self.table = Table("premiums.csv", on_select=self._mark)
        self.heading, self.marked, self.notes = Heading(), Notice(), Text(look="muted")
        figures = card("", self.heading, self.table, self._ruin, self.marked, self.notes)
        self.view.append(self.work.showing(figures, self.plot))

    def start(self, line: ChosenLine, options: Any) -> None:
        layers = [self._layer_form.validated().layer] if options.cover == "layer" else []
        if None in layers:
            raise RuinlabError("There is no layer to price. Choose one on the tab “A layer”.")
        rules = [Rule(name, getattr(options, name, None)) for name in PRINCIPLES]
        asked = options.per, rules, layers
        self.work.start("Pricing", lambda: price.price_list(line, *asked), self._show)

    def _show(self, prices: PriceList) -> None:
        self.marked.clear()
        self.plot.show(plots.premiums_chart(prices))
        self.form.hint({quote.name: quote.parameter for quote in prices.quotes})
        self._show_table(prices, None)
        if prices.whole_year:
            paths, claims_a_path = price.outlook_size(prices)
            self._ruin.start_on_cluster(
                "Simulating the ruin that follows",
                lambda parallel_map: price.outlook(prices, None, parallel_map),
                lambda ruin: self._show_table(prices, ruin),
                claims=paths * claims_a_path,
            )

    def _show_table(self, prices: PriceList, ruin: Outlook | None) -> None:
        table = premium_table(prices, ruin)
        self.heading.show(table.caption, "click a row to mark its θ" * prices.has_theta)
        self.table.render(table, self.table.cells.selected if ruin else -1)
        self.notes.show("\n".join([*prices.notes, *(ruin.notes if ruin else ())]))

    def _mark(self, place: int) -> None:
        if (prices := self.work.result) is None:
            return
        quote = prices.quotes[place]
        if not prices.has_theta:
            self.marked.show("Only a premium for all of a study's year has a θ to mark.")
        elif quote.why_none:
            self.marked.show(quote.why_none, "warning")
        else:
            self.session.mark(quote.principle, quote.loading)
            text = f"θ = {percent(quote.loading)} is marked “{quote.principle}” on the surface."
            self.marked.show(text, "done")


class LossesPage(Viewer):
    """Only the tab in view is computed."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.study = session, Work(session, "draft", "line")
        self.year, self.layer = YearTab(session, self.study), LayerTab(session, self.study)
        self.premiums = PremiumTab(session, self.study, self.layer.form)
        self._tabs = {"A year": self.year, "A layer": self.layer, "Premiums": self.premiums}
        self.tabs = Views({name: lambda tab=tab: tab.view for name, tab in self._tabs.items()})
        session.keep_tab("losses_tab", self.tabs)
        self.tabs.menu.param.watch(self._follow, "active")
        self._form, self.warnings = column(self._tabs[self.tabs.current].form), Warnings(session)
        session.follow("Losses", ["draft", "line"], self._read_study)

    def _read_study(self) -> None:
        draft, name = self._session.draft, self._session.line_name
        self.study.start(
            "Reading the study", lambda: ChosenLine.of(drafts.resolved(draft), name), self._show
        )

    def _show(self, line: ChosenLine) -> None:
        self.warnings.show(model_warnings(line))
        self._follow(line)

    def _follow(self, _: object) -> None:
        tab = self._tabs[self.tabs.current]
        self._form[0] = tab.form
        if not (tab.work.current or tab.work.busy):
            tab.refresh()

    def __panel__(self) -> pn.Row:
        side = [LineChooser(self._session, "Losses"), self._form]
        return workspace(side, [self.study, self.study.showing(self.warnings, self.tabs)])
