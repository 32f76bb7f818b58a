"""All that a report draws on, from the store and the cluster."""

from ruinlab.analysis.compare import Attribution, compare
from ruinlab.analysis.ruin import PositionResult, choose_scenario, self_checks
from ruinlab.analysis.stress import Shocks, StressTest
from ruinlab.parallel import ParallelMap
from ruinlab.store import Store
from ruinlab_dashboard.plots.focus import Focus, Plane
from ruinlab_dashboard.viewpoint import Viewpoint


class Evidence:
    """Without `shocks` there is no stress test, and without `why` no split of the change."""

    def __init__(
        self,
        store: Store,
        run_id: str,
        earlier_id: str | None,
        seen: Viewpoint,
        shocks: Shocks | None,
        why: bool = True,
        paths: int | None = None,
    ) -> None:
        self.record, self.notes = store.find(run_id), store.notes.of(run_id)
        self.dataset, self.resolved = store.dataset(run_id), store.resolved(run_id)
        self.swept = choose_scenario(self.dataset, seen.swept)
        self.model = self.resolved.model_at(self.swept)
        self.position = PositionResult.of(self.dataset.sel(self.swept))
        plane = Plane.of(self.dataset, self.swept, seen.horizon, self.resolved)
        self.focus = Focus(plane, seen.selection)
        self.earlier, self.comparison, self._attribution = None, None, None
        if earlier_id:
            self.earlier = store.find(earlier_id)
            self.comparison = compare(store.dataset(earlier_id), self.dataset, self.swept)
            if why:
                both = store.resolved(earlier_id), self.resolved
                self._attribution = Attribution(self.comparison, *both, paths)
        self._stress_test = StressTest(self.resolved, self.swept, shocks, paths) if shocks else None
        self.claims = sum(part.claims for part in (self._attribution, self._stress_test) if part)

    def gather(self, parallel_map: ParallelMap) -> None:
        """The parts that take time."""
        self.checks = self_checks(self.dataset, self.resolved)
        self.waterfall = self._attribution.run(parallel_map) if self._attribution else None
        self.stresses = self._stress_test.run(parallel_map) if self._stress_test else None
