"""The frame around every page: the menu, the cluster's state, and the address."""

import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any
from urllib.parse import parse_qsl

import panel as pn
import panel_material_ui as pmui
import param
from panel.custom import JSComponent

# A browser learns of custom components only as it connects, which is before most pages load.
import ruinlab_dashboard.widgets.table  # noqa: F401
from ruinlab.analysis.ruin import Focus, Surface, example_paths
from ruinlab_dashboard import drafts, links, services, theme
from ruinlab_dashboard.messages import message_for
from ruinlab_dashboard.pages import PAGES
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.widgets.layout import INPUTS, column, row
from ruinlab_dashboard.widgets.text import Notice, Text

_FIELDS_AT_ONCE = 24
_FRAME = {
    "& .MuiToolbar-root": {"minHeight": "48px !important", "m": 0},
    # This very pair stops the page from giving its header's widgets an inverted palette.
    ".MuiAppBar-root": {"bgcolor": "primary.contrastText", "color": "primary.main"},
    "& header.MuiAppBar-root": {
        "background": "var(--mui-palette-background-paper)",
        "color": "text.primary",
        "boxShadow": "0 1px var(--mui-palette-divider)",
    },
    "& .MuiAppBar-root .MuiIconButton-root": {"color": "text.primary"},
    "& .title": {"fontSize": "20px", "fontWeight": 700, "mr": 2, "color": "text.primary"},
    "& .main": {"backgroundColor": "background.default", "minWidth": 0, "p": 0},
    "& .header .MuiCircularProgress-root": {"display": "none"},
}
_MENU = {"minHeight": 46, "& .MuiTab-root": {"minHeight": 46, "minWidth": 0, "fontSize": 14.5}}


class AddressBar(JSComponent):
    query = param.String()
    asked = param.Integer()
    painted = param.Integer()
    returned = param.Integer()

    _esm = Path(__file__).with_name("shell.js").read_text(encoding="utf-8")


class Shell:
    """Draws the session's page, and only that one."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._built: dict[str, Any] = {}
        self._notice = Notice(*session.message)
        self._body = column(sizing_mode="stretch_both", styles={"min-height": "0"})
        self._menu = pmui.TabMenu(items=list(PAGES), margin=0, variant="scrollable", sx=_MENU)
        self._cluster = Text(look="muted", sizing_mode=None, align="center")
        self._address = AddressBar(margin=0, asked=session.paints_asked, align="center")
        self.page = self._frame()

        session.param.watch(lambda _: self._notice.show(*session.message), "message")
        session.param.watch(lambda _: session.tell(""), "page", precedence=0)
        session.param.watch(lambda _: self._draw(), "page", precedence=1)
        session.param.watch(self._write_address, links.LINKED, precedence=9)
        session.param.watch(lambda e: self._address.param.update(asked=e.new), "paints_asked")
        self._address.param.watch(lambda event: session.painted(event.new), "painted")
        self._address.on_msg(self._went_back)
        self._menu.param.watch(self._menu_chosen, "active")
        self.page.param.watch(lambda e: session.remember("theme", e.new and "dark"), "dark_theme")
        session.every(3, self._show_cluster)
        self._draw()
        self._show_cluster()
        self._write_address()

    def _frame(self) -> pmui.Page:
        status = [self._address, self._cluster]
        if services.signed_in():
            name = Text(self.session.visitor.name, sizing_mode=None, align="center")
            status += [name, pmui.Button(label="Sign out", href="./logout", variant="text")]
        return pmui.Page(
            title="ruinlab",
            site_url="",
            header=[row(self._menu, pn.HSpacer(), *status, styles={"gap": "16px"})],
            busy_indicator="circular",
            main=[
                column(
                    self._notice,
                    self._body,
                    sizing_mode="stretch_both",
                    styles={"padding": "8px", "min-height": "0"},
                )
            ],
            theme_config=theme.MATERIAL,
            sx=_FRAME,
        )

    def _menu_chosen(self, event: param.parameterized.Event) -> None:
        self.session.page = list(PAGES)[event.new]

    def _draw(self) -> None:
        name = self.session.page
        self._menu.active = list(PAGES).index(name)
        try:
            if name not in self._built:
                self._built[name] = pn.panel(resolve_name(PAGES[name])(self.session))
                self._built[name].css_classes = [f"page-{name.lower()}"]
            self._hold_back_long_form(self._built[name])
            self._body.objects = [self._built[name]]
        except Exception as error:
            self._body.objects = [Notice(message_for(error), "failed")]

    def _hold_back_long_form(self, page: Any) -> None:
        """Each field costs the server and the browser some 25 ms, so the results come first."""
        for side in page.select(lambda part: INPUTS in part.css_classes):
            if len(side.select(pn.widgets.WidgetBase)) > _FIELDS_AT_ONCE:
                form, side.objects = side.objects, []
                self.session.when_painted(partial(side.extend, form))

    def _show_cluster(self) -> None:
        self._cluster.show(str(services.cluster().status()))

    def _went_back(self, event: Any) -> None:
        """Or forward."""
        with self.session.reporting():
            links.revisit(self.session, dict(parse_qsl(event.data["query"].removeprefix("?"))))
        self._address.returned = event.data["count"]

    def _write_address(self, *_: object) -> None:
        self._address.query = links.query(self.session)


def build_page() -> pmui.Page:
    """The whole dashboard for the visitor who is arriving, at the view that the address names."""
    services.start()
    session = Session()
    arguments = pn.state.session_args or {}
    with session.reporting():
        links.restore(session, {k: v[-1].decode(errors="replace") for k, v in arguments.items()})
    session.draft = session.draft or drafts.first_demo()
    return Shell(session).page


def warm_up() -> None:
    """Does at a server's start what its first visitor would otherwise wait for."""
    for page in PAGES.values():
        resolve_name(page)

    def load_the_latest_run() -> None:
        # Whatever fails here fails again, with a message, for the visitor who opens it.
        with suppress(Exception):
            if latest := services.store().latest():
                run = OpenRun.load(latest.id)
                example_paths(Focus(Surface.of(run.dataset, {}, None, run.resolved)))
                run.checks  # noqa: B018

    threading.Thread(target=load_the_latest_run, name="ruinlab-warm-up", daemon=True).start()
