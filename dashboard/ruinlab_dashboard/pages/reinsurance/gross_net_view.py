"""Gross against net on the same claims: both surfaces, their difference, and the trade."""

from functools import partial

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.optimize import GrossAndNet, gross_against_net
from ruinlab.exhibits.programme import gross_and_net_basis, gross_and_net_tiles
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard import drafts
from ruinlab_dashboard.comparison_view import ComparisonView
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Warnings
from ruinlab_dashboard.widgets.layout import column
from ruinlab_dashboard.widgets.text import Text, Tiles
from ruinlab_dashboard.widgets.work import Work

_EMPTY = "Press Compare to simulate the study with and without its treaties, on the same claims."
_STALE = "The study has changed since this comparison. Press Compare to repeat it."


class GrossNetView(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.work, self.tiles = Work(session, "draft", stale=_STALE), Tiles()
        self.surfaces, self._basis = ComparisonView(session, height=380), Text(look="muted")
        self.warnings = Warnings(session)
        self._view = column(
            self.work, self.work.showing(self.warnings, self.tiles, self._basis, self.surfaces)
        )
        self.work.clear(_EMPTY)

    def start(self) -> None:
        resolve = partial(drafts.resolved, self._session.draft)
        self.work.start("Pricing the treaties", resolve, self._run)

    def _run(self, resolved: ResolvedStudy) -> None:
        claims = 2 * resolved.paths * resolved.model.claim_rate * resolved.grid.horizon
        compute = partial(gross_against_net, resolved)
        self.work.start_on_cluster("Simulating gross and net", compute, self._show, claims=claims)

    def _show(self, both: GrossAndNet) -> None:
        self.warnings.show(both.warnings)
        self.tiles.show(gross_and_net_tiles(both))
        self.surfaces.show(both.surfaces, ("Gross", "Net"))
        self._basis.show(gross_and_net_basis(both))

    def __panel__(self) -> pn.Column:
        return self._view
