"""The warnings `poor_fit` and `trend`: where the model does not stand for its claims file."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from ruinlab.fitting import SPLICED, Experience, FitError, Sample, checks, fit_severity
from ruinlab.formatting import number, percent, rounded
from ruinlab.model import Empirical, Severity
from ruinlab.model.warning import ModelWarning

# A rate this close to the file's average is that average, rounded.
_SAME_RATE = 0.02
_MATERIAL_LOSS = 0.05
_FEWEST_AT_A_LIMIT = 5

Remedy = tuple[str, str, dict[str, Any]]
"""A closing sentence, a button's words, and its changes."""


def file_warnings(
    experience: Experience,
    name: str,
    parameters: Iterable[str],
    claims: Severity,
    described: Sample,
    file_rate: float | None,
    rate: float | None,
) -> tuple[ModelWarning, ...]:
    """`claims` is the severity of this name, before any limit; `rate` is the one in use."""
    refit = {f"claims.{key}": None for key in parameters}
    if unlisted := _unlisted_claims(experience, refit):
        # Those years' missing claims would also show as a trend, and as a poor fit.
        return (unlisted,)
    found = list(_trends(experience, refit, file_rate, rate))
    if fault := _misfit(experience, name, claims, described, rate):
        advice, action, changes = _remedy(experience, name, refit)
        found.insert(0, ModelWarning("poor_fit", f"{fault} {advice}", action, changes))
    return tuple(found)


def _unlisted_claims(experience: Experience, refit: dict[str, Any]) -> ModelWarning | None:
    """Of inflated claims that are used as if every year had the same threshold."""
    mended = experience.from_the_noticed()
    if not (experience.inflation and mended.is_truncated_by_year):
        return None
    if experience.is_truncated_by_year and not experience.has_rows:
        return None
    listed = mended.sample.listed_share(mended.weighted)
    if listed > 1 - _MATERIAL_LOSS:
        return None
    start, top = mended.start, float(mended.sample.starts.values[-1])
    fault = (
        "The file starts at a threshold in the money of each claim's day, which inflation takes up "
        f"to {number(top)}. So it lacks about {percent(1 - listed, 2)} of the claims that its "
        "years would list today: the rate is too low, and the tail far too heavy."
    )
    if experience.has_rows:
        start, why = rounded(1.005 * top, 3), "use only what every year lists"
    else:
        why = "truncate each claim at its own year's threshold"
    text = f"{fault} To {why}, set claims.known_from = {number(start, 9)}."
    changes = refit | {"claims.known_from": start}
    return ModelWarning("poor_fit", text, f"Take claims as known from {number(start)}", changes)


def _misfit(
    experience: Experience, name: str, claims: Severity, sample: Sample, rate: float | None
) -> str:
    limit = experience.limit or math.inf
    if not sample.exact.count:
        return ""
    if name == Empirical.name:
        if not (heavy := checks.rare_claims(sample, rate or sample.count, limit)):
            return ""
        rare = " to ".join(dict.fromkeys(number(rounded(claim, 2)) for claim in heavy))
        period = f"{checks.RETURN_PERIOD} " + ("years" if rate else "such files")
        return (
            f"Resampling never draws a claim above the file's largest, "
            f"{number(sample.amounts.values[-1])}, but the tail is heavy: GPDs fitted to it put "
            f"the claim of once in {period} at about {rare}. Capital may be off by the "
            "difference, and the simulation's intervals do not show that."
        )
    if mean := checks.missed_mean(sample, claims, limit):
        effect = "infinite" if math.isinf(mean.modelled) else _moved(mean.modelled / mean.observed)
        return (
            f"The {name} severity has a mean claim of {number(mean.modelled)} where the file has "
            f"{number(mean.observed)}, so the expected claims are {effect}."
        )
    if tail := checks.missed_tail(sample, claims, limit):
        return (
            f"The {name} severity misses the tail: it expects {number(tail.expected, 2)} claims "
            f"from {number(tail.amount)} up where the file has {tail.observed}. A year's standard "
            f"deviation is {_moved(tail.spread)} than the file's, and so roughly is the capital."
        )
    return ""


