"""The surplus process as theory sees it: net of treaties, at one loading."""

import math
from dataclasses import dataclass
from functools import cached_property

from ruinlab.model import Company, Model, Severity, features

_ROUNDING = 2e-15

SUPPORT = features.Support("Ruin theory", features.RENEWAL, features.INTEREST, features.TREATIES)
"""What a `RiskProcess` can hold, on which all the theory rests."""


@dataclass(frozen=True)
class RiskProcess:
    """Independent net claims after independent waits, against a net premium and interest."""

    claims: Severity
    rate: float
    premium: float
    interest: float = 0.0
    wait: Severity | None = None
    """The distribution of the waits in years; None for Poisson arrivals."""

    @cached_property
    def drift(self) -> float:
        """c − λ·E[X]."""
        return NetProfit(self.premium, self.rate * self.claims.mean).drift

    @property
    def drift_rounding(self) -> float:
        """The relative error that rounding leaves in the drift; it matters when θ is tiny."""
        return _ROUNDING * abs(self.premium / self.drift) if self.drift else math.inf

    @property
    def claims_can_outrun_premium(self) -> bool:
        """False where even the largest claim is paid for during the shortest wait."""
        shortest = 0.0 if self.wait is None else self.wait.support[0]
        return self.claims.support[1] > self.premium * shortest


def net_process(model: Model, theta: float, claims: Severity | None = None) -> RiskProcess:
    """Loops over θ pass in the net `claims` once found."""
    SUPPORT.check(model)
    line = model.lines[0].claims_model if isinstance(model, Company) else model
    assert line is not None
    claims = line.occurrence_severity("net") if claims is None else claims
    assert claims is not None
    arrivals = line.occurrences
    wait = None if arrivals.is_poisson else arrivals.wait
    premium = float(model.net_premium(theta))
    return RiskProcess(claims, arrivals.rate, premium, model.investment.interest, wait)


def exponential_mean(severity: Severity) -> float | None:
    """The mean of a distribution that is exponential, under whatever name."""
    kinds = {(shape, rate) for _, shape, rate in severity.erlang_mixture or ()}
    if len(kinds) != 1:
        return None
    shape, rate = kinds.pop()
    return 1 / rate if shape == 1 else None


@dataclass(frozen=True)
class NetProfit:
    """The net profit condition: a year's premium against its expected claims, net of treaties."""

    premium: float
    claims: float

    @property
    def drift(self) -> float:
        """Exactly 0 where only rounding parts premium from claims."""
        drift = self.premium - self.claims
        return 0.0 if abs(drift) <= _ROUNDING * abs(self.premium) else drift

    @property
    def holds(self) -> bool:
        return self.drift > 0


def net_profit(model: Model, theta: float) -> NetProfit:
    """Expected reinstatement premiums count against the premium."""
    prices = [price for line in Company.of(model).lines for price in line.prices]
    reinstatements = sum(price.expected_reinstatement_premiums for price in prices)
    recoveries = sum(price.expected_recoveries for price in prices)
    premium = float(model.net_premium(theta)) - reinstatements
    return NetProfit(premium, model.expected_claims - recoveries)
