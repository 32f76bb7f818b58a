"""All that a report draws on, from the store and the cluster."""

from dataclasses import replace

from ruinlab.analysis.capital import plan_capital, quick_capital
from ruinlab.analysis.compare import compare
from ruinlab.analysis.fit import compare_severities
from ruinlab.analysis.ruin import Focus, PositionResult, Surface, choose_scenario, self_checks
from ruinlab.analysis.stress import Shocks, rival_severities
from ruinlab.errors import NoSolverError
from ruinlab.exhibits.capital import CapitalResult
from ruinlab.model import Company
from ruinlab.parallel import ParallelMap
from ruinlab.store import Store
from ruinlab_dashboard import reviews
from ruinlab_dashboard.viewpoint import Viewpoint

_FEWEST_YEARS, _MOST_YEARS = 20_000, 1_000_000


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
        at = self.resolved.scenario_at(self.swept)
        self.scenario = replace(self.resolved, model=at.model, position=at.position)
        """The study as if it had only the scenario that the report is about."""
        self.position = PositionResult.of(self.dataset.sel(self.swept))
        surface = Surface.of(self.dataset, self.swept, seen.horizon, self.resolved)
        self.focus = Focus(surface, seen.selection)
        self.earlier = store.find(earlier_id) if earlier_id else None
        self.comparison, self._why, self._stress, self._capital = None, None, None, None
        self._paths, parts = paths, []
        if earlier_id:
            self.comparison = compare(store.dataset(earlier_id), self.dataset, self.swept)
            if why:
                ids = earlier_id, run_id
                self._why = reviews.attribution(store, ids, self.comparison, paths)
        if shocks is not None:
            alone, self._stress = reviews.stress_test(store, run_id, self.swept, shocks, paths)
            parts.append(alone.claims)
        if isinstance(at.model, Company):
            # As the Capital page has it, unless the study asks for too few or very many years.
            asked = self.resolved.written.simulation.paths
            years = asked and min(max(asked, _FEWEST_YEARS), _MOST_YEARS)
            self._capital = plan_capital(self.scenario, years=years)
        self.claims = sum(parts + [x.claims for x in (self._why, self._stress, self._capital) if x])

    def gather(self, parallel_map: ParallelMap) -> None:
        """The parts that take time."""
        if "warnings" not in self.dataset.attrs:  # The run is older than they are.
            self.position = replace(self.position, warnings=self.resolved.warnings)
        self.checks = self_checks(self.dataset, self.resolved)
        self.waterfall = self._why.run(parallel_map) if self._why else None
        self.stresses = self._stress.run(parallel_map) if self._stress else None
        self.capital = (
            CapitalResult(self._capital.run(parallel_map))
            if self._capital
            else quick_capital(self.resolved, self.swept, parallel_map)
        )
        self.severities, self.rivals = None, None
        if any(line.claims and line.claims.data for line in self.resolved.sources):
            try:
                self.severities = compare_severities(self.scenario, parallel_map=parallel_map)
            except NoSolverError:
                self.rivals = rival_severities(self.resolved, self.swept, self._paths, parallel_map)
