"""What a priced programme costs a year, on average."""

from ruinlab.model import RiskModel


def expected_payments(model: RiskModel, theta: float) -> float:
    """To reinsurers: premiums less commission, and expected reinstatement premiums."""
    reinstatements = sum(price.expected_reinstatement_premiums for price in model.prices)
    return float(sum(model.treaty_premiums(theta)) + reinstatements)


def profit_given_up(model: RiskModel, theta: float) -> float:
    """Expected payments less expected recoveries."""
    recoveries = sum(price.expected_recoveries for price in model.prices)
    return expected_payments(model, theta) - float(recoveries)
