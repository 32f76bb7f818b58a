"""Reinsurance: what a programme costs, what it saves, and the search for the best one."""

from ruinlab.analysis.optimize.goal import CONSTRAINTS, OBJECTIVE_KEYS, OBJECTIVES, Goal, Trial
from ruinlab.analysis.optimize.gross_net import GrossAndNet, gross_against_net
from ruinlab.analysis.optimize.optimum import InfeasibleError, Optimum, find_optimum
from ruinlab.analysis.optimize.problem import Problem, pose
from ruinlab.analysis.optimize.programme import ProgrammeFacts, Slice, programme_facts
from ruinlab.analysis.optimize.remedy import Cover, cheapest_cover
from ruinlab.analysis.optimize.terms import read_span, term_keys
