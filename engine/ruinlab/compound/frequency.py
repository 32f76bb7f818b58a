"""How many claims a year brings, and how likely one above an amount is, under any arrivals."""

from ruinlab.compound.counts import Counts
from ruinlab.compound.estimate import Estimate, refine
from ruinlab.compound.fourier import renewal_sum
from ruinlab.compound.lattice import cell_survival
from ruinlab.model import Arrivals, RiskModel, Severity


def first_year_count(arrivals: Arrivals) -> Estimate:
    """E[N]. A renewal process that starts at an arrival only settles to its rate later on."""
    if arrivals.wait is None or arrivals.is_poisson:
        return Estimate(arrivals.rate)
    return _over_arrivals(arrivals.wait, 0.0)


def chance_of_claim_above(model: RiskModel, amount: float) -> float:
    """The chance that a year has at least one gross claim above this amount."""
    share = float(model.claims.sf(amount))
    if model.listing is not None:
        above = model.listing.by_occurrence((model.listing.amounts > amount).astype(float))
        share = float((above > 0).mean())
    arrivals = model.occurrences
    if (counts := Counts.of(arrivals)) is not None:
        return counts.chance_of_any(share)
    assert arrivals.wait is not None
    return min(share * _over_arrivals(arrivals.wait, share).value, 1.0)


def _over_arrivals(wait: Severity, stopping: float) -> Estimate:
    """Σ (1 − stopping)^(n − 1)·P(N ≥ n): the claims up to the first of a kind, within the year."""

    def count(cells: int) -> float:
        # A lattice's running sum at a node stands for the true one half a step further on.
        return renewal_sum(cell_survival(wait, 1 / (cells - 0.5), cells), stopping)[-1]

    found = refine(count, range(4096, 2**18), tolerance=1e-7, noise=1e-13)
    return Estimate(max(found.value, 0.0), found.error)
