"""One severity fitted to claims, all severities fitted, and the choice of the best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from ruinlab.errors import DataError
from ruinlab.fitting.coordinates import Coordinates, keyed_like
from ruinlab.fitting.estimators import estimate, estimate_mixture
from ruinlab.fitting.likelihood import Likeliest, log_likelihood
from ruinlab.fitting.sample import Sample, splice
from ruinlab.fitting.thresholds import suggested_threshold
from ruinlab.formatting import number
from ruinlab.model import SEVERITIES, GeneralisedPareto, Hyperexponential, Mixture, Severity
from ruinlab.model.value import suggestion

SPLICED = "spliced"
TAIL_SEVERITIES = (GeneralisedPareto.name, SPLICED)
"""The severities that take a threshold."""
DEFAULT_EXPONENTIALS = 3
MOST_EXPONENTIALS = 8
_FEW_CLAIMS = 30


@dataclass(frozen=True, eq=False)
class Fit:
    name: str
    severity: Severity
    """The whole severity, below `known_from` too; for the spliced severity, its tail."""
    sample: Sample
    """The claims that the likelihood covers: over a threshold, only those above it."""
    standard_errors: dict[str, Any]
    log_likelihood: float
    estimated: int
    """How many parameters were estimated."""
    status: Literal["converged", "boundary"]
    notes: tuple[str, ...] = ()
    threshold: float | None = None
    body: Sample | None = None
    """For the spliced severity: all the claims."""

    @property
    def parameters(self) -> dict[str, Any]:
        return self.severity.parameters

    @property
    def parameters_text(self) -> str:
        """As in "mu 0.787, sigma 0.7166"; the figures of a list are joined by slashes."""
        return ", ".join(
            f"{name} {' / '.join(map(number, value if isinstance(value, list) else [value]))}"
            for name, value in self.parameters.items()
        )

    @cached_property
    def claims(self) -> Severity:
        """The severity of the claims that exist for us: what is simulated."""
        observed = self.severity.known_from(self.sample.known_from)
        return observed if self.body is None else splice(self.body, observed)

    @property
    def described(self) -> Sample:
        """The listed claims that `claims` stands for."""
        return self.body or self.sample

    @property
    def aic(self) -> float:
        return 2 * self.estimated - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.estimated * math.log(self.sample.count) - 2 * self.log_likelihood

    @property
    def infinite_mean(self) -> bool:
        return not math.isfinite(self.severity.mean)

    @property
    def at_maximum(self) -> bool:
        """Whether the likelihood peaks at these parameters, as standard errors need."""
        return any(error is not None for error in self.standard_errors.values())

    @property
    def can_be_best(self) -> bool:
        return self.at_maximum and not self.infinite_mean and self.threshold is None

    @property
    def remark(self) -> str:
        """A few words for a table; the notes have the rest."""
        tail = f"{self.sample.count:,} claims above {number(self.threshold)}"
        flags = {
            "infinite mean": self.infinite_mean,
            "on a boundary": self.status == "boundary",
            tail: self.threshold is not None,
        }
        return ", ".join(words for words, raised in flags.items() if raised)


@dataclass(frozen=True)
class Failure:
    name: str
    reason: str


class FitError(DataError):
    """A severity that cannot be fitted to these claims."""


def fitted_severities() -> list[str]:
    """The severities that can be fitted: all whose parameters are numbers."""
    return [name for name in SEVERITIES if name != Mixture.name]


def fit_severity(
    name: str, sample: Sample, threshold: float | None = None, exponentials: int | None = None
) -> Fit:
    """Maximum likelihood, with the location at zero. `threshold` serves only a tail's fit."""
    threshold = threshold if name in TAIL_SEVERITIES else None
    if name == SPLICED:
        if threshold is None and (threshold := suggested_threshold(sample)) is None:
            raise FitError(
                "With so few claims, the spliced severity needs a threshold for its GPD."
            )
        return replace(_fit(GeneralisedPareto, sample, threshold, name), body=sample)
    if name not in fitted_severities():
        known = [*fitted_severities(), SPLICED]
        raise FitError(
            f'There is no severity "{name}" that can be fitted. {suggestion(name, known)}'
        )
    if name == Hyperexponential.name:
        return _fit_mixture(sample, exponentials or DEFAULT_EXPONENTIALS)
    return _fit(SEVERITIES[name], sample, threshold or None, name)


