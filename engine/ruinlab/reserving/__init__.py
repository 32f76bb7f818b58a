"""From a development triangle to ultimate losses, their uncertainty, and the θ that they imply."""

from ruinlab.reserving.basis import METHODS, Basis
from ruinlab.reserving.valuation import ReserveRisk, Valuation, reserve_risk, value_reserves
