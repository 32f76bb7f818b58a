"""The cheapest reinsurance that brings ruin back within the target.

Each way to buy more cover moves one term of one line, from where it stands to the end of its
range. Cost rises along the way, so all ways are walked together, the cheapest step first, and the
walk ends when none could undercut the best that has been found.
"""

import heapq
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ruinlab.analysis.optimize.goal import Goal, Treaties, Trial
from ruinlab.analysis.optimize.problem import Problem, new_treaty, pose, usual_loading
from ruinlab.analysis.optimize.programme import programme_cost
from ruinlab.analysis.optimize.terms import RETAINED_KEYS, term_keys
from ruinlab.errors import StudyError
from ruinlab.model import ExcessOfLoss, Line
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval
from ruinlab.simulation.yearly import company_at
from ruinlab.study import ResolvedStudy, Scenario

_STEPS, _HALVINGS = 10, 4
# Simulated at the target for each programme tried; the interval is then ±14%.
_RUINS = 200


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


def cheapest_cover(
    resolved: ResolvedStudy,
    parallel_map: ParallelMap = serial_map,
    scenario: Scenario | None = None,
) -> Cover | None:
    """None where no way that is tried surely restores the target."""
    if scenario is not None:
        resolved = replace(resolved, model=scenario.model, position=scenario.position)
    target, best = resolved.position.target, None
    ways = list(_ways(resolved))
    walks = [_walk(problem, parallel_map) for problem, _ in ways]
    queue = [(-math.inf, k) for k in range(len(ways))]
    while queue and (best is None or queue[0][0] < best[0]):
        _, k = heapq.heappop(queue)
        if (step := next(walks[k], None)) is not None:
            floor, trial = step
            _, now = _costs_now(ways[k][0])
            heapq.heappush(queue, (floor - now, k))
            found = trial.profit_given_up - now, k, trial
            if trial.ruin and trial.ruin.high <= target and (best is None or found[0] < best[0]):
                best = found
    if best is None:
        return None
    _, k, trial = best
    (problem, loading), evaluator = ways[k], ways[k][0].evaluator
    if 0 < evaluator.paths < resolved.paths:
        # On the study's own paths, so that a run of the new study shows this very figure.
        evaluator = replace(evaluator, paths=resolved.paths)
        (trial,) = evaluator.measure([trial.treaties], parallel_map)
    assert trial.ruin is not None
    cost, given_up = _costs_now(problem)
    return Cover(
        resolved.line_names[evaluator.place],
        evaluator.place,
        trial.treaties,
        trial.premium - cost,
        trial.profit_given_up - given_up,
        trial.ruin,
        evaluator.paths,
        loading,
        len(resolved.line_names) > 1,
    )


def _costs_now(problem: Problem) -> tuple[float, float]:
    model, position = problem.resolved.model, problem.resolved.position
    return programme_cost(company_at(model, position.theta).lines[problem.evaluator.place])


def _ways(resolved: ResolvedStudy) -> Iterator[tuple[Problem, float | None]]:
    """Each as a problem of one term, with the loading that it assumes."""
    target = resolved.position.target
    for name, line in zip(resolved.line_names, resolved.company.lines, strict=True):
        loadings = [t.loading for t in line.programme.treaties if t.loading is not None]
        loading = max([usual_loading(resolved.position.theta), *loadings])
        for treaties, term in _terms(line, loading):
            # A quote that no claim reaches, say, gives no price at other terms.
            with suppress(StudyError):
                goal = Goal.model_validate({"objective": "ruin", "line": name, "vary": [term]})
                problem = pose(resolved, goal, treaties)
                if problem.evaluator.runs_paths and problem.by_loading:
                    paths = max(min(round(_RUINS / target), resolved.paths), round(10 / target))
                    problem = replace(problem, evaluator=replace(problem.evaluator, paths=paths))
                yield problem, loading if len(treaties) > len(line.programme) else None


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
        yield (new_treaty("excess_of_loss", line, loading), *treaties), "0.retention"
    if line.attritional and not any(t.kind == "stop_loss" for t in treaties):
        yield (*treaties, new_treaty("stop_loss", line, loading)), f"{len(treaties)}.retention"


def _walk(problem: Problem, parallel_map: ParallelMap) -> Iterator[tuple[float, Trial]]:
    """Each programme that is tried, after the least that any still to come could cost."""
    (term,), target = problem.terms, problem.resolved.position.target
    end = float(term.key not in RETAINED_KEYS)
    start = term.share_of(getattr(problem.line.programme.treaties[term.treaty], term.key))
    if len(problem.line.programme) > len(problem.written):
        start = 1 - end
    (floor, short), tried = (-math.inf, start), set()

    def measure(share: float) -> Trial | None:
        treaties = problem.programme({term: term.at(share, problem.digits)})
        if treaties is None or treaties in tried:
            return None
        tried.add(treaties)
        return problem.evaluator.measure([treaties], parallel_map)[0]

    for enough in np.linspace(start, end, _STEPS + 1)[1:].tolist():
        if (trial := measure(enough)) is None:
            continue
        if trial.ruin and trial.ruin.high <= target:
            yield floor, trial
            break
        floor, short = trial.profit_given_up, enough
        yield floor, trial
    else:
        return
    for _ in range(_HALVINGS * (1 if problem.simulates else 2)):
        if (trial := measure(middle := (short + enough) / 2)) is None:
            return
        if trial.ruin and trial.ruin.high <= target:
            enough = middle
        else:
            floor, short = trial.profit_given_up, middle
        yield floor, trial
