"""The cheapest reinsurance that brings ruin back within the target.

Each way to buy more cover moves one term of one line, in steps from where it stands to the end of
its range, and cost rises along it. Where ruin is solved, every way is followed. Where it is
simulated, a quick measure on year ends says which way to follow first, and from which step.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ruinlab.analysis.optimize.goal import RETAINED_KEYS, Goal, Treaties, Trial
from ruinlab.analysis.optimize.problem import Problem, new_treaty, pose, usual_loading
from ruinlab.analysis.optimize.programme import programme_cost, with_treaties
from ruinlab.analysis.optimize.terms import by_loading, term_keys
from ruinlab.model import Company, ExcessOfLoss, Floats, Line
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval, entries_a_path
from ruinlab.simulation.company_draws import CompanyDraws
from ruinlab.simulation.intervals import Z
from ruinlab.simulation.yearly import company_at, line_years, paths_worth
from ruinlab.study import ResolvedStudy, Scenario
from ruinlab.study.prices import implied_loading

_STEPS = 16
_SIMULATED_WAYS, _SIMULATED_STEPS = 3, 3
_HALVINGS, _SIMULATED_HALVINGS = 11, 4
_CLOSER_LOOK = 5
"""How many times the paths a way gets, at most, if it seems enough but is not surely so."""
# For a trial, and for the quick measure: the claims, and the fewest and most ruins at the target.
_TRIAL, _QUICK = (3e7, 50, 200), (6e6, 20, 100)


@dataclass(frozen=True)
class Cover:
    line: str
    place: int
    treaties: Treaties
    """The line's whole programme."""
    extra_cost: float
    """A year's expected payments to reinsurers, beyond today's."""
    extra_profit_given_up: float
    """The same less expected recoveries: what the remedy costs in the long run."""
    ruin: Interval
    paths: int
    """Behind `ruin`, which is exact where there are none."""
    loading: float | None
    """Assumed for a treaty that the line does not have."""
    several_lines: bool


@dataclass(frozen=True, eq=False)
class _Way:
    problem: Problem
    """Of one term."""
    loading: float | None
    now: tuple[float, float]
    """The line's cost and profit given up, as it stands."""

    @cached_property
    def shares(self) -> list[float]:
        """Along the term's range, from today's cover to the most."""
        (term,), treaties = self.problem.terms, self.problem.line.programme.treaties
        end = float(term.key not in RETAINED_KEYS)
        start = term.share_of(getattr(treaties[term.treaty], term.key))
        return np.linspace(start if self.loading is None else 1 - end, end, _STEPS + 1).tolist()

    def at(self, share: float) -> Treaties | None:
        (term,) = self.problem.terms
        return self.problem.programme({term: term.at(share, self.problem.digits)})

    def on(self, paths: int) -> "_Way":
        evaluator = replace(self.problem.evaluator, paths=paths)
        return replace(self, problem=replace(self.problem, evaluator=evaluator))


def cheapest_cover(
    resolved: ResolvedStudy,
    parallel_map: ParallelMap = serial_map,
    scenario: Scenario | None = None,
) -> Cover | None:
    """For a position over its target. None where no way that is tried surely restores it."""
    if scenario is not None:
        resolved = replace(resolved, model=scenario.model, position=scenario.position)
    ways = list(_ways(resolved))
    found = [_follow(way, 1, parallel_map) for way in ways if not way.problem.simulates]
    if simulated := [way for way in ways if way.problem.simulates]:
        promising = _promising(simulated, parallel_map)[:_SIMULATED_WAYS]
        found.append(next(filter(None, (_follow(*p, parallel_map) for p in promising)), None))
    return min(filter(None, found), key=lambda cover: cover.extra_profit_given_up, default=None)


def _follow(way: _Way, first: int, parallel_map: ParallelMap) -> Cover | None:
    """Finds a step that is enough, looking from this one, and halves the gap from today's."""
    resolved, evaluator, shares = way.problem.resolved, way.problem.evaluator, way.shares

    @cache
    def measured(treaties: Treaties | None) -> list[Trial]:
        return evaluator.measure([] if treaties is None else [treaties], parallel_map)

    def if_enough(treaties: Treaties | None, end: str = "high") -> Trial | None:
        target = resolved.position.target
        return next((t for t in measured(treaties) if getattr(t.ruin, end) <= target), None)

    steps = range(first, len(shares))[: _SIMULATED_STEPS if evaluator.paths else None]
    if (step := next((k for k in steps if if_enough(way.at(shares[k]))), None)) is None:
        seeming = [k for k in steps if if_enough(way.at(shares[k]), "value")]
        more = min(resolved.paths, _CLOSER_LOOK * _paths(resolved, *_TRIAL))
        again = seeming and 0 < evaluator.paths < more
        return _follow(way.on(more), seeming[0], parallel_map) if again else None
    short, enough = shares[0], shares[step]
    for _ in range(_SIMULATED_HALVINGS if evaluator.paths else _HALVINGS):
        middle = (short + enough) / 2
        short, enough = (short, middle) if if_enough(way.at(middle)) else (middle, enough)
    trial = if_enough(way.at(enough))
    assert trial and trial.ruin
    return Cover(
        resolved.line_names[evaluator.place],
        evaluator.place,
        trial.treaties,
        trial.premium - way.now[0],
        trial.profit_given_up - way.now[1],
        trial.ruin,
        evaluator.paths,
        way.loading,
        len(resolved.line_names) > 1,
    )


