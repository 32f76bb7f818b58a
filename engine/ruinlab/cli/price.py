"""`ruinlab price`: premiums under each principle, for a claim or a year, whole or in layers."""

from typing import Annotated, Literal

from ruinlab.cli.options import AsJson, StudyFile, option
from ruinlab.cli.output import show

_LAYER = "Only this layer of each claim; the limit is its width. Repeat it for a tower."
_PRINCIPLE = (
    "pure, expected_value, variance, standard_deviation, exponential, wang, proportional_hazards,"
    " tvar or cost_of_capital. Repeat it for more. Default: all."
)
_LIMITS = (
    "Policy limits for the increased limit factors, separated by commas, the basic limit first."
    " Default: round amounts from the mean claim up."
)


def price(
    study: StudyFile,
    line: Annotated[str | None, option("NAME", "The line, where there are several.")] = None,
    per: Annotated[
        Literal["claim", "year"], option(None, "Price one claim, or a year's total.")
    ] = "claim",
    layer: Annotated[list[str] | None, option("RETENTION:LIMIT", _LAYER)] = None,
    principle: Annotated[list[str] | None, option("NAME[=VALUE]", _PRINCIPLE)] = None,
    limits: Annotated[str, option("LIST", _LIMITS)] = "",
    paths: Annotated[
        int | None, option("N", "Paths for the ruin that follows a year's premium.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Premiums for the gross claims, what layers cost, and the ruin that each premium brings."""
    flags = {key: value for key, value in locals().items() if key != "as_json"}
    from ruinlab.api.price import price

    show(price(**flags), as_json)
