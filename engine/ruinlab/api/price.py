"""`ruinlab.price` and `ruinlab.distortion_premium`."""

from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, TypeAlias

from ruinlab.analysis.aggregate import ChosenLine
from ruinlab.analysis.price import PRINCIPLES, Layer, Per, Rule, distorted, outlook, price_list
from ruinlab.api.arguments import StudyLike, resolved_study
from ruinlab.api.typed import Numbers, several_numbers, texts
from ruinlab.compound import Estimate
from ruinlab.exhibits.price import PriceResult

LayerTerms: TypeAlias = str | tuple[float, float | None]


def price(
    study: StudyLike,
    *,
    line: str | None = None,
    per: Per = "claim",
    layer: LayerTerms | Iterable[LayerTerms] | None = None,
    principle: str | Iterable[str] | None = None,
    limits: Numbers = (),
    paths: int | None = None,
) -> PriceResult:
    """Premiums for the gross claims, what layers cost, and the ruin that each premium brings.

    Args:
        study: A `Study`, or the path of a study file.
        line: The name of the line, where the study has several.
        per: "claim" for one claim, or "year" for a year's total.
        layer: Only this layer of each claim, as (retention, limit) or "20:80", where the limit
            is its width. Several make a tower.
        principle: One or several, as "wang" or "wang=0.25". By default all nine: pure,
            expected_value, variance, standard_deviation, exponential, wang,
            proportional_hazards, tvar and cost_of_capital.
        limits: Policy limits for the increased limit factors, the basic limit first.
        paths: The paths for the ruin that follows a whole year's premium.

    Returns:
        A result with `to_dict()`, the command's JSON, and `tables`: "premiums", and where they
        apply "layers" and "limits".

    Raises:
        RuinlabError: The study or an argument cannot be used. The message names it.

    Example:
        >>> import ruinlab
        >>> study = ruinlab.Study.model_validate(
        ...     {"claims": {"law": "exponential", "mean": 2}, "arrivals": {"rate": 3}}
        ... )
        >>> priced = ruinlab.price(study, layer=(2, 4), principle="pure")
        >>> round(priced.to_dict()["premiums"]["pure"], 4)
        0.6362
    """
    rules = {text: Rule.parse(text) for text in texts(principle) or PRINCIPLES}
    layers, chosen = _layers(layer), list(dict(several_numbers(limits, "limits")).values())
    prices = price_list(
        ChosenLine.of(resolved_study(study), line), per, list(rules.values()), layers, chosen
    )
    ruin = outlook(prices, paths) if prices.whole_year else None
    return PriceResult(prices, ruin, list(rules), bool(chosen))


def distortion_premium(
    study: StudyLike,
    distortion: Callable[[Any], Any],
    *,
    line: str | None = None,
    per: Per = "claim",
    layer: LayerTerms | None = None,
) -> Estimate:
    """∫ g(S(x)) dx, where S is the survival function of one gross claim or of a year's total.

    Args:
        study: A `Study`, or the path of a study file.
        distortion: g, which rises from g(0) = 0 to g(1) = 1. It may take a number or an array.
        line: The name of the line, where the study has several.
        per: "claim" or "year".
        layer: Only this layer of each claim, as (retention, limit).

    Returns:
        An estimate with a `value`, which is infinite where the integral diverges, and an `error`.

    Raises:
        RuinlabError: The study cannot be used, or the function is no distortion.

    Example:
        >>> import ruinlab
        >>> study = ruinlab.Study.model_validate(
        ...     {"claims": {"law": "exponential", "mean": 2}, "arrivals": {"rate": 3}}
        ... )
        >>> round(ruinlab.distortion_premium(study, lambda s: s**0.5).value, 4)
        4.0
    """
    return distorted(ChosenLine.of(resolved_study(study), line), distortion, per, _layers(layer))


def _layers(given: Any) -> list[Layer]:
    several = [given] if isinstance(given, str) else list(() if given is None else given)
    several = [several] if several and isinstance(several[0], Real) else several
    return [Layer.parse(each) if isinstance(each, str) else Layer(*each) for each in several]
