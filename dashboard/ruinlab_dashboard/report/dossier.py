"""Gathers a run's evidence from the store and the cluster, and writes it up."""

from dataclasses import dataclass
from functools import cached_property

from ruinlab.analysis.compare.comparison import Comparison, compare
from ruinlab.analysis.compare.waterfall import Attribution
from ruinlab.analysis.ruin.checks import self_checks
from ruinlab.analysis.ruin.scenarios import choose_scenario
from ruinlab.analysis.stress.shocks import Shocks, StressTest
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.store import Store
from ruinlab_dashboard.plots.focus import Focus, Plane
from ruinlab_dashboard.report import basis, results
from ruinlab_dashboard.report.evidence import Evidence
from ruinlab_dashboard.report.typesetting import typeset
from ruinlab_dashboard.viewpoint import Viewpoint

_SECTIONS = {
    "Conclusion": results.conclusion,
    "The surface": results.surface,
    "Behind the figure": results.drill_down,
    "What moved, and why": results.comparison,
    "Stress": results.stress,
    "Assumptions": basis.assumptions,
    "Claims and their fit": basis.fit,
    "Self-checks": basis.checks,
    "Notes": basis.notes,
    "Repeating this run": basis.repetition,
}


@dataclass(frozen=True)
class Dossier:
    """A report still to be written. Without `shocks` it has no stress test.

    Only the stress test and, with `why`, the split of the change by cause need a simulation.
    """

    store: Store
    run_id: str
    earlier_id: str | None
    viewpoint: Viewpoint
    shocks: Shocks | None
    why: bool = True
    paths: int | None = None

    @property
    def claims(self) -> float:
        return sum(part.claims for part in (self._attribution, self._stress_test) if part)

    def run(self, parallel_map: ParallelMap = serial_map) -> str:
        """The report's HTML."""
        store, run_id, seen = self.store, self.run_id, self.viewpoint
        dataset, resolved = store.dataset(run_id), store.resolved(run_id)
        evidence = Evidence(
            run=store.find(run_id),
            dataset=dataset,
            resolved=resolved,
            swept=self._swept,
            focus=Focus(Plane.of(dataset, self._swept, seen.horizon, resolved), seen.selection),
            checks=self_checks(dataset, resolved),
            notes=store.notes.of(run_id),
            earlier=store.find(self.earlier_id) if self.earlier_id else None,
            comparison=self._comparison,
            waterfall=self._attribution.run(parallel_map) if self._attribution else None,
            tornado=self._stress_test.run(parallel_map) if self._stress_test else None,
        )
        sections = {title: list(write(evidence)) for title, write in _SECTIONS.items()}
        return typeset(evidence.run, sections)

    @cached_property
    def _swept(self) -> dict[str, float]:
        return choose_scenario(self.store.dataset(self.run_id), self.viewpoint.swept)

    @cached_property
    def _comparison(self) -> Comparison | None:
        if self.earlier_id is None:
            return None
        before, after = map(self.store.dataset, (self.earlier_id, self.run_id))
        return compare(before, after, self._swept)

    @cached_property
    def _attribution(self) -> Attribution | None:
        if not (self.why and self.earlier_id and self._comparison):
            return None
        before, after = map(self.store.resolved, (self.earlier_id, self.run_id))
        return Attribution(self._comparison, before, after, self.paths)

    @cached_property
    def _stress_test(self) -> StressTest | None:
        if self.shocks is None:
            return None
        return StressTest(self.store.resolved(self.run_id), self._swept, self.shocks, self.paths)
