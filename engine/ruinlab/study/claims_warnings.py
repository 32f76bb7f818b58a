"""The warnings that a model does not stand for its claims file."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from ruinlab.fitting import SPLICED, Experience, FitError, Sample, checks, fit_severity, year_checks
from ruinlab.fitting.thresholds import FEWEST_TO_SPLICE
from ruinlab.formatting import number, percent, rounded
from ruinlab.model import Empirical, Severity
from ruinlab.model.warning import ModelWarning

# A rate this close to the file's average is that average, rounded.
_SAME_RATE = 0.02
_MATERIAL_LOSS, _MATERIAL_GAP = 0.05, 0.1
_FEWEST_TO_CHOOSE = 100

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
    process: str,
) -> tuple[ModelWarning, ...]:
    """`claims` is the severity of this name, before any limit. `rate` and `process` are in use."""
    refit = {f"claims.{key}": None for key in parameters}
    if unlisted := _moved_threshold(experience, refit) or _unlisted_claims(experience, refit):
        # Those years' missing claims would also show as a trend, and as a poor fit.
        return (unlisted,)
    found = []
    if fault := _misfit(experience, name, claims, described, rate):
        advice, action, changes = _remedy(experience, name, refit)
        found.append(ModelWarning("poor_fit", f"{fault} {advice}", action, changes))
    found += [*_undeveloped(experience)] or _size_trend(experience, refit)
    # With `large_from`, the small claims are tested too: they show a trend far sooner.
    complete = experience.unsplit.complete
    if not (drift := year_checks.late_years(complete) or year_checks.count_trend(complete)):
        whole = described.count == experience.sample.count
        whole &= not (experience.has_rows or experience.moved)
        found += _overdispersion(experience) if process == "poisson" and whole else ()
    elif file_rate and abs((rate or file_rate) / file_rate - 1) < _SAME_RATE:
        found.append(_other_rate(experience, drift, file_rate))
    return tuple(found)


def few_claims(experience: Experience, name: str, rate: float | None) -> Iterator[ModelWarning]:
    """For a severity that won on so few claims that it passes every test of fit."""
    sample = experience.sample
    if sample.count < _FEWEST_TO_CHOOSE and checks.rare_claims(
        sample, rate or sample.count, experience.limit or math.inf
    ):
        yield ModelWarning(
            "few_claims",
            f"The {name} severity fits best, but {sample.count:,} claims with a heavy tail cannot "
            "tell the severities apart: on another such file the capital could be several times "
            "higher or lower, and the simulation's intervals do not show that. Bootstrap the fit "
            "to see how far, and then name claims.law from wider experience.",
        )


def size_variation(experience: Experience, rate: float) -> Iterator[ModelWarning]:
    """For a line whose claim sizes are taken to be certain."""
    whole, limit = experience.unsplit.complete, experience.limit or math.inf
    if experience.has_rows or year_checks.undeveloped_years(whole) or year_checks.size_trend(whole):
        return
    if found := year_checks.size_variation(experience.complete, experience.sample, rate, limit):
        cv = rounded(found.cv, 2)
        yield ModelWarning(
            "size_variation",
            f"The claims of a year are dear or cheap together, by about {percent(cv)}, and the "
            "model draws each on its own. That variation puts the standard deviation of a year's "
            f"claims {_moved(found.spread)}, and roughly the capital too. Set uncertainty.size = "
            f"{number(cv)}; beyond one year that is cautious, as a path keeps its factor.",
            f"Let claim sizes vary by {percent(cv)}",
            {"uncertainty.size": cv},
        )


def _moved_threshold(experience: Experience, refit: dict[str, Any]) -> ModelWarning | None:
    start, lacking = experience.moved or (0.0, 0.0)
    if lacking < _MATERIAL_GAP:
        return None
    start = start if experience.inflation is None else rounded(1.005 * start, 3)
    return ModelWarning(
        "moved_threshold",
        f"Some years list no claims below {number(start)}, and others do. So the file lacks about "
        f"{percent(lacking, 2)} of a year's losses, its rate is too low, and a fitted tail too "
        f"heavy. To use what every year lists, set claims.known_from = {number(start, 9)}; if the "
        "threshold follows an index, give claims.inflation instead.",
        f"Take claims as known from {number(start)}",
        refit | {"claims.known_from": start},
    )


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
            f"{number(sample.amounts.values[-1])}, but the tail is heavy: a fitted GPD puts "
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
    if not experience.limit and (spread := checks.passed_limit(sample, claims)):
        effect = "infinite" if math.isinf(spread) else _moved(spread)
        return (
            f"The file's claims stop at {number(sample.exact.values[-1])}, and the {name} "
            f"severity goes on. That makes a year's standard deviation {effect}."
        )
    return ""


def _remedy(experience: Experience, name: str, refit: dict[str, Any]) -> Remedy:
    sample = experience.sample
    if experience.has_rows:
        return "Events and sums insured allow no fit: stress the claim size instead.", "", {}
    if name not in (Empirical.name, SPLICED) and experience.from_the_noticed() is not experience:
        start = experience.noticed
        return (
            f"The file starts at a threshold: to fit from there, set claims.known_from = "
            f"{number(start, 9)}.",
            f"Take the best fit from {number(start)}",
            refit | {"claims.law": "best", "claims.known_from": start},
        )
    if not experience.limit and (top := checks.likely_limit(sample)):
        at_top = round(sample.exact.counts[-1])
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
    if name == Empirical.name and sample.exact.count < FEWEST_TO_SPLICE:
        advice = 'Set claims.law = "best", and bootstrap it: so few claims say little.'
        return advice, "Take the best fit", {"claims.law": "best"}
    return "Compare the other severities (claims.law) and thresholds on the tail plot.", "", {}


def _undeveloped(experience: Experience) -> Iterator[ModelWarning]:
    if late := year_checks.undeveloped_years(experience.unsplit.complete):
        yield ModelWarning(
            "trend",
            f"A typical claim of the last year is {percent(late.share, 2)} of one before "
            f"{late.first}, and the model uses their average. If the newer claims are only not "
            f"yet fully paid or reserved, the expected claims are {_moved(late.ratio)}. Name a "
            "column of ultimate amounts (claims.column), or leave those years out of the file.",
        )


def _size_trend(experience: Experience, refit: dict[str, Any]) -> Iterator[ModelWarning]:
    whole = experience.unsplit
    if (trend := year_checks.size_trend(whole.complete)) is None:
        return
    text = (
        f"The claims' size has a trend of {percent(trend.growth, 2)} a year, and the model uses "
        f"their average: in {trend.year} a typical claim would be {_moved(trend.ratio)}. To bring "
        "them to one year's money, set claims.inflation"
    )
    inflation = round((1 + (whole.inflation or 0)) * (1 + trend.growth) - 1, 3)
    if whole.start or whole.noticed or not -1 < inflation <= 1:
        yield ModelWarning("trend", f"{text}, which this file cannot measure.")
    else:
        changes = refit | {"claims.inflation": inflation, "claims.money_year": trend.year}
        action = f"Inflate by {percent(inflation, 2)} a year"
        yield ModelWarning("trend", f"{text} = {number(inflation)}.", action, changes)


def _other_rate(
    experience: Experience, drift: year_checks.Trend | year_checks.LateYears, average: float
) -> ModelWarning:
    rate, growth = rounded(average * drift.ratio, 3), 0.0
    if isinstance(drift, year_checks.LateYears):
        found = (
            f"The counts fall from {drift.first}, to {percent(drift.share, 2)} of the earlier "
            f"years' in the last, and the model uses their average, {number(average, 3)}. If those "
            f"claims are only not yet reported, the rate is the earlier years' {number(rate)}"
        )
    else:
        growth = drift.growth
        found = (
            f"The yearly counts have a trend of {percent(growth, 2)} a year, and the model uses "
            f"their average, {number(average, 3)}. The trend gives {number(rate)} for {drift.year}"
        )
    changes: dict[str, Any] = {"arrivals.rate": rate}
    advice, whole = f"To use it, set arrivals.rate = {number(rate)}", experience.unsplit
    if small := experience.attritional[0]:
        mean, cv = small.mean * drift.ratio, experience.attritional_cv(growth)
        changes["attritional"] = {"mean": rounded(mean, 4), "cv": rounded(cv, 3)}
        advice += f" and attritional.mean = {number(mean)}"
    if growth < 0:
        advice += ", but first check that the last years are fully reported"
    elif growth and whole.inflation is None and (whole.start or whole.noticed):
        advice += ". If it is inflation that carries more claims over the threshold, give that"
    text = f"{found}, which makes the expected claims {_moved(drift.ratio)}. {advice}."
    return ModelWarning("trend", text, f"Use {number(rate)} claims a year", changes)


def _overdispersion(experience: Experience) -> Iterator[ModelWarning]:
    counts = experience.counts
    ratio = year_checks.overdispersion(experience.sample, counts, experience.limit or math.inf)
    if counts and ratio:
        dispersion = rounded(counts.dispersion.dispersion, 3)
        yield ModelWarning(
            "overdispersed",
            f"The yearly counts' variance is {number(dispersion)} times their mean, and Poisson "
            f"arrivals make it 1. That puts the standard deviation of a year's claims "
            f"{_moved(ratio)}, and roughly the capital too. Set arrivals.process = "
            '"negative_binomial", with that dispersion.',
            "Use the negative binomial",
            {"arrivals.process": "negative_binomial", "arrivals.dispersion": dispersion},
        )


def _moved(ratio: float) -> str:
    return f"{percent(abs(ratio - 1), 2)} {'higher' if ratio > 1 else 'lower'}"
