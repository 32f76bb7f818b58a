"""Where a study's answer may be far off: only what is both clear and material, or none is read."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ruinlab.compound.counts import Counts
from ruinlab.formatting import money, number, percent, rounded
from ruinlab.model import Line
from ruinlab.model.warning import ModelWarning
from ruinlab.study import defaults

if TYPE_CHECKING:
    from ruinlab.study.resolving import ResolvedStudy
    from ruinlab.study.schema import Study

PERCENT_LIKE_RATIO = 5
"""No book is planned to lose five times its premium."""
_WHOLE_BOOK_LOADING = 0.6
_USUAL_LOADING = 0.05
_CALMEST_CV = 0.03
_USUAL_CV = 0.08
"""The standard formula's lowest deviations of premium risk are about this."""
_MATERIAL_SHARE = 0.1
_MOVED_PREMIUM = 0.005
_DEVIATIONS_TO_VAR = 2.576


def study_warnings(resolved: "ResolvedStudy") -> tuple[ModelWarning, ...]:
    found = [*_assumed_position(resolved), *_target_above_half(resolved)]
    theta = resolved.written.position.theta
    found += _as_percent("loading", theta, "position.theta", "the margin a hundred times")
    for place, sources in enumerate(resolved.sources):
        own = [*_ratios_as_percent(resolved.written, place)]
        own = own or [*_small_claims_missing(resolved, place), *_too_calm(resolved, place)]
        if sources.claims and sources.arrivals:
            uncertainty = resolved.company.lines[place].uncertainty
            own += [
                replace(w, changes={resolved.study.key(place, k): v for k, v in w.changes.items()})
                for w in sources.claims.warnings(sources.arrivals, bool(uncertainty.size))
            ]
        found += [replace(w, text=resolved.study.about(place, w.text)) for w in own]
    return (*found, *_premium_follows_sweep(resolved))


def _assumed_position(resolved: "ResolvedStudy") -> Iterator[ModelWarning]:
    if assumed := defaults.assumed(resolved.written, resolved.position):
        price = (
            "each line's premium" if resolved.written.lines else "the premium (position.premium)"
        )
        wanted = {"theta": price, "u": "the capital held (position.u)"}
        yield ModelWarning(
            "assumed_position",
            f"Nobody gave the position, so {' and '.join(assumed.values())} "
            f"{'is a guess' if len(assumed) == 1 else 'are guesses'}, and the probability of ruin "
            f"there could be anything. Give {' and '.join(wanted[key] for key in assumed)}.",
        )


def _target_above_half(resolved: "ResolvedStudy") -> Iterator[ModelWarning]:
    if (target := resolved.position.target) > 0.5:
        meant = rounded(1 - target, 9)
        yield ModelWarning(
            "target_above_half",
            f"The target accepts ruin with probability {percent(target)}, which almost any "
            f"position meets with no capital at all. For {percent(target)} confidence, set "
            f"position.target = {number(meant, 6)}.",
            f"Set the target to {percent(meant)}",
            {"position.target": meant},
        )


def _ratios_as_percent(study: "Study", place: int) -> Iterator[ModelWarning]:
    ratio = (study.lines[place] if study.lines else study.position).loss_ratio
    key = study.key(place, "loss_ratio") if study.lines else "position.loss_ratio"
    yield from _as_percent("loss ratio", ratio, key, "the premium a hundredth of")
    for source in ("attritional", "reserves"):
        cv = getattr(getattr(study.losses[place], source), "cv", None)
        key = study.key(place, f"{source}.cv")
        yield from _as_percent("cv", cv, key, "the standard deviation a hundred times")


def _as_percent(name: str, ratio: float | None, key: str, effect: str) -> Iterator[ModelWarning]:
    if ratio is not None and ratio >= PERCENT_LIKE_RATIO:
        meant = rounded(ratio / 100, 12)
        yield ModelWarning(
            "ratio_as_percent",
            f"A {name} of {number(ratio)} means {percent(ratio)}, which makes {effect} "
            f"what {number(ratio)}% gives. For that, set {key} = {number(meant, 6)}.",
            f"Set the {name} to {percent(meant)}",
            {key: meant},
        )


