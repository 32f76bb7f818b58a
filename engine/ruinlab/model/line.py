"""A line of business: its premium, its treaties, and up to three sources of loss."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from pydantic import Field

from ruinlab.model import features
from ruinlab.model.programme import Programme, TreatyPrice
from ruinlab.model.risk_model import RiskModel
from ruinlab.model.severity.base import Severity
from ruinlab.model.severity.gamma import Gamma
from ruinlab.model.severity.lognormal import Lognormal
from ruinlab.model.value import Amount, NonNegative, Value

SOURCES = ("attritional", "claims", "reserves")
SEGMENTS = (
    "motor vehicle liability",
    "other motor",
    "marine, aviation and transport",
    "fire and other damage to property",
    "general liability",
    "credit and suretyship",
    "legal expenses",
    "assistance",
    "miscellaneous financial loss",
    "non-proportional casualty reinsurance",
    "non-proportional marine, aviation and transport reinsurance",
    "non-proportional property reinsurance",
)
"""Of Solvency II's non-life premium and reserve risk, in its order."""
_MOST_CV = 10


def lognormal_sigma(cv: float) -> float:
    """The σ of a lognormal factor of mean 1, e^(σ·Z − σ²/2), with this coefficient of variation."""
    return math.sqrt(math.log1p(cv**2))


class Attritional(Value):
    """The many small claims, as one total a year that accrues evenly."""

    mean: Amount = Field(description="The expected total a year")
    cv: NonNegative = Field(le=_MOST_CV, description="The total's coefficient of variation")
    law: Literal["lognormal", "gamma"] = Field(
        default="lognormal", description="The total's distribution"
    )

    @property
    def distribution(self) -> Severity | None:
        """Of a year's total; None where it is certain."""
        if self.mean == 0 or self.cv == 0:
            return None
        if self.law == "gamma":
            return Gamma(shape=self.cv**-2, scale=self.mean * self.cv**2)
        sigma = lognormal_sigma(self.cv)
        return Lognormal(mu=math.log(self.mean) - sigma**2 / 2, sigma=sigma)


class Reserves(Value):
    """Each year end books amount × (L − 1), with L lognormal of mean 1."""

    amount: Amount = Field(description="The reserves for earlier years, net of reinsurance")
    cv: NonNegative = Field(le=_MOST_CV, description="The one-year standard error over the amount")


class Uncertainty(Value):
    """Lognormal factors of mean 1 that a path keeps. Both multiply the attritional total."""

    rate: NonNegative = Field(
        default=0.0, le=2, description="The claim rate's coefficient of variation"
    )
    size: NonNegative = Field(
        default=0.0, le=2, description="The claim size's coefficient of variation"
    )


@dataclass(frozen=True)
class Line:
    """Amounts are those of the first year. `factor` multiplies the written premium."""

    name: str
    premium: float
    """Written."""
    expense_ratio: float = 0.0
    attritional: Attritional | None = None
    claims: RiskModel | None = None
    """The claims one by one, gross: only its severity, arrivals and listing are set."""
    reserves: Reserves | None = None
    reserve_shift: float = 0.0
    """A stress: what the first year end adds to the reserves for certain."""
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    programme: Programme = field(default_factory=Programme)
    prices: tuple[TreatyPrice, ...] = ()
    segment: int | None = None
    """Of Solvency II, from 1."""

    @property
    def features(self) -> frozenset[str]:
        has = {
            features.ATTRITIONAL: self.attritional,
            features.RESERVES: self.reserves or self.reserve_shift,
            features.UNCERTAINTY: self.uncertainty.rate or self.uncertainty.size,
        }
        known = ("name", "premium", "expense_ratio", "uncertainty", "programme", "prices")
        return (
            features.present(has)
            | self.programme.features
            | (self.claims.features if self.claims else frozenset())
            | features.unknown(self, *known, *SOURCES, "reserve_shift", "segment")
        )

    @property
    def expected_claims(self) -> float:
        """The gross losses of a year: attritional, and claims one by one."""
        small = self.attritional.mean if self.attritional else 0.0
        return small + (self.claims.expected_claims if self.claims else 0.0)

    @property
    def claims_model(self) -> RiskModel | None:
        """The claims one by one, under the line's treaties."""
        terms: dict[str, Any] = {"programme": self.programme, "prices": self.prices}
        return self.claims and replace(self.claims, expense_ratio=self.expense_ratio, **terms)

    def treaty_premiums(self, factor: Any = 1.0) -> list[Any]:
        return self.programme.premiums(self.prices, factor * self.premium)

    def net_premium(self, factor: Any = 1.0) -> Any:
        """What flows into the surplus a year, after expenses and the treaties' initial premiums."""
        return factor * self.premium * (1 - self.expense_ratio) - sum(self.treaty_premiums(factor))

    def expected_profit(self, factor: Any = 1.0) -> Any:
        """At the best estimate, at which the treaties are priced."""
        back = sum(p.expected_recoveries - p.expected_reinstatement_premiums for p in self.prices)
        return self.net_premium(factor) - self.expected_claims + back

    def gross(self) -> Self:
        return replace(self, programme=Programme(), prices=())

    def with_claims_scaled(self, factor: float) -> Self:
        """Every claim and the attritional total multiplied; the premium and the treaties stay."""
        claims = self.claims and self.claims.with_claims_scaled(factor)
        return replace(self, attritional=self._attritional_times(factor), claims=claims)

    def with_rate_scaled(self, factor: float) -> Self:
        """The same for the number of claims."""
        claims = self.claims and self.claims.with_rate_scaled(factor)
        return replace(self, attritional=self._attritional_times(factor), claims=claims)

    def _attritional_times(self, factor: float) -> Attritional | None:
        small = self.attritional
        return small and small.model_copy(update={"mean": small.mean * factor})
