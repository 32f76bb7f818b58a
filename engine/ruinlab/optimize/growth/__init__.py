"""Cover for a buyer whose wealth compounds: the best retention, a policy, and histories."""

from ruinlab.optimize.growth.analysis import Growth, study_growth
from ruinlab.optimize.growth.buyer import Buyer
from ruinlab.optimize.growth.histories import LEVELS, STRATEGY_NAMES, Fortunes, Strategy

__all__ = ["LEVELS", "STRATEGY_NAMES", "Buyer", "Fortunes", "Growth", "Strategy", "study_growth"]
