"""Premium principles. A new one is a function and a line in `PRINCIPLES`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri_exp

from ruinlab.compound import Estimate
from ruinlab.compound.estimate import INFINITE, UNDEFINED, weighted_sum
from ruinlab.compound.loss import HIGHEST_LEVEL
from ruinlab.compound.staircase import Distortion
from ruinlab.errors import RuinlabError
from ruinlab.formatting import number, read_number, rounded
from ruinlab.model.value import suggestion
from ruinlab.pricing.risks import Risk

_SOLVENCY_LEVEL = 0.99


def _pure(risk: Risk, _: float) -> Estimate:
    return risk.mean


def _expected_value(risk: Risk, theta: float) -> Estimate:
    return weighted_sum((1 + theta, risk.mean))


def _variance(risk: Risk, alpha: float) -> Estimate:
    return weighted_sum((1, risk.mean), (alpha, risk.variance))


def _standard_deviation(risk: Risk, beta: float) -> Estimate:
    return weighted_sum((1, risk.mean), (beta, risk.variance.square_root()))


def _exponential(risk: Risk, aversion: float) -> Estimate:
    return weighted_sum((1 / aversion, risk.log_mgf(aversion))) if aversion else risk.mean


def _wang(risk: Risk, shift: float) -> Estimate:
    """Wang (2000): a shift of the normal score."""
    return (
        _finite_integral(risk, lambda log_s: ndtr(ndtri_exp(log_s) + shift)) if shift else risk.mean
    )


def _proportional_hazards(risk: Risk, rho: float) -> Estimate:
    """Wang (1995). A tail of index α becomes one of index α/ρ."""
    if risk.tail_index <= rho:
        return INFINITE
    return risk.mean if rho == 1 else _finite_integral(risk, lambda log_s: np.exp(log_s / rho))


def _finite_integral(risk: Risk, distortion: Distortion) -> Estimate:
    """For an integral known to be finite: NaN where it still grows at the largest float."""
    found = risk.distorted_mean(distortion)
    return found if math.isfinite(found.value) else UNDEFINED


def _tvar(risk: Risk, level: float) -> Estimate:
    return risk.tail_value_at_risk(level) if level else risk.mean


def _cost_of_capital(risk: Risk, rate: float) -> Estimate:
    """As in the Swiss Solvency Test."""
    return weighted_sum((1 - rate, risk.mean), (rate, risk.tail_value_at_risk(_SOLVENCY_LEVEL)))


@dataclass(frozen=True)
class Principle:
    title: str
    formula: str
    premium: Callable[[Risk, float], Estimate]
    symbol: str = ""
    """The parameter's name; empty where there is none."""
    default: float = 0.0
    bounds: tuple[float, float] = (0.0, math.inf)
    per_money: bool = False
    """Whether the parameter is one over an amount; its default is then over the risk's spread."""
    if_infinite: str = "it overflows"
    if_unknown: str = "it rests on too few of the simulated years"


_NO_VARIANCE = "the claims' tail index is {index}, so their variance is infinite"
_TOO_FAR = "it is finite, but comes mostly from amounts too large for floating point"

