"""What changed between two runs, and why?"""

from ruinlab.analysis.compare.attribution import SAMPLING, Attribution, Step, Waterfall
from ruinlab.analysis.compare.comparison import Comparison, compare
from ruinlab.analysis.compare.inputs import inputs_of