def _small_claims_missing(resolved: "ResolvedStudy", place: int) -> Iterator[ModelWarning]:
    study, line = resolved.written, resolved.company.lines[place]
    claims = resolved.sources[place].claims
    written = (study.lines[place] if study.lines else study.position).premium
    start = claims.starts_at if claims else 0.0
    if not (start and written) or line.attritional:
        return
    kept, listed = written * (1 - line.expense_ratio), line.expected_claims
    if kept > (1 + _WHOLE_BOOK_LOADING) * listed:
        missing, key = (
            rounded(kept / (1 + _USUAL_LOADING) - listed, 3),
            study.key(place, "attritional"),
        )
        yield ModelWarning(
            "small_claims_missing",
            f"The claims start at {money(start, study.unit)} and cost only "
            f"{percent(listed / written)} of the premium, so the premium looks like the whole "
            "book's, and the smaller claims are missing. At a usual loading they would cost "
            f"{money(missing, study.unit)} a year, which now counts as profit and hides most of "
            f"the risk. Give their yearly total as {key}, or only the premium for these claims.",
            f"Add attritional losses of {money(missing, study.unit)}, to be checked",
            {key: {"mean": missing, "cv": _USUAL_CV}},
        )


def _too_calm(resolved: "ResolvedStudy", place: int) -> Iterator[ModelWarning]:
    study, line = resolved.written, resolved.company.lines[place]
    if line.expected_claims < _MATERIAL_SHARE * resolved.company.expected_claims:
        return
    if (cv := yearly_cv(line)) < _CALMEST_CV:
        each, key = rounded(_USUAL_CV / math.sqrt(2), 1), study.key(place, "uncertainty")
        now, usual = (
            money(rounded(_DEVIATIONS_TO_VAR * one * line.expected_claims, 2), study.unit)
            for one in (cv, _USUAL_CV)
        )
        yield ModelWarning(
            "too_calm",
            f"A year's gross loss varies by only {percent(cv, 2)} of its mean, as if the claim "
            f"rate and size were known for certain. Real lines vary by {percent(_USUAL_CV)} or "
            f"more, and a 1-in-200 year would then cost about {usual} more than the mean, not "
            f"{now}. Give parameter uncertainty as {key}.",
            f"Add parameter uncertainty of {percent(each)} on rate and size",
            {key: {"rate": each, "size": each}},
        )


def yearly_cv(line: Line) -> float:
    """The coefficient of variation of a year's gross loss; with renewal arrivals, a long run's."""
    variance = (line.attritional.mean * line.attritional.cv) ** 2 if line.attritional else 0.0
    if line.claims:
        arrivals, severity = line.claims.occurrences, line.claims.occurrence_severity()
        assert severity is not None
        if counts := Counts.of(arrivals):
            variance += counts.cumulants(severity)[1]
        elif wait := arrivals.wait:
            spread = severity.variance + severity.mean**2 * wait.variance / wait.mean**2
            variance += arrivals.rate * spread
    factors = (1 + line.uncertainty.rate**2) * (1 + line.uncertainty.size**2)
    return math.sqrt((1 + variance / line.expected_claims**2) * factors - 1)


def _premium_follows_sweep(resolved: "ResolvedStudy") -> Iterator[ModelWarning]:
    study, position = resolved.written, resolved.written.position
    in_lines = position.theta is None and any(one.premium or one.loss_ratio for one in study.lines)
    expenses = any(key.endswith("expense_ratio") for key in study.sweep)
    if not (in_lines or position.premium or position.loss_ratio or expenses) or study.holds_premium:
        return
    own = resolved.model.written_premium(resolved.position.theta)
    premiums = [one.model.written_premium(one.position.theta) for one in resolved.scenarios]
    if max(abs(premium - own) for premium in premiums) > _MOVED_PREMIUM * own:
        yield ModelWarning(
            "premium_follows_sweep",
            f"The sweep holds θ, so the premium of {money(own, study.unit)} moves with it, from "
            f"{number(min(premiums))} to {number(max(premiums))}: a worse scenario is paid for, "
            'and looks nearly as safe. To keep the premium, set position.hold = "premium".',
            "Hold the premium",
            {"position.hold": "premium"},
        )
