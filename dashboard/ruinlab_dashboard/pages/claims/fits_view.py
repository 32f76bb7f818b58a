"""The laws side by side, and the chosen one's parameters and plots."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.fitting import AssessedFit, Assessment, ParameterIntervals, parameter_intervals
from ruinlab.formatting import number, tenths
from ruinlab.model import Empirical
from ruinlab_dashboard.pages.claims.choice import Choice
from ruinlab_dashboard.plots import fits as plots
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.section import SMALL_BUTTON
from ruinlab_dashboard.widgets.layout import button, card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text
from ruinlab_dashboard.widgets.work import Work

_RIVALS = 2
_COMPARISON = ["Law", "Remark", "Mean", "AIC", "BIC", "KS", "AD", "2-norm"]
_PARAMETERS = ["Parameter", "Estimate", "Standard error", "Cramér–Rao", "2.5%", "97.5%"]
_KEY = (
    "Lower is better. KS is Kolmogorov–Smirnov; AD is Anderson–Darling, which weighs the tails "
    "most; the 2-norm is the root mean square gap between fitted and observed probabilities."
)
_PLOTS = {
    "tail": "Tail",
    "density": "Density",
    "mean-excess": "Mean excess",
    "qq": "QQ",
    "pp": "PP",
    "hill": "Hill",
}


class FitsView(Viewer):
    def __init__(self, session: Session, choose: Callable[[str], object]) -> None:
        super().__init__()
        self._shown: tuple[Assessment, str, str] | None = None
        self._chosen: AssessedFit | None = None
        self.laws = Table("fits.csv", lambda place: choose(self.laws.frame["Law"][place]))
        self.parameters, self.notes = Table("parameters.csv"), Notice()
        self._heading, self._key, self._work = (
            Heading(align="center"),
            Text(look="muted"),
            Work(session),
        )
        self._resample = button("Bootstrap", self.bootstrap, **SMALL_BUTTON)
        self.plots = {
            key: PlotCard(name, css_classes=[f"fit-{key}"]) for key, name in _PLOTS.items()
        }

    def show(self, choice: Choice) -> None:
        if (choice.assessment, choice.law, choice.unit) == self._shown:
            return
        self._shown = choice.assessment, choice.law, choice.unit
        self._chosen = choice.assessed
        self._work.cancel()
        self._work.notice.clear()
        frame = _comparison(choice.assessment)
        formats = dict.fromkeys(["AIC", "BIC"], tenths)
        formats |= dict.fromkeys(["KS", "AD", "2-norm"], partial(number, digits=3))
        self.laws.show(frame, formats, selected=list(frame["Law"]).index(choice.law))
        self._key.show("\n".join([_KEY, *choice.assessment.comparison_notes]))
        self._show_parameters()
        self._draw(choice)

    def bootstrap(self) -> None:
        assert self._chosen is not None
        fit = self._chosen.fit
        self._work.start_on_cluster(
            "Fitting resamples",
            lambda parallel_map: parameter_intervals(fit, parallel_map=parallel_map),
            self._show_parameters,
        )

    def _show_parameters(self, intervals: ParameterIntervals | None = None) -> None:
        chosen = self._chosen
        self._resample.disabled = chosen is None or not chosen.fit.at_maximum
        if chosen is None:
            self._heading.show("Parameters", Empirical.name)
            self.parameters.show(pd.DataFrame())
            self.notes.show(
                "The empirical law has no parameters. It draws the file's own claims, and so "
                "never one above the largest. The plots show the best fitted laws."
            )
            return
        rows = chosen.parameter_rows(intervals)
        frame = pd.DataFrame(rows, columns=_PARAMETERS[: len(rows[0])])
        frame = frame.astype(dict.fromkeys(frame.columns[1:], float))
        digits = zip(_PARAMETERS[2:], (2, 2, 3, 3), strict=True)
        self.parameters.show(frame, {name: partial(number, digits=n) for name, n in digits})
        resamples = f", interval from {intervals.replicates} resamples" if intervals else ""
        self._heading.show("Parameters", chosen.fit.name + resamples)
        failed = intervals.notes(chosen.fit.name) if intervals else []
        self.notes.show([*chosen.notes, *failed], "warning" if chosen.fit.remark else "info")

    def _draw(self, choice: Choice) -> None:
        sample, unit = choice.assessment.sample, choice.unit
        fits = choice.assessment.leading(choice.law, 1 + _RIVALS)
        drawn = {
            "tail": (plots.tail_plot(sample, fits, unit), "a straight line is a power"),
            "density": (plots.density_plot(sample, fits, unit), ""),
            "mean-excess": (plots.mean_excess_plot(sample, fits, unit), "a GPD is a straight line"),
            "qq": (plots.quantile_plot(fits[0], unit), fits[0].name) if fits else (None, ""),
            "pp": (plots.probability_plot(fits[0]), fits[0].name) if fits else (None, ""),
            "hill": (plots.hill_plot(sample, fits, unit), "level where the tail is a power"),
        }
        for key, (plot, remark) in drawn.items():
            if plot is None:
                self.plots[key].say("There are too few different amounts for this plot.")
            else:
                self.plots[key].show(plot, remark)

    def __panel__(self) -> pn.Column:
        cards = list(self.plots.values())
        heading = Heading("Laws for the amount", "click one to choose it")
        laws = card("", heading, self.laws, styles={"flex": "5 1 0"})
        parameters = card(
            "", row(self._heading, self._resample), self._work, self.parameters, self.notes
        )
        beside = column(parameters, card("Reading the table", self._key), styles={"flex": "4 1 0"})
        return column(row(laws, beside), row(*cards[:3]), row(*cards[3:]))


def _comparison(found: Assessment) -> pd.DataFrame:
    rows: list[tuple[object, ...]] = [
        (a.fit.name, found.remark(a.fit), a.fit.claims.mean, a.fit.aic, a.fit.bic, *a.distances)
        for a in found.fits
    ]
    rows.append((Empirical.name, "no fit", found.data.mean, *[float("nan")] * 5))
    return pd.DataFrame(rows, columns=_COMPARISON)
