"""What would a shock do to the position, and how large a shock would breach the target?"""

from ruinlab.analysis.stress.severities import rival_severities
from ruinlab.analysis.stress.shocks import COMPANY_SIZES, Shock, Shocks
from ruinlab.analysis.stress.stress_test import Stresses, StressTest, Swing