def fit_severities(
    sample: Sample, threshold: float | None = None, exponentials: int | None = None
) -> tuple[list[Fit], list[Failure]]:
    """The best first, the others by AIC, and last those fitted over the threshold."""
    fits, failures = [], []
    spliced = threshold is not None or suggested_threshold(sample) is not None
    for name in [*fitted_severities(), *[SPLICED] * spliced]:
        try:
            fits.append(fit_severity(name, sample, threshold, exponentials))
        except FitError as error:
            failures.append(Failure(name, str(error)))
    # A Lomax severity is also a GPD. Rounding leaves such ties in the order of the registry.
    lowest = min((fit.aic for fit in fits), default=0.0)
    fits.sort(key=lambda fit: (fit.threshold is not None, round(fit.aic - lowest, 4)))
    best = best_fit(fits)
    return sorted(fits, key=lambda fit: fit is not best), failures


def best_fit(ranked: Sequence[Fit]) -> Fit | None:
    """Of the fits with a finite mean and a true maximum, the one with the lowest AIC."""
    return next((fit for fit in ranked if fit.can_be_best), None)


def _fit(family: type[Severity], sample: Sample, threshold: float | None, name: str) -> Fit:
    covered = sample if threshold is None else sample.above(threshold)
    try:
        found = estimate(family, covered, threshold)
    except (ArithmeticError, ValueError) as error:
        raise _failure(name, error, threshold) from error
    fit = _described(name, found, covered, threshold)
    key = family.start_parameter
    if key and family.model_fields[key].is_required() and not sample.known_from:
        note = (
            f"The {name} fit's {key} is the smallest claim, which has no standard error of the "
            "usual kind. If the file starts at a known amount, set known_from = that."
        )
        return replace(fit, estimated=fit.estimated + 1, notes=(*fit.notes, note))
    return fit


def _fit_mixture(sample: Sample, exponentials: int) -> Fit:
    name = Hyperexponential.name
    try:
        found = estimate_mixture(sample, exponentials)
    except (ArithmeticError, ValueError) as error:
        raise _failure(name, error, None) from error
    fit = _described(name, found, sample, None)
    parts = len(fit.parameters["rates"])
    if parts == exponentials:
        return fit
    note = (
        f"The {name} fit ends on a boundary: the claims support only {parts} of the "
        f"{exponentials} exponentials asked for, and that mixture is the one given."
    )
    return replace(fit, status="boundary", notes=(note, *fit.notes))


def _failure(name: str, error: Exception, threshold: float | None) -> FitError:
    reason = error if isinstance(error, DataError) else "its parameters leave the range of numbers"
    if threshold is None:
        return FitError(f"The {name} severity cannot be fitted: {reason}.")
    where = f"above {number(threshold)}"
    return FitError(f"The {name} severity cannot be fitted {where}: {reason}. Lower the threshold.")


def _described(name: str, found: Likeliest, sample: Sample, threshold: float | None) -> Fit:
    value = log_likelihood(found.severity, sample)
    if not math.isfinite(value):
        reason = "the claims lie too far out in its tail for their probability to be computed"
        raise _failure(name, DataError(reason), threshold)
    fit = Fit(
        name,
        found.severity,
        sample,
        keyed_like(found.severity, found.standard_errors),
        value,
        len(Coordinates(found.severity).origin),
        "boundary" if found.standard_errors is None else "converged",
        threshold=threshold,
    )
    return replace(fit, notes=tuple(_notes(fit)))


def _notes(fit: Fit) -> list[str]:
    notes = []
    if not fit.at_maximum:
        notes.append(
            f"The {fit.name} fit ends on a boundary: its likelihood has no peak, and rises toward "
            "a limiting case. Its parameters are where the search stopped, without standard "
            "errors, and it is never chosen as best."
        )
    if fit.infinite_mean:
        notes.append(
            f"The fitted {fit.name} severity has an infinite mean, which no premium covers. It is "
            "never chosen as best."
        )
    if math.isfinite(top := fit.severity.support[1]):
        notes.append(f"The fitted {fit.name} severity allows no claim above {number(top)}.")
    if fit.threshold is not None and fit.sample.count < _FEW_CLAIMS:
        notes.append(
            f"Only {fit.sample.count} claims lie above the threshold, so the tail is uncertain "
            "and its standard errors are rough."
        )
    return notes
