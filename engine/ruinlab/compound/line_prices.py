"""A line's treaty prices, where a quota share and a stop loss see its attritional losses too."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ruinlab.compound import treaty_prices
from ruinlab.compound.counts import Counts
from ruinlab.compound.estimate import Estimate, refine
from ruinlab.compound.lattice import cell_survival, fourier_survival
from ruinlab.compound.treaty_prices import Expectation
from ruinlab.model import (
    Attritional,
    Floats,
    Line,
    PiecewiseLinear,
    Programme,
    RiskModel,
    Severity,
    Treaty,
    TreatyPrice,
    Uncertainty,
)

_WHOLE = PiecewiseLinear()


def price_line(line: Line, stationary: bool = False) -> tuple[TreatyPrice, ...]:
    """At the best estimate: parameter uncertainty does not move a price."""
    small, claims, treaties = line.attritional, line.claims_model, line.programme.treaties
    if small is None:
        return () if claims is None else treaty_prices.price_treaties(claims, stationary)
    annual = (k for k, t in enumerate(treaties) if t.covers_attritional and t.per_year is not None)
    first = next(annual, len(treaties))
    claims = claims and replace(claims, programme=Programme(treaties[:first]), prices=())
    found = [Expectation(Estimate(0.0))] * first
    if claims:
        found = treaty_prices.expectations(claims, claims.occurrences.rate, stationary)
    seen = [claims.expected_claims if claims else 0.0, small.mean]
    prices = []
    for treaty, expected in zip(treaties[:first], found, strict=True):
        value, error = expected.recoveries.value, expected.recoveries.error
        taken = float(treaty.part_of(np.array(seen[1]), None)) if treaty.covers_attritional else 0.0
        expected = replace(expected, recoveries=Estimate(value + taken, error))
        prices.append(treaty_prices.price(treaty, expected, sum(seen)))
        seen = [seen[0] - value, seen[1] - taken]
    small, mean = small.model_copy(update={"mean": seen[1]}), sum(seen)
    later = _of_one_total(treaties[first:], small, claims, mean)
    if later is None:
        later = treaty_prices.simulated(replace(line, name="", uncertainty=Uncertainty()))[first:]
    for treaty, expected in zip(treaties[first:], later, strict=True):
        prices.append(treaty_prices.price(treaty, expected, mean))
        mean -= expected.recoveries.value
    return tuple(prices)


def _of_one_total(
    treaties: tuple[Treaty, ...], small: Attritional, claims: RiskModel | None, mean: float
) -> list[Expectation] | None:
    """Where each treaty pays a function of the year's total, and that total has a transform."""
    compound = None
    if claims and treaties:
        net, counts = claims.occurrence_severity("net"), Counts.of(claims.occurrences)
        if net is None or counts is None or not all(one.covers_attritional for one in treaties):
            return None
        compound = counts, net
    found, left = [], _WHOLE
    for treaty in treaties:
        pays = left.then(treaty.per_claim or _WHOLE).then(treaty.per_year or _WHOLE)
        found.append(Expectation(_expected(pays, small, compound, mean)))
        left = left - pays
    return found


def _expected(
    pays: PiecewiseLinear, small: Attritional, compound: tuple[Counts, Severity] | None, mean: float
) -> Estimate:
    """E[pays(A + S)], for the attritional total A and the net claims S, which have this mean.

    A piecewise linear function is a straight line plus puts, and a put at k needs S only up to k.
    """
    bends = [after - before for before, after in pairwise(pays.slopes)]
    knots, slope = np.array(pays.knots[1:]), pays.slopes[-1]
    straight = slope * mean - float(np.dot(bends, knots))

    if compound is None:
        return Estimate(max(straight + float(np.dot(bends, _put(small, knots))), 0.0))
    counts, net = compound

    def on_lattice(size: int) -> float:
        total = straight
        for bend, knot in zip(bends, knots, strict=True):
            step = knot / size
            above = counts.active * fourier_survival(counts, cell_survival(net, step, size), 0)
            masses = -np.diff(above, prepend=1.0)
            total += bend * float(masses @ _put(small, knot - step * np.arange(size)))
        return total

    found = refine(on_lattice, range(2**12, 2**19), tolerance=1e-6, noise=1e-10 * mean)
    return Estimate(max(found.value, 0.0), found.error)


def _put(small: Attritional, amounts: Floats) -> Floats:
    """E[(amount − A)⁺]."""
    amounts, total = np.maximum(amounts, 0.0), small.distribution
    return amounts - (
        np.minimum(amounts, small.mean) if total is None else total.limited_mean(amounts)
    )
