"""A programme: treaties in order, each on what the last left, and what they do to claims."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import features
from ruinlab.model.listing import Listing
from ruinlab.model.piecewise import PiecewiseLinear
from ruinlab.model.treaties import ExcessOfLoss, Treaty
from ruinlab.model.value import Floats
from ruinlab.numerics.compiled import kernel


@dataclass(frozen=True)
class TreatyPrice:
    """What a treaty is expected to pay and what it costs, a year."""

    expected_recoveries: float
    premium: float | None
    """The initial premium; None where it follows the written premium, less a commission."""
    share: float = 0.0
    """With a commission: the treaty's share of the expected claims that it sees."""
    expected_reinstatement_premiums: float = 0.0
    standard_error: float = 0.0
    """Of the expected recoveries, where only simulation can give them."""


@dataclass(frozen=True)
class Settlement:
    """Who pays for each occurrence. The last two have a row for each treaty."""

    gross: Floats
    net: Floats
    recoveries: Floats
    reinstated: Floats
    """Reinstatement premiums due, in multiples of the treaty's initial premium."""
    covered: Floats | None = None
    """For each treaty, what the occurrence adds to the total that its annual terms act on."""

    def cost(self, prices: Sequence[TreatyPrice]) -> Floats:
        """What the insurer bears: the net claims, and the reinstatement premiums they set off."""
        cost = self.net.copy()
        for price, reinstated in zip(prices, self.reinstated, strict=True):
            cost += (price.premium or 0.0) * reinstated
        return cost


@dataclass(frozen=True)
class Programme:
    treaties: tuple[Treaty, ...] = ()

    def __len__(self) -> int:
        return len(self.treaties)

    @property
    def towers(self) -> list[list[int]]:
        """The treaties' places, grouped by those that see the same claim."""
        groups: list[list[int]] = []
        for place, treaty in enumerate(self.treaties):
            if place and _stacks_on(self.treaties[place - 1], treaty):
                groups[-1].append(place)
            else:
                groups.append([place])
        return groups

    def overlaps(self) -> Iterator[tuple[int, int]]:
        """The pairs of layers in one tower that cover the same part of a claim."""
        for tower in self.towers:
            layers = [(p, t) for p in tower if isinstance(t := self.treaties[p], ExcessOfLoss)]
            for index, (place, one) in enumerate(layers):
                for earlier, other in layers[:index]:
                    if max(one.retention, other.retention) < min(one.top, other.top) * (1 - 1e-12):
                        yield earlier, place

    @property
    def acts_claim_by_claim(self) -> bool:
        """Whether what is recovered on an occurrence is the same whatever came before it."""
        return all(treaty.per_year is None for treaty in self.treaties)

    @property
    def features(self) -> frozenset[str]:
        return features.present(
            {features.TREATIES: self.treaties, features.ANNUAL_TERMS: not self.acts_claim_by_claim}
        )

    def ceded_premiums(self, prices: Sequence[TreatyPrice], written: Any) -> list[Any]:
        """Each treaty's initial premium, before commission, out of this written premium."""
        ceded: list[Any] = []
        for price in prices:
            follows = price.premium is None
            ceded.append(price.share * np.maximum(written, 0.0) if follows else price.premium)
            written = written - ceded[-1]
        return ceded

    def premiums(self, prices: Sequence[TreatyPrice], written: Any) -> list[Any]:
        """What each treaty costs a year, net of commission and without reinstatements."""
        ceded = zip(self.treaties, self.ceded_premiums(prices, written), strict=True)
        return [premium * (1 - (treaty.ceding_commission or 0.0)) for treaty, premium in ceded]

    def costs(self, prices: Sequence[TreatyPrice], written: Any) -> list[Any]:
        """What each treaty costs a year on average: with its reinstatement premiums."""
        paid = zip(self.premiums(prices, written), prices, strict=True)
        return [premium + price.expected_reinstatement_premiums for premium, price in paid]

    def claim_functions(self) -> tuple[list[PiecewiseLinear], PiecewiseLinear] | None:
        """Each treaty's recovery and the net claim, as functions of a gross claim on its own.

        None where the amount alone does not settle them: annual terms, or sums insured.
        """
        recoveries, left = [], PiecewiseLinear()
        for tower in self.towers:
            seen = left
            for place in tower:
                treaty = self.treaties[place]
                if treaty.per_claim is None or treaty.per_year is not None:
                    return None
                recoveries.append(seen.then(treaty.per_claim))
                left = left - recoveries[-1]
        return recoveries, left

    def settle(
        self,
        claims: Listing | Floats,
        new_year: NDArray[np.bool_] | None = None,
        running: Floats | None = None,
        accrued: Floats | None = None,
    ) -> Settlement:
        """Applies the treaties to occurrences, in the order given.

        `new_year` marks those that are the first of a contract year; without it they share one.
        `running` holds each treaty's total so far this year, and is updated for the next call.
        `accrued` holds the attritional losses since the year's last occurrence. They use up a stop
        loss too, but what is recovered on them is not in the result.
        """
        listing = claims if isinstance(claims, Listing) else Listing(np.asarray(claims, float))
        new_year = np.zeros(listing.occurrences, np.bool_) if new_year is None else new_year
        running = np.zeros(len(self)) if running is None else running
        recoveries = np.zeros((len(self), listing.occurrences))
        reinstated, covered = np.zeros_like(recoveries), np.empty_like(recoveries)
        left = listing.amounts
        for tower in self.towers:
            seen = left
            for place in tower:
                treaty = self.treaties[place]
                rows, part = _part(treaty, listing, seen)
                recoveries[place] = covered[place] = part
                small = None
                if accrued is not None and treaty.covers_attritional:
                    small = treaty.part_of(accrued, None)
                if (annual := treaty.per_year) is not None:
                    both = part if small is None else part + small
                    before = _totals_before(both, new_year, running[place : place + 1])
                    if small is not None:
                        before, small = before + small, annual(before + small) - annual(before)
                    recoveries[place] = np.minimum(annual(before + part) - annual(before), part)
                    rows = listing.spread(recoveries[place], rows)
                    if (cost := treaty.reinstatement_cost) is not None:
                        reinstated[place] = cost(before + part) - cost(before)
                left = np.maximum(left - rows, 0.0)
                if accrued is not None and small is not None:
                    accrued = np.maximum(accrued - small, 0.0)
        gross, net = listing.by_occurrence(listing.amounts), listing.by_occurrence(left)
        return Settlement(gross, net, recoveries, reinstated, covered)


def _stacks_on(lower: Treaty, upper: Treaty) -> bool:
    both_layers = isinstance(lower, ExcessOfLoss) and isinstance(upper, ExcessOfLoss)
    return both_layers and lower.per_event == upper.per_event


def _part(treaty: Treaty, listing: Listing, seen: Floats) -> tuple[Floats, Floats]:
    """The treaty's part before annual terms, by claim and by occurrence."""
    if treaty.per_event:
        part = treaty.part_of(listing.by_occurrence(seen), None)
        return listing.spread(part, seen), part
    rows = treaty.part_of(seen, listing.sums_insured)
    return rows, listing.by_occurrence(rows)


@kernel
def _totals_before(amounts: Floats, new_year: NDArray[np.bool_], running: Floats) -> Floats:
    before = np.empty(amounts.size)
    total = running[0]
    for i in range(amounts.size):
        before[i] = 0.0 if new_year[i] else total
        total = before[i] + amounts[i]
    running[0] = total
    return before
