"""`ruinlab aggregate`: what a year's claims can cost, gross, ceded and net."""

from typing import Annotated, Any, Literal

from ruinlab.cli.options import AsJson, StudyFile, option
from ruinlab.cli.output import show


def _numbers(text: str) -> Any:
    return option("LIST", f"{text}, separated by commas.")


def aggregate(
    study: StudyFile,
    line: Annotated[str | None, option("NAME", "The line, where there are several.")] = None,
    levels: Annotated[str, _numbers("Levels of VaR and TVaR")] = "0.5,0.9,0.95,0.99,0.995",
    return_periods: Annotated[str, _numbers("Return periods in years")] = "10,25,50,100,200",
    retentions: Annotated[str, _numbers("Retentions to give stop-loss premiums for")] = "",
    method: Annotated[
        Literal["fft", "panjer", "simulation", "all"],
        option(None, "How to add up a year; all sets the three side by side."),
    ] = "fft",
    years: Annotated[
        int | None, option("N", "Years to simulate. Default: about 20 million claims.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """The distribution of a year's total claims: gross, ceded and net.

    The grid is chosen and refined for each figure, and each comes with its error.
    """
    flags = {key: value for key, value in locals().items() if key != "as_json"}
    from ruinlab.api.aggregate import aggregate

    show(aggregate(**flags), as_json)
