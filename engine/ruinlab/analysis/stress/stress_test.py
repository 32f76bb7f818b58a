"""Each shock alone; then how far each must go to breach the target, or what would mend a breach."""

import math
from dataclasses import dataclass, replace

from ruinlab.analysis.crossings import USUAL_ROUNDS, Search, crossings
from ruinlab.analysis.remedies import COST_OF_CAPITAL, Remedy, remedies
from ruinlab.analysis.ruin import Swept
from ruinlab.analysis.stress.shocks import Shock, Shocks, gross_loss, shocks_for
from ruinlab.analysis.trials import Outcome, Trial, Trials
from ruinlab.model import Support, features
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval
from ruinlab.study import ResolvedStudy

SUPPORT = Support("The stress test", *features.ONE_LINE, *features.COMPANY)


@dataclass(frozen=True)
class Swing:
    shock: Shock
    outcomes: dict[float, Outcome]
    """By move."""
    base: Outcome
    """With no shock, and by the same method as the `outcomes`."""
    net_loss: float = 0.0
    """Of an event."""
    breaching: Interval | None = None
    """The size of the adverse move at which ruin reaches the target."""


@dataclass(frozen=True)
class Stresses:
    resolved: ResolvedStudy
    swept: Swept
    paths: int
    """Of whatever was simulated."""
    base: Outcome
    swings: tuple[Swing, ...]
    """The widest in ruin probability first."""
    remedies: tuple[Remedy, ...] = ()


class StressTest:
    """Nothing runs until `run`. Without `reverse`, it is the shocks alone."""

    def __init__(
        self,
        resolved: ResolvedStudy,
        swept: Swept,
        shocks: Shocks | None = None,
        paths: int | None = None,
        reverse: bool = True,
        cost_of_capital: float = COST_OF_CAPITAL,
    ) -> None:
        self._resolved, self._swept = resolved, swept
        self._reverse, self._cost_of_capital = reverse, cost_of_capital
        base = self._base = Trial.of(resolved, swept)
        SUPPORT.check(base.model)
        self._shocked = {
            shock: [shock.applied(base, move) for move in shock.moves]
            for shock in shocks_for(resolved, base, shocks or Shocks())
        }
        self._all = [base, *(trial for trials in self._shocked.values() for trial in trials)]
        exact = paths is None and base.solvable
        self._trials = replace(Trials.suiting(self._all, resolved, paths), exact=exact)
        searches = reverse * USUAL_ROUNDS * len(self._shocked)
        self.shock_claims = self._trials.claims(self._all)
        self.search_claims = searches * self._trials.claims([base])

    def run(self, parallel_map: ParallelMap = serial_map) -> Stresses:
        return self.followed_up(self.shocks_alone(parallel_map), parallel_map)

    def shocks_alone(self, parallel_map: ParallelMap) -> Stresses:
        outcomes = self._trials.run(self._all, parallel_map, with_capital=True)
        found = dict(zip(self._all, outcomes, strict=True))
        base = simulated = found[self._base]
        if not base.paths and any(outcome.paths for outcome in found.values()):
            (simulated,) = replace(self._trials, exact=False).run([self._base], parallel_map)
        swings = [
            Swing(
                shock,
                {move: found[trial] for move, trial in zip(shock.moves, trials, strict=True)},
                simulated if found[trials[-1]].paths else base,
                trials[-1].loss,
            )
            for shock, trials in self._shocked.items()
        ]
        swings.sort(key=_width, reverse=True)
        return Stresses(self._resolved, self._swept, self._trials.paths, base, tuple(swings))

    def followed_up(self, found: Stresses, parallel_map: ParallelMap) -> Stresses:
        """With the reverse stress test if ruin is under the target, and else with the remedies."""
        base = found.base
        if not self._reverse or base.assumed:
            return found
        if base.psi.value > base.target:
            terms = self._base, base, self._trials, self._cost_of_capital
            return replace(found, remedies=remedies(*terms, parallel_map))
        searches = {
            swing.shock: self._search(swing)
            for swing in found.swings
            if swing.shock.input not in ("interest", "event")
        }
        sizes = crossings([*searches.values()], self._trials, parallel_map)
        breaching = dict(zip(searches, sizes, strict=True))
        value, low, high = (max(base.u - end, 0.0) for end in base.capital)
        for shock in self._shocked:
            if shock.input == "event":
                line = shock.struck(self._base)
                breaching[shock] = Interval(*(gross_loss(line, net) for net in (value, high, low)))
        swings = (replace(swing, breaching=breaching.get(swing.shock)) for swing in found.swings)
        return replace(found, swings=tuple(swings))

    def _search(self, swing: Swing) -> Search:
        shock, size = swing.shock, abs(swing.shock.adverse)

        def trial(move: float) -> Trial:
            return shock.applied(self._base, math.copysign(move, shock.adverse))

        seen = {0.0: swing.base, size: swing.outcomes[shock.adverse]}
        return Search(trial, size, shock.farthest, seen)


def _width(swing: Swing) -> tuple[float, float]:
    *_, one, other = swing.base, *swing.outcomes.values()
    return abs(one.psi.value - other.psi.value), abs(one.capital.value - other.capital.value)
