"""Cover for a buyer whose wealth compounds: the best retention, a policy, and histories."""

from ruinlab.analysis.growth.analysis import Growth, study_growth
from ruinlab.analysis.growth.buyer import Account, Buyer, rests_on_position
from ruinlab.analysis.growth.histories import LEVELS, TAIL_LEVELS, Strategy
from ruinlab.analysis.growth.outcomes import has_exact_year
from ruinlab.analysis.growth.retention import Choice, programme_growth
