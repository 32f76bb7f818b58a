"""Models between two runs: some inputs as they were, the others as they are now."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ruinlab.analysis.trials import Trial
from ruinlab.model import RiskModel

FACTORS: dict[str, tuple[str, ...]] = {
    "Claim size": ("claims", "listing"),
    "Claim rate": ("arrivals",),
    "Premium": ("expense_ratio",),
    "Capital": (),
    "Investment": ("investment",),
    "Reinsurance": ("programme", "prices"),
    "Horizon": (),
}
"""The model's fields that each factor holds. Any other field is a factor of its own name."""

Cause = tuple[str, ...]
"""Factors that change together: one, unless the models between them do not exist."""


def causes(before: Trial, after: Trial) -> list[Cause]:
    """What differs. Premium and treaty prices are compared as amounts, whatever θ and loadings."""
    old, new = _alike(before.model, after.model)
    same = {
        "Claim size": _same_claims(old, new),
        "Claim rate": old.arrivals == new.arrivals,
        "Premium": _close(before.premium, after.premium) and old.expense_ratio == new.expense_ratio,
        "Capital": before.position.u == after.position.u,
        "Investment": old.investment == new.investment,
        "Reinsurance": _same_cover(old, new),
        "Horizon": before.horizon == after.horizon,
    }
    held = {name for names in FACTORS.values() for name in names}
    others = [field.name for field in fields(new) if field.name not in held]
    same |= {name: getattr(old, name) == getattr(new, name) for name in others}
    changed: list[Cause] = [(factor,) for factor in same if not same[factor]]
    if same["Claim size"] or (_can_cover(old, new) and _can_cover(new, old)):
        return changed
    joint = ("Claim size", "Reinsurance")
    return [joint, *(cause for cause in changed if cause[0] not in joint)]


def mixtures(before: Trial, after: Trial, changed: Sequence[Cause]) -> list[Trial]:
    """A trial for each subset of the causes: bit k of its place says that cause k has happened."""
    old, new = _alike(before.model, after.model)
    models: dict[object, RiskModel] = {}
    trials = []
    for subset in range(2 ** len(changed) if changed else 0):
        waiting = {f for k, cause in enumerate(changed) if not subset >> k & 1 for f in cause}
        paying, holding, looking = (
            before if factor in waiting else after for factor in ("Premium", "Capital", "Horizon")
        )
        model = replace(new, **{n: getattr(old, n) for f in waiting for n in FACTORS.get(f, [f])})
        if not _can_cover(model, model):
            # The same claims were read with their sums insured in the earlier run alone.
            model = replace(model, listing=old.listing)
        key = frozenset(waiting - {"Premium", "Capital"}), model.expense_ratio
        model = models.setdefault(key, model)
        # Going through the amount would move θ in its last digit, even where nothing else moved.
        unmoved = model.expected_claims == paying.model.expected_claims
        theta = paying.position.theta if unmoved else model.loading(paying.premium)
        position = replace(after.position, theta=theta, u=holding.position.u)
        trials.append(Trial(model, position, looking.horizon))
    return trials


def _alike(old: Any, new: Any) -> tuple[Any, Any]:
    """Both values in the wider of their two classes, so that neither loses a field."""
    wider = type(new) if isinstance(new, type(old)) else type(old)
    one, other = (wider(**{f.name: getattr(v, f.name) for f in fields(v)}) for v in (old, new))
    return one, other


def _can_cover(cover: RiskModel, claims: RiskModel) -> bool:
    insured = claims.listing is not None and claims.listing.sums_insured is not None
    return insured or all(treaty.per_claim is not None for treaty in cover.programme.treaties)


def _same_claims(old: RiskModel, new: RiskModel) -> bool:
    events: Any
    insured: Any
    events, insured = (
        [getattr(model.listing, name, None) for model in (old, new)]
        for name in ("starts", "sums_insured")
    )
    same_risks = any(sums is None for sums in insured) or np.array_equal(*insured)
    same_events = np.array_equal(*events) and old.occurrence_severity() == new.occurrence_severity()
    return old.claims == new.claims and same_events and same_risks


def _same_cover(old: RiskModel, new: RiskModel) -> bool:
    return old.programme == new.programme and all(
        _close(a.share, b.share) if a.premium is None else _close(a.premium, b.premium or 0.0)
        for a, b in zip(old.prices, new.prices, strict=True)
    )


def _close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-12)
