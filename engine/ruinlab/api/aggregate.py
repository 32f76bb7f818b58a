"""`ruinlab.aggregate`."""

from ruinlab.analysis import aggregate as analysis
from ruinlab.api.arguments import StudyLike, resolved_study
from ruinlab.api.typed import Numbers, level_of, several_numbers
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.aggregate import AggregateResult


def aggregate(
    study: StudyLike,
    *,
    line: str | None = None,
    levels: Numbers = analysis.LEVELS,
    return_periods: Numbers = analysis.RETURN_PERIODS,
    retentions: Numbers = (),
    method: str = "fft",
    years: int | None = None,
) -> AggregateResult:
    """The distribution of a year's total claims: gross, ceded and net, each figure with its error.

    Args:
        study: A `Study`, or the path of a study file.
        line: The name of the line, where the study has several.
        levels: The levels of VaR and TVaR. 0.995, 99.5 and "99.5%" are the same.
        return_periods: Years T, each of which gives the VaR at 1 − 1/T.
        retentions: Amounts d, each of which gives E[(S − d)⁺]. By default three round ones.
        method: "fft", "panjer", "simulation", or "all" for the three side by side.
        years: The years to simulate. By default those of about 20 million claims.

    Returns:
        A result with `to_dict()`, the command's JSON, and `tables`: "year", or with
        `method="all"` one for each side.

    Raises:
        RuinlabError: The study or an argument cannot be used. The message names it.

    Example:
        >>> import ruinlab
        >>> study = ruinlab.Study.model_validate(
        ...     {"claims": {"law": "exponential", "mean": 2}, "arrivals": {"rate": 3}}
        ... )
        >>> gross = ruinlab.aggregate(study, levels=[0.99]).to_dict()["gross"]
        >>> gross["mean"], round(gross["value_at_risk"]["0.99"], 1)
        (6.0, 21.4)
    """
    remarks: list[str] = []
    given = several_numbers(levels, "levels")
    typed = {
        "value_at_risk": {text: level_of(level, "levels", remarks) for text, level in given},
        "return_periods": dict(several_numbers(return_periods, "return_periods")),
        "stop_loss": dict(several_numbers(retentions, "retentions")),
    }
    asked = analysis.Questions(*(list(numbers.values()) for numbers in typed.values()))
    methods = [name for name in analysis.METHOD_NAMES if method in (name, "all")]
    if not methods:
        raise RuinlabError(f'The method is fft, panjer, simulation or all, not "{method}".')
    found = analysis.aggregate(
        analysis.ChosenLine.of(resolved_study(study), line), asked, methods, years
    )
    return AggregateResult(found, typed | {"tail_value_at_risk": typed["value_at_risk"]}, remarks)
