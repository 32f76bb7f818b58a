"""`ruinlab capital`: one-year capital, and where it comes from."""

from contextlib import nullcontext
from typing import Annotated, Any

from ruinlab.cli.options import AsJson, Scheduler, StudyFile, Workers, option
from ruinlab.cli.output import show

# Fewer are done before workers would have started.
_CLAIMS_WORTH_WORKERS = 4e8


def capital(
    study: StudyFile,
    level: Annotated[str, option("P", "Of the VaR, which is the capital required.")] = "0.995",
    tail_level: Annotated[str, option("P", "Of the TVaR, which is shared out.")] = "0.99",
    years: Annotated[
        int | None, option("N", "Years to simulate. Default: simulation.paths, or 1,000,000.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """One-year capital, the solvency ratio, and what each line and source contributes."""
    from ruinlab.api.capital import capital_on
    from ruinlab.parallel import serial_map

    def mapping(plan: Any) -> Any:
        if not (workers or scheduler or plan.claims > _CLAIMS_WORTH_WORKERS):
            return nullcontext(serial_map)
        from ruinlab.cli.progress import cluster_map

        return cluster_map("Simulating years", workers, scheduler)

    show(capital_on(mapping, study, level, tail_level, years), as_json)
