"""The whole model: claims, arrivals, investment and priced treaties. θ and u are not in it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

from ruinlab.model import draws, features
from ruinlab.model.frequency import Arrivals, Investment
from ruinlab.model.listing import Listing
from ruinlab.model.piecewise import PiecewiseLinear
from ruinlab.model.programme import Programme, TreatyPrice
from ruinlab.model.severity.base import Severity
from ruinlab.model.severity.empirical import Empirical

Side = Literal["gross", "ceded", "net"]


@dataclass(frozen=True)
class RiskModel:
    """The surplus is u + net_premium(θ)·t − net claims − reinstatement premiums, plus returns.

    Methods of θ take a number or an array.
    """

    claims: Severity
    """The severity of one gross claim."""
    arrivals: Arrivals
    investment: Investment = field(default_factory=Investment)
    programme: Programme = field(default_factory=Programme)
    prices: tuple[TreatyPrice, ...] = ()
    expense_ratio: float = 0.0
    listing: Listing | None = None
    """The claims behind an empirical severity, where they have sums insured or events."""

    @property
    def features(self) -> frozenset[str]:
        """What the model has beyond Poisson arrivals of independent claims."""
        known = ("claims", "arrivals", "investment", "programme", "prices", "expense_ratio")
        return (
            self.arrivals.features
            | self.claims.features
            | self.investment.features
            | self.programme.features
            | features.unknown(self, *known, "listing")
        )

    @cached_property
    def expected_claims(self) -> float:
        """rate·E[X]: the gross claims of a year."""
        return self.arrivals.rate * self.claims.mean

    @property
    def claim_rate(self) -> float:
        return self.arrivals.rate

    def premium(self, theta: Any) -> Any:
        """c = (1 + θ)·rate·E[X]: a year's premium, after expenses and before reinsurance."""
        return (1 + theta) * self.expected_claims

    def loading(self, premium: Any) -> Any:
        """The θ at which `premium` is this amount."""
        return premium / self.expected_claims - 1

    def written_premium(self, theta: Any) -> Any:
        return self.premium(theta) / (1 - self.expense_ratio)

    def treaty_premiums(self, theta: Any) -> list[Any]:
        """What each treaty costs a year, net of commission and without reinstatements."""
        return self.programme.premiums(self.prices, self.written_premium(theta))

    def net_premium(self, theta: Any) -> Any:
        """What flows into the surplus a year. It is negative where treaties cost more than c."""
        return self.premium(theta) - sum(self.treaty_premiums(theta))

    def expected_profit(self, theta: Any) -> Any:
        """The drift of the surplus a year, before returns."""
        back = sum(p.expected_recoveries - p.expected_reinstatement_premiums for p in self.prices)
        return self.net_premium(theta) - self.expected_claims + back

    @property
    def occurrences(self) -> Arrivals:
        """The arrivals of events, where claims come in events; else those of claims."""
        if self.listing is None or self.listing.starts is None:
            return self.arrivals
        share = self.listing.occurrences / self.listing.amounts.size
        return self.arrivals.at_rate(self.arrivals.rate * share)

    def occurrence_severity(self, side: Side = "gross") -> Severity | None:
        """The severity of one occurrence. None for a side that annual terms act on."""
        if side != "gross" and not self.programme.acts_claim_by_claim:
            return None
        if self.listing is not None:
            settled = self.programme.settle(self.listing)
            sides = {"gross": settled.gross, "ceded": settled.recoveries.sum(0), "net": settled.net}
            return Empirical(values=sides[side])
        if side == "gross" or (side == "net" and not self.programme):
            return self.claims
        functions = self.programme.claim_functions()
        assert functions is not None, "a surplus treaty needs a listing"
        net = functions[1]
        return self.claims.transformed(net if side == "net" else PiecewiseLinear() - net)

    def draw(self, counters: draws.Counters) -> Listing:
        """One gross occurrence for each counter, whatever the programme."""
        if self.listing is None:
            return Listing(self.claims.draw(counters))
        return self.listing.take(draws.index(counters, self.listing.occurrences))

    def gross(self) -> Self:
        """The same business without reinsurance."""
        return replace(self, programme=Programme(), prices=())

    def with_claims_scaled(self, factor: float) -> Self:
        """Every claim multiplied; the treaties' terms and prices stay."""
        listing = None if self.listing is None else self.listing.scaled(factor)
        return replace(self, claims=self.claims.scaled(factor), listing=listing)

    def with_rate_scaled(self, factor: float) -> Self:
        return replace(self, arrivals=self.arrivals.at_rate(self.arrivals.rate * factor))