def _promising(ways: list[_Way], parallel_map: ParallelMap) -> list[tuple[_Way, int]]:
    """Each way with a step: those that seem to save the missing capital, the cheapest first.

    Then come the others, by how near they get. The capital is that for the year ends of
    independent years without returns or a plan, for which only one line need be simulated again.
    """
    first = ways[0].problem
    resolved, here = first.resolved, first.resolved.position
    treaties_now = resolved.company.lines[first.evaluator.place].programme.treaties
    (ruin,) = (trial.ruin for trial in first.evaluator.measure([treaties_now], parallel_map))
    assert ruin is not None
    surely = here.target - Z * math.sqrt(here.target / first.evaluator.paths)
    company, seed = company_at(resolved.model, here.theta), first.evaluator.seed
    paths = _paths(resolved, *_QUICK)
    years = range(paths * math.ceil(resolved.grid.horizon))
    drawn = CompanyDraws(company, seed).draw(years)

    def lost(company: Company, place: int) -> Floats:
        return line_years(company, place, years, seed, drawn).underwriting_loss(
            company.lines[place]
        )

    def needed(losses: Floats, chance: float = surely) -> float:
        return float(np.quantile(losses.reshape(paths, -1).cumsum(1).max(1), 1 - chance))

    by_line = [lost(company, place) for place in range(len(company.lines))]
    total, ranked = np.sum(by_line, axis=0), []
    before = needed(total)
    missing = before - needed(total, ruin.value)
    for way in ways:
        place, steps = way.problem.evaluator.place, []
        for step, treaties in enumerate(map(way.at, way.shares)):
            if not step or treaties is None:
                continue
            varied = Company.of(with_treaties(company, place, treaties))
            saved = before - needed(total - by_line[place] + lost(varied, place))
            cost = programme_cost(varied.lines[place])[1] - way.now[1]
            steps.append((max(missing - saved, 0.0), cost, step))
            if saved >= missing or saved < -0.02 * abs(before):
                break
        ranked += [(min(steps), way)] if steps else []
    return [(way, best[2]) for best, way in sorted(ranked, key=lambda pair: pair[0])]


def _paths(resolved: ResolvedStudy, claims: float, fewest: int, most: int) -> int:
    target, entries = (
        resolved.position.target,
        entries_a_path(resolved.model, resolved.grid.horizon),
    )
    paths = paths_worth(claims, entries, round(fewest / target), round(most / target))
    return max(min(paths, resolved.paths), round(10 / target))


def _ways(resolved: ResolvedStudy) -> Iterator[_Way]:
    theta, paths = resolved.position.theta, _paths(resolved, *_TRIAL)
    for name, line in zip(
        resolved.line_names, company_at(resolved.model, theta).lines, strict=True
    ):
        loadings = [t.loading for t in line.programme.treaties if t.loading is not None]
        loading = max([usual_loading(theta), *loadings])
        # A quote that no claim reaches gives no price at other terms, and so no way.
        quotes = (
            p
            for t, p in zip(line.programme.treaties, line.prices, strict=True)
            if t.premium is not None
        )
        if any(implied_loading(price) is None for price in quotes):
            continue
        for treaties, term in _terms(line, loading):
            goal = Goal.model_validate({"objective": "ruin", "line": name, "vary": [term]})
            assumed = loading if len(treaties) > len(line.programme) else None
            way = _Way(pose(resolved, goal, treaties), assumed, programme_cost(line))
            yield way.on(paths) if way.problem.simulates else way


def _terms(line: Line, loading: float) -> Iterator[tuple[Treaties, str]]:
    treaties = line.programme.treaties
    layers = {k: t for k, t in enumerate(treaties) if isinstance(t, ExcessOfLoss)}
    for k, treaty in enumerate(treaties):
        # Moving the joint between two layers buys no more cover.
        if not any(
            math.isclose(t.top, layers[k].retention) for t in layers.values() if k in layers
        ):
            yield treaties, f"{k}.{term_keys(type(treaty))[0]}"
        if getattr(treaty, "limit", None) and (
            k not in layers or layers[k].top == max(t.top for t in layers.values())
        ):
            yield treaties, f"{k}.limit"
    if line.claims and not layers:
        # The others then see less of each claim than they were quoted for.
        unquoted = by_loading(line).treaties
        yield (new_treaty("excess_of_loss", line, loading), *unquoted), "0.retention"
    if line.attritional and not any(t.kind == "stop_loss" for t in treaties):
        yield (*treaties, new_treaty("stop_loss", line, loading)), f"{len(treaties)}.retention"
