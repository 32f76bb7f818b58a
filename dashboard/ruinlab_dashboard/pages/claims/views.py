"""The Claims page's tabs: the severities, the yearly counts, and ruin under each severity."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis import fit as analysis
from ruinlab.analysis.fit import Assessment, ParameterIntervals, RuinInterval, SeverityComparison
from ruinlab.errors import NoSolverError
from ruinlab.exhibits import fit as exhibit
from ruinlab.exhibits import severity_comparison as compared
from ruinlab.exhibits.files import in_labels
from ruinlab.parallel import ParallelMap
from ruinlab.study.tables import PREMIUM_KEYS
from ruinlab_dashboard import drafts
from ruinlab_dashboard.plots import fits as plots
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.section import SMALL_BUTTON
from ruinlab_dashboard.widgets.layout import button, card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text, Tiles
from ruinlab_dashboard.widgets.work import Work

_PLOTS = ("tail", "density", "mean-excess", "qq", "pp", "hill")
_RIVALS = 2
_UNSOLVED = (
    "This tab solves ruin by theory, which does not reach this model: the Theory tab of the "
    "Surface page says why. Use this fit and run it; its report then simulates the capital under "
    "the other severities."
)


class FitsView(Viewer):
    def __init__(self, session: Session, choose: Callable[[str], object]) -> None:
        super().__init__()
        self._shown: tuple[Assessment, str, str] | None = None
        self.severities = Table("fits.csv", lambda k: choose(self.severities.frame["Severity"][k]))
        self.parameters, self.notes, self._work = Table("parameters.csv"), Notice(), Work(session)
        self._heading, self._key = Heading(align="center"), Text(look="muted")
        self._resample = button("Bootstrap", self.bootstrap, **SMALL_BUTTON)
        self.plots = {key: PlotCard(height=260, css_class=f"fit-{key}") for key in _PLOTS}

    def show(self, found: Assessment, chosen: str, unit: str) -> None:
        if (found, chosen, unit) == self._shown:
            return
        self._shown = found, chosen, unit
        self._work.clear()
        table = exhibit.severities_table(found, to_choose=True)
        self.severities.render(table, selected=[cells[0] for cells in table.rows].index(chosen))
        self._key.show("\n".join([exhibit.MEASURES, *exhibit.comparison_notes(found)]))
        self._show_parameters()
        sample, fits = found.sample, found.leading(chosen, 1 + _RIVALS)
        charts = {
            "tail": plots.tail_plot(sample, fits, unit),
            "density": plots.density_plot(sample, fits, unit),
            "mean-excess": plots.mean_excess_plot(sample, fits, unit),
            "qq": plots.quantile_plot(fits[0], unit) if fits else None,
            "pp": plots.probability_plot(fits[0]) if fits else None,
            "hill": plots.hill_plot(sample, fits, unit),
        }
        for key, chart in charts.items():
            if chart is None:
                self.plots[key].say("No severity could be fitted.")
            else:
                self.plots[key].show(chart)

    def bootstrap(self) -> None:
        if self._shown and (chosen := self._shown[0].named(self._shown[1])):
            self._work.start_on_cluster(
                "Fitting resamples",
                lambda mapping: analysis.parameter_intervals(chosen.fit, parallel_map=mapping),
                self._show_parameters,
            )

    def _show_parameters(self, ends: ParameterIntervals | None = None) -> None:
        assert self._shown is not None
        found, name, _ = self._shown
        chosen, intervals = found.named(name), {name: ends} if ends else {}
        self._resample.disabled = chosen is None or not chosen.fit.at_maximum
        self._heading.show("Parameters", f"{name}, {ends.replicates} resamples" if ends else name)
        self.parameters.render(exhibit.parameters_table([chosen] if chosen else [], intervals))
        notes = exhibit.fit_notes(chosen, intervals) if chosen else [exhibit.NO_PARAMETERS]
        self.notes.show(map(in_labels, notes))

    def __panel__(self) -> pn.Column:
        cards = list(self.plots.values())
        heading = Heading("Severities", "click one to choose it")
        table = card("", heading, self.severities, styles={"flex": "3 1 0"})
        parameters = card(
            "", row(self._heading, self._resample), self._work, self.parameters, self.notes
        )
        beside = column(parameters, card("Reading the table", self._key), styles={"flex": "2 1 0"})
        return column(row(table, beside), row(*cards[:3]), row(*cards[3:]))


class CountsView(Viewer):
    """`choose` is given the [arrivals] keys of the frequency that the visitor picks."""

    def __init__(self, choose: Callable[[dict[str, Any]], object]) -> None:
        super().__init__()
        self._shown: Assessment | None = None
        self._arrivals: list[dict[str, Any]] = []
        self.tests, self._notes = Notice(), Text(look="muted")
        self.plot = PlotCard("Claims by year", css_class="yearly-counts")
        self.frequencies = Table("yearly-counts.csv", lambda row: choose(self._arrivals[row]))
        heading = Heading("Frequencies", "click one to use it for arrivals")
        self._card = card("", heading, self.frequencies, self._notes)

    def show(self, found: Assessment) -> None:
        if found is self._shown:
            return
        self._shown, fits = found, found.counts.fits if found.counts else ()
        self._arrivals = [fit.arrivals for fit in fits]
        if found.data.yearly_counts is None:
            self.plot.say("Choose a date column to see the claims by year.")
        else:
            self.plot.show(plots.yearly_counts_plot(found))
        self.tests.show(exhibit.count_notes(found))
        self.frequencies.render(exhibit.frequencies_table(found))
        self._notes.show("\n".join(fit.note for fit in fits if fit.note))
        self._card.visible = bool(fits)

    def __panel__(self) -> pn.Column:
        return column(self.tests, self.plot, self._card)


class RuinView(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._asked: tuple[drafts.Draft, float | None] | None = None
        self.work = Work(session)
        self._resampling = Work(session, self.work)
        self.tiles, self.severities = Tiles(), Table("ruin-by-severity.csv")
        self._terms, self._notes = Text(), Text(look="muted")
        self.plot = PlotCard(css_class="capital-by-severity")

    def show(self, proposal: drafts.Draft, threshold: float | None) -> None:
        if (proposal, threshold) == self._asked and (self.work.busy or self.work.result):
            return
        self._asked = proposal, threshold
        if not proposal.get("position", {}).keys() & set(PREMIUM_KEYS):
            self.work.clear("Type a premium or a loss ratio, to see the capital that each needs.")
            return

        def compare(parallel_map: ParallelMap) -> SeverityComparison | None:
            with suppress(NoSolverError):
                resolved = drafts.resolved(proposal)
                return analysis.compare_severities(resolved, threshold, parallel_map)
            return None

        def done(found: SeverityComparison | None) -> None:
            self._draw() if found else self.work.clear(_UNSOLVED, "info")

        self.work.start_on_cluster("Solving under each severity", compare, done)

    def bootstrap(self) -> None:
        resolved = self.work.result.resolved
        self._resampling.start_on_cluster(
            "Fitting and solving resamples",
            lambda parallel_map: analysis.ruin_interval(resolved, parallel_map=parallel_map),
            self._draw,
        )

    def _draw(self, interval: RuinInterval | None = None) -> None:
        comparison = self.work.result
        self._terms.show(compared.held_premium(comparison))
        self.severities.render(compared.ruin_table(comparison))
        self.tiles.show(compared.interval_tiles(comparison, interval) if interval else [])
        self._notes.show(
            " ".join([compared.NOT_MONTE_CARLO, *(interval.notes if interval else ())])
        )
        self.plot.show(plots.capital_plot(comparison, interval))

    def __panel__(self) -> pn.Column:
        resample = button("Bootstrap ruin and capital", self.bootstrap, size="small")
        heading = Heading("Estimation error", "of the chosen severity and the rate", align="center")
        results = self.work.showing(
            self._terms,
            card("Choice of severity", self.severities),
            card("", row(heading, resample), self._resampling, self.tiles, self._notes),
            self.plot,
        )
        return column(self.work, results)
