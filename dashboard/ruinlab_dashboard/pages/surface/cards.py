"""The cards that follow the selection."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Focus, causes_in, path_length, story_of
from ruinlab.exhibits.causes import causes_table, story_blocks
from ruinlab_dashboard.plots import causes, drill_down, slices
from ruinlab_dashboard.plots.chart import Chart
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Blocks
from ruinlab_dashboard.widgets.layout import button, card, column, row
from ruinlab_dashboard.widgets.live_chart import LiveChart, OnPick
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading
from ruinlab_dashboard.widgets.work import Work

Make = Callable[[Focus], Chart]

FILLING = {"sizing_mode": "stretch_both", "styles": {"gap": "2px", "min-height": "0"}}
_A_LINE_MORE = "@media (max-width: 1500px) { :host { min-height: 57px; } }"
_QUICK_PATH = 20_000  # entries: a dozen longer paths would hold up the other plots
_SMALL_TABS = {"minHeight": 28, "& .MuiTab-root": {"minHeight": 28, "minWidth": 0, "p": "0 8px"}}


def strip(height: int) -> dict[str, Any]:
    """For a row of widgets. They appear after the plots are laid out, so it keeps their room."""
    return {"height": height, "styles": {"flex": "none", "gap": "4px"}}


def fixed_heading(lines: int) -> Heading:
    """Its height never changes with its words, so the plot below is never laid out again."""
    heading = Heading(height=19 * lines, styles={"overflow": "hidden", "flex": "none"})
    if lines > 1:
        heading.pane.stylesheets = [*heading.pane.stylesheets, _A_LINE_MORE]
    return heading


class ChartCard(Viewer):
    """A chart of the focus under its title; of several, the one that a tab chooses."""

    def __init__(
        self,
        session: Session,
        make: Make | Mapping[str, Make],
        css_class: str,
        lines: int = 1,
        on_pick: OnPick | None = None,
    ) -> None:
        super().__init__()
        self._session = session
        self._makers = list(make.values()) if isinstance(make, Mapping) else [make]
        self._focus: Focus | None = None
        self.heading = fixed_heading(lines)
        self.live = LiveChart(on_pick=on_pick, css_classes=[css_class])
        self.tabs: Any = None
        self._card = card("", self.heading, self.live, **FILLING)
        if isinstance(make, Mapping):
            self.tabs = pmui.TabMenu(items=list(make), active=0, margin=0, sx=_SMALL_TABS)
            self.tabs.param.watch(self._chosen, "active")
            self._card.insert(0, row(self.tabs, margin=(-6, 0, 2, 0), **strip(28)))

    def show(self, focus: Focus) -> None:
        self._focus = focus
        self._draw(self._make(focus))

    def _make(self, focus: Focus) -> Chart:
        return self._makers[self.tabs.active if self.tabs else 0](focus)

    def _chosen(self, _: object) -> None:
        if self._focus:
            with self._session.reporting():
                self.show(self._focus)

    def _draw(self, chart: Chart) -> None:
        self.heading.show(chart.title, chart.remark)
        self.live.show(chart)

    def __panel__(self) -> pn.Column:
        return self._card


class PathsCard(ChartCard):
    """For a company also the fan, and the `story` of the ruined path that is clicked."""

    def __init__(self, session: Session, of_company: bool) -> None:
        def paths(focus: Focus) -> Chart:
            return drill_down.paths_chart(focus, self._told)

        make: Any = {"Paths": paths, "Fan": causes.fan_chart} if of_company else paths
        on_pick = ("ruined", self._picked) if of_company else None
        super().__init__(session, make, "ruin-paths", on_pick=on_pick)
        self._told: int | None = None
        self._work, self._telling, self.blocks = Work(session), Work(session), Blocks()
        self._card[-1:] = [self._work, self._work.showing(self.live, **FILLING)]
        told = self._telling.showing(self.blocks, css_classes=["path-story"])
        self.story = column(self._telling, told, visible=False)
        if of_company:
            self._next = button("Story of a ruin", self.tell_next, variant="text", size="small")
            self._card[0].extend([pn.HSpacer(), self._next])

    def show(self, focus: Focus) -> None:
        if focus is not self._focus:
            self._told, self.story.visible = None, False
            self._telling.clear()
        self._focus = focus
        if self.tabs:
            self._next.disabled = not focus.cell.ruined_paths
        # The first replay may have to load or compile the simulator's kernels.
        first, fan = self.live.chart is None, self.tabs and self.tabs.active
        if first or fan or path_length(focus.surface) > _QUICK_PATH:
            self.heading.show("", "Drawing…")
            self._work.start("", lambda: self._make(focus), self._draw)
        else:
            self._work.at_once(self._make(focus), self._draw)

    def tell_next(self) -> None:
        numbers = self._focus.cell.ruined_paths if self._focus else ()
        self._tell(numbers.index(self._told) + 1 if self._told in numbers else 0)

    def _picked(self, point: int) -> None:
        assert self.live.chart is not None
        self._tell(int(np.isnan(self.live.chart["ruined"]["x"][:point]).sum()))

    def _tell(self, place: int) -> None:
        if (focus := self._focus) and (numbers := focus.cell.ruined_paths):
            number = self._told = numbers[place % len(numbers)]
            self.story.visible = True
            self.show(focus)
            self._telling.start(
                "Following the path",
                lambda: list(story_blocks(story_of(focus, number), focus.surface.unit)),
                self.blocks.show,
            )


class CausesTable(Viewer):
    """The figures of the chart of what ruins us."""

    def __init__(self) -> None:
        super().__init__()
        self.heading, self.table = Heading(), Table("causes.csv")
        self._card = card("", self.heading, self.table, styles={"grid-column": "span 2"})

    def show(self, focus: Focus) -> None:
        if found := causes_in(focus):
            table = causes_table(found, focus.surface.unit)
            pooled = f"pooled over {focus.cell_count:,} cells, so with no intervals"
            self.heading.show(
                table.caption, pooled if focus.cell_count > 1 else f"at {focus.place}"
            )
            self.table.render(table)

    def __panel__(self) -> pn.Column:
        return self._card


class SliceCard(ChartCard):
    """The cuts through the surface."""

    def __init__(self, session: Session) -> None:
        log, approximate = switch("Log", True), switch("Approximations")
        cuts: Mapping[str, Make] = {
            "By capital": lambda f: slices.ruin_by_capital_chart(f, log.value, approximate.value),
            "By time": lambda focus: slices.ruin_by_time_chart(focus, log.value),
            "Trade-off": slices.capital_chart,
        }
        super().__init__(session, cuts, "ruin-slice")
        self.log, self.approximate = log, approximate
        for widget in (log, approximate):
            widget.param.watch(self._chosen, "value")
        self._card[0].extend([pn.HSpacer(), approximate, log])

    def show(self, focus: Focus) -> None:
        self.approximate.visible = self.tabs.active == 0 and focus.surface.is_solved
        self.log.visible = self.tabs.active < 2
        super().show(focus)


def switch(label: str, value: bool = False) -> pmui.Switch:
    small_label = ".MuiFormControlLabel-label { font-size: 12.5px !important; }"
    look = {"size": "small", "margin": (0, 0, 0, 8), "align": "center"}
    return pmui.Switch(label=label, value=value, stylesheets=[small_label], **look)
