"""What would a shock do to the position? Standard shocks, one at a time."""

from dataclasses import dataclass, replace

from pydantic import Field

from ruinlab.analysis.ruin.scenarios import Swept
from ruinlab.analysis.trials import Outcome, Trial, Trials
from ruinlab.model import Value
from ruinlab.model.value import Number
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.study import ResolvedStudy


class Shocks(Value):
    """The size of each shock. One of 0 is left out."""

    claim_size: Number = Field(default=0.1, ge=0, lt=1, description="Every claim, by this share")
    claim_rate: Number = Field(default=0.1, ge=0, lt=1, description="Claims a year, by this share")
    premium: Number = Field(default=0.05, ge=0, lt=1, description="The premium, by this share")
    interest: Number = Field(default=0.01, ge=0, le=0.5, description="Interest, by this much")


@dataclass(frozen=True)
class Swing:
    """One input, a field of `Shocks`, and the outcome of each move of it."""

    input: str
    outcomes: dict[float, Outcome]


@dataclass(frozen=True)
class Stresses:
    resolved: ResolvedStudy
    swept: Swept
    paths: int
    base: Outcome
    swings: tuple[Swing, ...]
    """The widest in ruin probability first."""


class StressTest:
    """The simulations of a stress test. Nothing runs until `run`."""

    def __init__(
        self,
        resolved: ResolvedStudy,
        swept: Swept,
        shocks: Shocks | None = None,
        paths: int | None = None,
    ) -> None:
        self._resolved, self._swept = resolved, swept
        self._moves = {name: (-size, size) for name, size in shocks or Shocks() if size}
        base = Trial.of(resolved, swept)
        shocked = (_shocked(base, name, x) for name, moves in self._moves.items() for x in moves)
        self._trials = Trials([base, *shocked], resolved, paths)
        self.claims = self._trials.claims

    def run(self, parallel_map: ParallelMap = serial_map) -> Stresses:
        base = next(found := iter(self._trials.run(parallel_map)))
        swings = [Swing(name, {x: next(found) for x in xs}) for name, xs in self._moves.items()]
        swings.sort(key=_width, reverse=True)
        return Stresses(self._resolved, self._swept, self._trials.paths, base, tuple(swings))


def _shocked(base: Trial, name: str, move: float) -> Trial:
    model, premium = base.model, base.premium
    if name == "interest":
        earning = model.investment.model_copy(update={"interest": model.investment.interest + move})
        return replace(base, model=replace(model, investment=earning))
    if name == "claim_size":
        model = model.with_claims_scaled(1 + move)
    elif name == "claim_rate":
        model = model.with_rate_scaled(1 + move)
    else:
        premium *= 1 + move
    return replace(base, model=model, position=replace(base.position, theta=model.loading(premium)))


def _width(swing: Swing) -> tuple[float, float]:
    down, up = swing.outcomes.values()
    return abs(up.psi.value - down.psi.value), abs(up.capital.value - down.capital.value)
