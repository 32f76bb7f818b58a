"""`ruinlab.capital`."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from ruinlab.analysis.capital import LEVEL, TAIL_LEVEL, CapitalPlan, plan_capital
from ruinlab.api.arguments import StudyLike, parallel_map, resolved_study
from ruinlab.api.typed import level_of
from ruinlab.exhibits.capital import CapitalResult
from ruinlab.parallel import ParallelMap

if TYPE_CHECKING:
    from distributed import Client


def capital(
    study: StudyLike,
    *,
    level: float | str = LEVEL,
    tail_level: float | str = TAIL_LEVEL,
    years: int | None = None,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> CapitalResult:
    """One-year capital: the VaR and TVaR of the year's underwriting loss, and where they arise.

    Args:
        study: A `Study`, or the path of a study file, of one line or several.
        level: Of the VaR, which is the capital required. 0.995, 99.5 and "99.5%" are the same.
        tail_level: Of the TVaR, which is shared out among lines, sources and treaties.
        years: The years to simulate. By default `simulation.paths`, or else 1,000,000.
        client: A `distributed.Client` to work on.
        workers: So many local workers, in place of a client.
        scheduler: The address of a Dask scheduler, in place of a client. With none of the three
            the work is done in this thread, to the same bits.

    Returns:
        A result with `to_dict()`, the command's JSON, and `tables`: "capital", "lines",
        "sources", and where they apply "gross_lines", "treaties" and "standard_formula".

    Raises:
        RuinlabError: The study or an argument cannot be used. The message names it.

    Example:
        >>> import ruinlab
        >>> study = ruinlab.Study.model_validate({
        ...     "lines": [
        ...         {"name": "Motor", "premium": 70, "attritional": {"mean": 62, "cv": 0.09}},
        ...         {"name": "Liability", "premium": 22, "attritional": {"mean": 18, "cv": 0.2}},
        ...     ],
        ...     "dependence": {"correlation": 0.5},
        ...     "position": {"u": 20},
        ... })
        >>> found = ruinlab.capital(study, years=200_000).to_dict()
        >>> round(found["value_at_risk"]["value"]), round(found["solvency_ratio"]["value"], 1)
        (11, 1.8)
    """
    return capital_on(
        lambda _: parallel_map(client, workers, scheduler), study, level, tail_level, years
    )


def capital_on(
    mapping: Callable[[CapitalPlan], AbstractContextManager[ParallelMap]],
    study: StudyLike,
    level: float | str,
    tail_level: float | str,
    years: int | None,
) -> CapitalResult:
    """Asks for a map only once the study and the arguments are known to be sound."""
    remarks: list[str] = []
    levels = level_of(level, "level", remarks), level_of(tail_level, "tail_level", remarks)
    plan = plan_capital(resolved_study(study), *levels, years)
    with mapping(plan) as mapped:
        return CapitalResult(plan.run(mapped), remarks)
