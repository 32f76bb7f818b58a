"""Cover for a buyer whose wealth compounds: the best retention, a policy, and histories."""

from ruinlab.analysis.growth.analysis import Growth, study_growth
from ruinlab.analysis.growth.buyer import Buyer
from ruinlab.analysis.growth.histories import LEVELS, STRATEGY_NAMES, Fortunes, Strategy

__all__ = ["LEVELS", "STRATEGY_NAMES", "Buyer", "Fortunes", "Growth", "Strategy", "study_growth"]