def _remedy(experience: Experience, name: str, refit: dict[str, Any]) -> Remedy:
    sample = experience.sample
    if experience.has_rows:
        return "Events and sums insured allow no fit: stress the claim size instead.", "", {}
    if name not in (Empirical.name, SPLICED) and experience.from_the_noticed().is_assumed:
        start = experience.noticed
        return (
            f"The file starts at a threshold: to fit from there, set claims.known_from = "
            f"{number(start, 9)}.",
            f"Take the best fit from {number(start)}",
            refit | {"claims.law": "best", "claims.known_from": start},
        )
    top, at_top = float(sample.exact.values[-1]), round(sample.exact.counts[-1])
    if at_top >= _FEWEST_AT_A_LIMIT and not (experience.limit or sample.censored.count):
        advice = f"{at_top:,} claims are exactly {number(top)}: if that is a policy limit, set"
        changes = refit | {"claims.limit": top}
        return f"{advice} claims.limit.", f"Take {number(top)} as the policy limit", changes
    with suppress(FitError):
        if name != SPLICED and not (fit := fit_severity(SPLICED, sample)).infinite_mean:
            keys = {"law": SPLICED, "exponentials": None, "threshold": fit.threshold}
            return (
                f"To keep the claims up to {number(fit.threshold)} and fit the tail above, set "
                f'claims.law = "{SPLICED}".',
                f"Fit the tail above {number(fit.threshold)}",
                refit | {f"claims.{key}": value for key, value in keys.items()},
            )
    return "Compare the other severities (claims.law) and thresholds on the tail plot.", "", {}


def _trends(
    experience: Experience, refit: dict[str, Any], file_rate: float | None, rate: float | None
) -> Iterator[ModelWarning]:
    """With `large_from`, the small claims are tested too: they show a trend far sooner."""
    whole = experience.unsplit
    sizes = checks.size_trend(whole.complete)
    cut = bool(whole.start or (sizes and whole.noticed))
    if sizes:
        inflation = round((1 + (whole.inflation or 0)) * (1 + sizes.growth) - 1, 3)
        mended = -1 < inflation <= 1 and not cut
        figure = f" = {number(inflation)}" if mended else ", which a cut-off file cannot measure"
        yield ModelWarning(
            "trend",
            f"The claims' size has a trend of {percent(sizes.growth, 2)} a year, and the model "
            f"uses their average: in {sizes.year} a typical claim would be {_moved(sizes.ratio)}. "
            f"To bring them to one year's money, set claims.inflation{figure}.",
            f"Inflate by {percent(inflation, 2)} a year" * mended,
            refit | {"claims.inflation": inflation, "claims.money_year": sizes.year}
            if mended
            else {},
        )
    if not file_rate or abs((rate or file_rate) / file_rate - 1) > _SAME_RATE:
        return
    if counts := checks.count_trend(whole.complete):
        coming = rounded(file_rate * counts.ratio, 3)
        changes: dict[str, Any] = {"arrivals.rate": coming}
        advice = f"For that year's rate, set arrivals.rate = {number(coming)}."
        if small := experience.attritional[0]:
            mean = rounded(small.mean * counts.ratio, 4)
            changes["attritional"] = {
                "mean": mean,
                "cv": rounded(experience.attritional_cv(counts.growth), 3),
            }
            advice = f"{advice[:-1]} and attritional.mean = {number(mean)}."
        elif whole.inflation is None and (whole.start or whole.noticed) and counts.growth > 0:
            advice += " Inflation alone carries more claims over a threshold: see claims.inflation."
        yield ModelWarning(
            "trend",
            f"The yearly counts have a trend of {percent(counts.growth, 2)} a year, and the model "
            f"uses their average, {number(file_rate, 3)}. The trend gives {number(coming)} for "
            f"{counts.year}, which makes the expected claims {_moved(counts.ratio)}. {advice}",
            f"Use {number(coming)} claims a year",
            changes,
        )


def _moved(ratio: float) -> str:
    return f"{percent(abs(ratio - 1), 2)} {'higher' if ratio > 1 else 'lower'}"
