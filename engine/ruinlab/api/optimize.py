"""`ruinlab.optimize` and `ruinlab.growth`."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruinlab.analysis.growth import study_growth
from ruinlab.analysis.optimize import Goal, find_optimum, pose
from ruinlab.api.arguments import PathLike, StudyLike, parallel_map, resolved_study
from ruinlab.exhibits.growth import GrowthResult
from ruinlab.exhibits.optimize import OptimizeResult, headline
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.store.exporting import check_writable, write_study
from ruinlab.study.messages import as_study_error

if TYPE_CHECKING:
    from distributed import Client


def optimize(
    study: StudyLike,
    *,
    objective: str = "capital",
    line: str | None = None,
    ultimate: bool = False,
    level: float | None = None,
    risk_aversion: float | None = None,
    vary: str | Sequence[str] = (),
    budget: float | None = None,
    max_ruin: float | None = None,
    min_retention: float | None = None,
    loading: float | None = None,
    paths: int | None = None,
    output: PathLike | None = None,
    force: bool = False,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> OptimizeResult:
    """The best reinsurance: a search of retentions, limits and shares within hard constraints.

    Args:
        study: A `Study`, or the path of a study file.
        objective: The least "capital", "ruin", or "var" or "tvar" of a year's net cost; or the
            greatest "adjustment" coefficient, exponential "utility" or log "growth".
        line: Among several lines, the one whose treaties are searched. They are judged by the
            whole company's result.
        ultimate: Whether ruin and capital are those of ultimate ruin, not of the horizon.
        level: Of VaR or TVaR; 0.995 by default.
        risk_aversion: a in the utility −exp(−a × wealth); ln(1/target)/u by default.
        vary: The terms to search, with treaties counted from 0: "0.retention", "0.limit=5:50" or
            "1.ceded=0.2,0.4". By default, each treaty's main term.
        budget: The most that reinsurance may cost a year, reinstatement premiums included.
        max_ruin: The ceiling on the probability of ruin.
        min_retention: The lowest retention or line.
        loading: For a study without treaties, the loading of the layer that is tried.
        paths: Simulated for each programme. Without it, ruin by the horizon is solved exactly
            where it can be.
        output: A file for the study with the best programme; `force` lets it replace one.
        client: A `distributed.Client` to simulate on; or give `workers` or a `scheduler`. Without
            any of them the work is done in this thread, to the same bits.

    Returns:
        A result with the tables "programmes" and "frontier", and the best programme's `study`.

    Raises:
        RuinlabError: The goal does not suit the study, or no programme meets the constraints.

    Example:
        >>> import ruinlab
        >>> study = ruinlab.Study.model_validate({
        ...     "claims": {"law": "exponential", "mean": 1},
        ...     "arrivals": {"rate": 10},
        ...     "position": {"theta": 0.2, "u": 10},
        ... })
        >>> found = ruinlab.optimize(study, objective="adjustment", loading=0.4)
        >>> round(found.study.reinsurance[0].retention, 2)
        1.49
    """
    asked = locals() | {"vary": (vary,) if isinstance(vary, str) else vary}
    with parallel_map(client, workers, scheduler) as mapped:
        return best_programme(asked, mapped)


def best_programme(
    asked: Mapping[str, Any],
    mapped: ParallelMap,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> OptimizeResult:
    """`optimize` of these arguments, for a caller that has its own map and progress bar."""
    with as_study_error():
        goal = Goal(**{key: asked[key] for key in Goal.model_fields if asked[key] is not None})
    resolved, output = resolved_study(asked["study"]), asked["output"] and Path(asked["output"])
    if output:
        check_writable(resolved.written, output, asked["force"])
    problem = pose(resolved, goal)
    # The exact solvers are done before a cluster could start.
    optimum = find_optimum(problem, mapped if problem.simulates else serial_map, progress)
    if output:
        write_study(optimum.study, output, asked["force"], headline(optimum))
    return OptimizeResult(optimum, output)


def growth(study: StudyLike) -> GrowthResult:
    """The retention that makes wealth grow fastest, and insured against uninsured wealth.

    Args:
        study: A `Study`, or the path of a study file. Its `growth` table describes the buyer of
            cover; without one, that is the company at its position.

    Returns:
        A result with the tables "retentions" (the best for one year, by loading and wealth),
        "policy" (by year and wealth), "strategies" (simulated rates of growth and ruin) and
        "final_wealth" (its standard deviation, VaR and TVaR).

    Raises:
        RuinlabError: The study cannot be used. The message names the key or the feature.

    Example:
        >>> import ruinlab
        >>> study = ruinlab.Study.model_validate({
        ...     "claims": {"law": "exponential", "mean": 1},
        ...     "arrivals": {"rate": 2},
        ...     "growth": {"wealth": 12, "income": 1, "years": 2, "paths": 500},
        ... })
        >>> round(ruinlab.growth(study).to_dict()["one_year"]["best"]["retention"], 1)
        4.5
    """
    return GrowthResult(study_growth(resolved_study(study)))
