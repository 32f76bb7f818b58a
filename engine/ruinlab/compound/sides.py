"""Which of a programme's yearly amounts are a function of one compound sum, and what function.

Treaties that act claim by claim only change the severity. Annual terms act on one sum, so
what they pay is a function of it; but what a limited layer leaves depends on two sums, the layer's
and the rest, and so does the total ceded to a layer and a stop loss together.
"""

from dataclasses import dataclass, replace

import numpy as np

from ruinlab.model import Empirical, PiecewiseLinear, Programme, RiskModel, Severity, Side, Treaty

_WHOLE = PiecewiseLinear()


@dataclass(frozen=True)
class Compounded:
    """The amount annual(Y₁ + … + Y_N), where each occurrence gives a Y of the severity `parts`."""

    parts: Severity
    annual: PiecewiseLinear = _WHOLE


def side_of(model: RiskModel, side: Side) -> Compounded | None:
    """A year's gross, ceded or net total; None where it is no function of one sum."""
    if (severity := model.occurrence_severity(side)) is not None:
        return Compounded(severity)
    if side == "net":
        return _left_by(model, len(model.programme))
    if len(model.programme) == 1:
        return recoveries_of(model, 0)
    left = _left_of_sum(model.programme.treaties)
    return None if left is None else Compounded(_net_severity(model, 0), _WHOLE - left)


def recoveries_of(model: RiskModel, place: int) -> Compounded | None:
    """What one treaty pays in a year; None where that is no function of one sum."""
    cover = cover_of(model, place)
    annual = model.programme.treaties[place].per_year
    if cover is None or annual is None:
        return cover
    return replace(cover, annual=cover.annual.then(annual))


def cover_of(model: RiskModel, place: int) -> Compounded | None:
    """The year's total of a treaty's part of each occurrence, before its own annual terms."""
    treaties = model.programme.treaties
    part = treaties[place].per_claim
    first = next(tower[0] for tower in model.programme.towers if place in tower)
    if not Programme(treaties[:first]).acts_claim_by_claim:
        left = _left_by(model, first)
        if left is None or part is None or not is_share(treaties[place]):
            return None
        return replace(left, annual=left.annual.then(part))
    if part is not None and (model.listing is None or is_share(treaties[place])):
        return Compounded(_net_severity(model, first).transformed(part))
    assert model.listing is not None
    covered, annual = model.programme.settle(model.listing).covered, treaties[place].per_year
    assert covered is not None
    # What no year could recover would only stretch the lattice.
    most = annual.knots[-1] if annual and not annual.slopes[-1] else np.inf
    return Compounded(Empirical(values=np.minimum(covered[place], most)))


def is_share(treaty: Treaty) -> bool:
    """Whether its part of every claim is the same fraction, as of a quota share or a stop loss."""
    return treaty.per_claim is not None and len(treaty.per_claim.slopes) == 1


def _left_by(model: RiskModel, count: int) -> Compounded | None:
    """What the first `count` treaties leave of a year."""
    treaties = model.programme.treaties[:count]
    first_annual = next((k for k, t in enumerate(treaties) if t.per_year is not None), count)
    left = _left_of_sum(treaties[first_annual:])
    return None if left is None else Compounded(_net_severity(model, first_annual), left)


def _left_of_sum(treaties: tuple[Treaty, ...]) -> PiecewiseLinear | None:
    """What these treaties leave, as a function of the year's total that reaches them."""
    left = _WHOLE
    for treaty in treaties:
        if treaty.per_claim is None or not is_share(treaty):
            return None
        left = left - left.then(treaty.per_claim).then(treaty.per_year or _WHOLE)
    return left


def _net_severity(model: RiskModel, count: int) -> Severity:
    """An occurrence net of the first `count` treaties, which have no annual terms."""
    earlier = Programme(model.programme.treaties[:count])
    severity = replace(model, programme=earlier).occurrence_severity("net")
    assert severity is not None
    return severity
