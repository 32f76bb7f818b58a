"""The distribution of a year's total claims, and the treaty prices that follow."""

from ruinlab.compound.estimate import Estimate
from ruinlab.compound.loss import METHOD_NAMES, AggregateLoss, Method
from ruinlab.compound.totals import aggregate_loss, aggregate_sides
from ruinlab.compound.treaty_prices import price_treaties
