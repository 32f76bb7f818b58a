"""The premium principles compared, and the loading and the ruin that each implies."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, Field, create_model

from ruinlab.analysis.price import Outlook, PriceList, outlook, outlook_paths, price_list
from ruinlab.errors import RuinlabError
from ruinlab.formatting import MISSING, money, number, percent, percent_with_interval, years
from ruinlab.pricing import PRINCIPLES, Layer, Per, Rule
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard.pages.losses.cards import with_errors
from ruinlab_dashboard.pages.losses.layer_view import LayerOptions
from ruinlab_dashboard.pages.losses.section import Section
from ruinlab_dashboard.plots.losses import premiums_plot
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import card, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text
from ruinlab_dashboard.widgets.work import Work

_PARAMETERS: dict[str, Any] = {
    name: (
        float | None,
        Field(None, title=f"{principle.title} {principle.symbol}", description=principle.formula),
    )
    for name, principle in PRINCIPLES.items()
    if principle.symbol
}


class _Subject(BaseModel):
    per: Per = Field("year", description="One claim, or a year's total")
    cover: Literal["whole", "layer"] = Field("whole", description="All of each claim, or the layer")


PremiumOptions = create_model("PremiumOptions", __base__=_Subject, **_PARAMETERS)


@dataclass(frozen=True)
class _Premiums:
    resolved: ResolvedStudy
    prices: PriceList

    @property
    def has_theta(self) -> bool:
        return self.prices.per == "year" and not self.prices.layers


class PremiumView(Section):
    caption, key = "Pricing", "premiums"

    def __init__(self, session: Session, layer_form: ModelForm) -> None:
        super().__init__(session, PremiumOptions)
        self._layer_form, self._ruin_work = layer_form, Work(session)
        self._shown: _Premiums | None = None
        self.plot = PlotCard("Premiums", css_classes=["premium-plot"], styles={"flex": "2"})
        self.table = Table("premiums.csv", on_select=self._mark)
        self.heading, self.marked, self.notes = Heading(), Notice(), Text(look="muted")
        parts = self.heading, self.table, self._ruin_work, self.marked, self.notes
        self.results.objects = [row(self.plot, card("", *parts, styles={"flex": "3"}))]
        layer_form.param.watch(self._layer_changed, "value")

    def compute(self, resolved: ResolvedStudy, options: Any) -> _Premiums:
        layers = []
        if options.cover == "layer":
            if (layer := self._layer()) is None:
                raise RuinlabError("There is no layer to price. Drag one on the severity curve.")
            layers.append(layer)
        rules = [Rule(name, getattr(options, name, None)) for name in PRINCIPLES]
        return _Premiums(resolved, price_list(resolved, options.per, rules, layers))

    def show(self, result: _Premiums) -> None:
        self._shown, resolved, prices = result, result.resolved, result.prices
        self._ruin_work.cancel()
        self._ruin_work.notice.clear()
        self.marked.clear()
        cover = f"in {prices.layers[0].figures.layer}" if prices.layers else "gross"
        self.plot.show(
            premiums_plot(prices.quotes, resolved.study.unit), f"per {prices.per}, {cover}"
        )
        self.form.hint({quote.name: quote.parameter for quote in prices.quotes})
        hint = "click a row to mark its θ on the ruin surface" if result.has_theta else ""
        self.heading.show("Principles", hint)
        self._show_table(result, None)
        if result.has_theta:
            paths = outlook_paths(resolved)
            self._ruin_work.start_on_cluster(
                "Simulating the ruin that follows",
                lambda parallel_map: outlook(resolved, prices.quotes, None, parallel_map),
                lambda ruin: self._show_table(result, ruin),
                claims=paths * resolved.model.arrivals.rate * resolved.grid.horizon,
            )

    def _layer(self) -> Layer | None:
        try:
            return LayerOptions.model_validate(self._layer_form.value).layer
        except ValueError:
            return None

    def _layer_changed(self, _: object) -> None:
        if self.form.value.get("cover") == "layer":
            self.refresh()

    def _show_table(self, result: _Premiums, ruin: Outlook | None) -> None:
        quotes, resolved = result.prices.quotes, result.resolved
        frame = with_errors({"Premium": [quote.premium for quote in quotes]})
        frame.insert(0, "Principle", [quote.title for quote in quotes])
        if result.has_theta:
            frame["θ"] = resolved.model.loading(frame["Premium"])
        else:
            frame["Loading"] = [quote.loading for quote in quotes]
        for priced in result.prices.layers:
            frame["Rate on line"] = priced.rates_on_line
        notes = list(result.prices.notes)
        if ruin:
            found = ruin.consequences
            frame[f"Ruin in {years(resolved.grid.horizon)}"] = [
                percent_with_interval(*each.psi) if each else MISSING for each in found
            ]
            frame["Ruin ever"] = [each.psi_ultimate.value if each else None for each in found]
            capital = money(resolved.position.u, resolved.study.unit)
            notes += [f"Ruin is from the position's capital, {capital}.", *ruin.notes]
        shares = dict.fromkeys(("θ", "Loading", "Rate on line", "Ruin ever"), percent)
        amounts = {"Premium": lambda x: number(x, 6), "±": lambda x: number(x, 2)}
        self.table.show(frame, shares | amounts, self.table.cells.selected if ruin else -1)
        self.notes.show("\n".join(notes))

    def _mark(self, place: int) -> None:
        if self._shown is None:
            return
        quote = self._shown.prices.quotes[place]
        if not self._shown.has_theta:
            self.marked.show("Only a premium for the whole of a year has a θ to mark.")
        elif quote.why_none:
            self.marked.show(quote.why_none, "warning")
        else:
            theta = self._shown.resolved.model.loading(quote.premium.value)
            self.session.mark(quote.principle, theta)
            text = f"θ = {percent(theta)} is marked “{quote.principle}” on the Surface page."
            self.marked.show(text, "done")