PRINCIPLES = {
    "pure": Principle("Pure", "E[X]", _pure),
    "expected_value": Principle(
        "Expected value", "(1 + θ)·E[X]", _expected_value, "θ", 0.2, (-1, math.inf)
    ),
    "variance": Principle(
        "Variance", "E[X] + α·Var X", _variance, "α", 0.25, per_money=True, if_infinite=_NO_VARIANCE
    ),
    "standard_deviation": Principle(
        "Standard deviation",
        "E[X] + β·sd X",
        _standard_deviation,
        "β",
        0.5,
        if_infinite=_NO_VARIANCE,
    ),
    "exponential": Principle(
        "Exponential",
        "ln E[e^(aX)]/a",
        _exponential,
        "a",
        0.25,
        per_money=True,
        if_infinite="E[e^(aX)] diverges (for a heavy tail, at every a) or overflows",
    ),
    "wang": Principle(
        "Wang", "∫ Φ(Φ⁻¹(S(x)) + λ) dx", _wang, "λ", 0.25, (-10, 10), if_unknown=_TOO_FAR
    ),
    "proportional_hazards": Principle(
        "Proportional hazards",
        "∫ S(x)^(1/ρ) dx",
        _proportional_hazards,
        "ρ",
        1.25,
        (0.01, 100),
        if_infinite="S(x)^(1/ρ) falls too slowly to integrate; the claims' tail index is {index}",
        if_unknown=_TOO_FAR,
    ),
    "tvar": Principle(
        "TVaR", "The mean of VaR above the level", _tvar, "level", 0.99, (0, HIGHEST_LEVEL)
    ),
    "cost_of_capital": Principle(
        "Cost of capital", "E[X] + rate·(TVaR 99% − E[X])", _cost_of_capital, "rate", 0.06
    ),
}


@dataclass(frozen=True)
class Rule:
    """A principle, with its parameter unless the default is wanted."""

    name: str
    parameter: float | None = None

    def __post_init__(self) -> None:
        if self.name not in PRINCIPLES:
            hint = suggestion(self.name, PRINCIPLES)
            raise RuinlabError(f'There is no premium principle "{self.name}". {hint}')
        principle, value = PRINCIPLES[self.name], self.parameter
        if principle.symbol == "level" and value is not None and 50 <= value < 100:
            object.__setattr__(self, "parameter", value := rounded(value / 100, 14))
        if value is not None and not principle.symbol:
            raise RuinlabError(f"The principle {self.name} takes no value.")
        low, high = principle.bounds
        if value is not None and not (low <= value <= high and math.isfinite(value)):
            span = f"at least {low:g}" if math.isinf(high) else f"from {low:g} to {high:.10g}"
            raise RuinlabError(
                f"{principle.title}: {principle.symbol} must be {span}, not {value:g}."
            )

    @classmethod
    def parse(cls, text: str) -> "Rule":
        """From NAME or NAME=VALUE."""
        name, equals, value = text.partition("=")
        try:
            parameter = float(read_number(value.strip())) if equals else None
        except ValueError:
            raise RuinlabError(
                f'In the principle "{text}" the value is not a number. Write it as in wang=0.25.'
            ) from None
        return cls(name.strip(), parameter)


@dataclass(frozen=True)
class Quote:
    name: str
    parameter: float | None
    premium: Estimate
    loading: float
    """The premium over the expected loss, less 1."""
    why_none: str = ""
    """A sentence, where the premium is infinite or could not be found."""

    @property
    def principle(self) -> str:
        return PRINCIPLES[self.name].title

    @property
    def title(self) -> str:
        if self.parameter is None:
            return self.principle
        return f"{self.principle}, {PRINCIPLES[self.name].symbol} = {self.parameter:.10g}"


def quote(risk: Risk, rule: Rule) -> Quote:
    principle, parameter = PRINCIPLES[rule.name], rule.parameter
    if parameter is None and principle.symbol:
        parameter = _default(principle, risk)
    premium, mean = principle.premium(risk, parameter or 0.0), risk.mean.value
    why = ""
    if math.isinf(premium.value):
        reason = principle.if_infinite.format(index=number(risk.tail_index))
        why = f"The premium under “{principle.title}” is infinite: {reason}."
    elif math.isnan(premium.value):
        why = f"The premium under “{principle.title}” cannot be given: {principle.if_unknown}."
    loading = premium.value / mean - 1 if mean > 0 else math.nan
    return Quote(rule.name, parameter, premium, loading, why)


def _default(principle: Principle, risk: Risk) -> float:
    if not principle.per_money:
        return principle.default
    mean, variance = risk.mean.value or 1.0, risk.variance.value
    # For a rare loss the variance over the mean is about its size when it comes.
    spread = max(math.sqrt(variance), variance / mean) if 0 < variance < math.inf else mean
    return rounded(principle.default / spread, 2)
