"""Models between two runs: some inputs as they were, the others as they are now."""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from typing import Any

import numpy as np

from ruinlab.analysis.stress.trials import Trial
from ruinlab.model import RiskModel


class Factor(StrEnum):
    SIZE = "Claim size"
    RATE = "Claim rate"
    PREMIUM = "Premium"
    CAPITAL = "Capital"
    INVESTMENT = "Investment"
    REINSURANCE = "Reinsurance"
    HORIZON = "Horizon"


Cause = tuple[Factor, ...]
"""Factors that change together: one, unless the models between them do not exist."""


def causes(before: Trial, after: Trial) -> list[Cause]:
    """What differs. Premium and treaty prices are compared as amounts, whatever θ and loadings."""
    old, new = before.model, after.model
    same = {
        Factor.SIZE: _same_claims(old, new),
        Factor.RATE: old.arrivals == new.arrivals,
        Factor.PREMIUM: _close(before.premium, after.premium)
        and old.expense_ratio == new.expense_ratio,
        Factor.CAPITAL: before.position.u == after.position.u,
        Factor.INVESTMENT: old.investment == new.investment,
        Factor.REINSURANCE: _same_cover(old, new),
        Factor.HORIZON: before.horizon == after.horizon,
    }
    changed: list[Cause] = [(factor,) for factor in Factor if not same[factor]]
    if same[Factor.SIZE] or (_can_cover(old, new) and _can_cover(new, old)):
        return changed
    joint = (Factor.SIZE, Factor.REINSURANCE)
    return [joint, *(cause for cause in changed if cause[0] not in joint)]


def mixtures(before: Trial, after: Trial, changed: Sequence[Cause]) -> list[Trial]:
    """A trial for each subset of the causes: bit k of its place says that cause k has happened."""
    models: dict[object, RiskModel] = {}
    trials = []
    for subset in range(2 ** len(changed)):
        waiting = {f for k, cause in enumerate(changed) if not subset >> k & 1 for f in cause}
        source = {factor: before if factor in waiting else after for factor in Factor}
        paying = source[Factor.PREMIUM]
        key = frozenset(waiting - {Factor.PREMIUM, Factor.CAPITAL}), paying.model.expense_ratio
        model = models.setdefault(key, _model(source, before.model))
        # Going through the amount would move θ in its last digit, even where nothing else moved.
        unmoved = model.expected_claims == paying.model.expected_claims
        theta = paying.position.theta if unmoved else model.loading(paying.premium)
        position = replace(after.position, theta=theta, u=source[Factor.CAPITAL].position.u)
        trials.append(Trial(model, position, source[Factor.HORIZON].horizon))
    return trials


def _model(source: dict[Factor, Trial], earlier: RiskModel) -> RiskModel:
    claims, cover = source[Factor.SIZE].model, source[Factor.REINSURANCE].model
    return RiskModel(
        claims=claims.claims,
        # The same claims may have been read with their sums insured in the earlier run alone.
        listing=claims.listing if _can_cover(cover, claims) else earlier.listing,
        arrivals=source[Factor.RATE].model.arrivals,
        investment=source[Factor.INVESTMENT].model.investment,
        programme=cover.programme,
        prices=cover.prices,
        expense_ratio=source[Factor.PREMIUM].model.expense_ratio,
    )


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
