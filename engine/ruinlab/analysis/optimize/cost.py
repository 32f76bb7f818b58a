"""What a priced programme costs a year, on average."""

from dataclasses import dataclass

from ruinlab.model import ExcessOfLoss, RiskModel, Treaty


@dataclass(frozen=True)
class TreatyCost:
    treaty: Treaty
    premium: float
    """The initial premium, less any commission."""
    reinstatement_premiums: float
    recoveries: float

    @property
    def payments(self) -> float:
        return self.premium + self.reinstatement_premiums

    @property
    def profit_given_up(self) -> float:
        return self.payments - self.recoveries

    @property
    def loading(self) -> float | None:
        return self.payments / self.recoveries - 1 if self.recoveries > 0 else None

    @property
    def rate_on_line(self) -> float | None:
        """A limited layer's premium over its limit."""
        limit = self.treaty.limit if isinstance(self.treaty, ExcessOfLoss) else None
        return self.premium / limit if limit else None


def treaty_costs(model: RiskModel, theta: float) -> list[TreatyCost]:
    parts = zip(model.programme.treaties, model.treaty_premiums(theta), model.prices, strict=True)
    return [
        TreatyCost(treaty, float(premium), p.expected_reinstatement_premiums, p.expected_recoveries)
        for treaty, premium, p in parts
    ]


def expected_payments(model: RiskModel, theta: float) -> float:
    """To reinsurers: premiums less commission, and expected reinstatement premiums."""
    return float(sum(cost.payments for cost in treaty_costs(model, theta)))


def profit_given_up(model: RiskModel, theta: float) -> float:
    """Expected payments less expected recoveries."""
    return float(sum(cost.profit_given_up for cost in treaty_costs(model, theta)))
