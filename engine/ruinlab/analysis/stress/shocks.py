"""What if: standard shocks to claims, premium and interest, one at a time."""

from dataclasses import dataclass, replace

from pydantic import Field

from ruinlab.analysis.compare.wording import points
from ruinlab.analysis.ruin.scenarios import Swept
from ruinlab.analysis.ruin.verdict import Verdict, judge
from ruinlab.analysis.stress.trials import Trial, affordable_paths, claims_a_path, run_trials
from ruinlab.formatting import percent, percent_with_interval, scenario_text
from ruinlab.model import Value
from ruinlab.model.value import Number
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval
from ruinlab.study import ResolvedStudy

METHOD = (
    "Each shock is applied alone, up and down, on the run's own random numbers. A shock to claims "
    "leaves the premium and the treaties' terms and prices at their amounts. A treaty priced by "
    "commission follows a shock to the premium."
)


class Shocks(Value):
    """The size of each shock. One of 0 is left out."""

    claim_size: Number = Field(default=0.1, ge=0, lt=1, description="Every claim, by this share")
    claim_rate: Number = Field(default=0.1, ge=0, lt=1, description="Claims a year, by this share")
    premium: Number = Field(default=0.05, ge=0, lt=1, description="The premium, by this share")
    interest: Number = Field(default=0.01, ge=0, le=0.5, description="Interest, by this much")


@dataclass(frozen=True)
class Outcome:
    psi: Interval
    capital: Interval
    verdict: Verdict


@dataclass(frozen=True)
class Swing:
    """One input moved each way by `size`. `input` is a field of `Shocks`."""

    input: str
    size: float
    down: Outcome
    up: Outcome

    @property
    def name(self) -> str:
        return self.input.replace("_", " ").capitalize()

    @property
    def amount(self) -> str:
        if self.input != "interest":
            return percent(self.size)
        return f"{points(self.size)[1:]} point{'s' * (self.size != 0.01)}"

    @property
    def sides(self) -> tuple[tuple[str, Outcome], tuple[str, Outcome]]:
        """Each way with its label, such as "Premium −5%"."""
        return (f"{self.name} −{self.amount}", self.down), (f"{self.name} +{self.amount}", self.up)


@dataclass(frozen=True)
class Tornado:
    base: Outcome
    swings: tuple[Swing, ...]
    """The widest in ruin probability first."""
    u: float
    horizon: float
    target: float
    unit: str
    paths: int
    notes: tuple[str, ...]

    @property
    def summary(self) -> str:
        sides = [side for swing in self.swings for side in swing.sides]
        if not sides:
            return "No shock was applied."
        label, worst = max(sides, key=lambda side: (side[1].psi.value, side[1].capital.value))
        breaches = sum(outcome.verdict is Verdict.BREACHED for _, outcome in sides)
        return (
            f"The worst shock is {label.lower()}, under which the probability of ruin is "
            f"{percent_with_interval(*worst.psi)}. The target is breached under "
            f"{breaches or 'none'} of the {len(sides)} shocks."
        )


class StressTest:
    """The simulations of a tornado. Nothing runs until `run`."""

    def __init__(
        self,
        resolved: ResolvedStudy,
        swept: Swept,
        shocks: Shocks | None = None,
        paths: int | None = None,
    ) -> None:
        self._resolved, self._swept = resolved, swept
        self._sizes = {name: size for name, size in shocks or Shocks() if size}
        base = Trial.of(resolved, swept)
        moves = [(name, sign * size) for name, size in self._sizes.items() for sign in (-1, 1)]
        self._trials = [base, *(_shocked(base, name, move) for name, move in moves)]
        self.paths = paths or affordable_paths(self._trials, resolved.paths)

    @property
    def claims(self) -> float:
        return claims_a_path(self._trials) * self.paths

    def run(self, parallel_map: ParallelMap = serial_map) -> Tornado:
        study, position = self._resolved.study, self._resolved.position
        base, *shocked = (
            Outcome(found.psi, found.capital, judge(found.psi.low, found.psi.high, position.target))
            for found in run_trials(self._trials, self.paths, study.simulation.seed, parallel_map)
        )
        swings = map(Swing, self._sizes, self._sizes.values(), shocked[::2], shocked[1::2])
        return Tornado(
            base=base,
            swings=tuple(sorted(swings, key=_width, reverse=True)),
            u=position.u,
            horizon=study.grid.horizon,
            target=position.target,
            unit=study.unit,
            paths=self.paths,
            notes=self._notes(),
        )

    def _notes(self) -> tuple[str, ...]:
        notes, paths = [], self._resolved.paths
        if self._swept:
            notes.append(f"The scenario of the sweep is {scenario_text(self._swept)}.")
        elif self._resolved.sweep:
            notes.append("The study's own values were stressed, not the scenarios of its sweep.")
        if self.paths != paths:
            notes.append(
                f"The shocks were simulated on {self.paths:,} paths; the study has {paths:,}."
            )
        if self._resolved.position.target * self.paths < 1:
            notes.append("There are too few paths to tell the capital that meets the target.")
        return tuple(notes)


def _shocked(base: Trial, name: str, move: float) -> Trial:
    model, premium = base.model, base.premium
    if name == "interest":
        earning = model.investment.model_copy(update={"interest": model.investment.interest + move})
        return replace(base, model=replace(model, investment=earning))
    if name == "claim_size":
        model = model.with_claims_scaled(1 + move)
    elif name == "claim_rate":
        model = replace(model, arrivals=model.arrivals.at_rate(model.arrivals.rate * (1 + move)))
    else:
        premium *= 1 + move
    return replace(base, model=model, position=replace(base.position, theta=model.loading(premium)))


def _width(swing: Swing) -> tuple[float, float]:
    up, down = swing.up, swing.down
    return abs(up.psi.value - down.psi.value), abs(up.capital.value - down.capital.value)
