"""The best programme, gross against net, and growth. Each is handed a parallel map."""

from ruinlab.analysis.optimize.bench import Trial
from ruinlab.analysis.optimize.benefit import Benefit, gross_against_net
from ruinlab.analysis.optimize.goal import Goal
from ruinlab.analysis.optimize.infeasible import InfeasibleError
from ruinlab.analysis.optimize.optimum import Optimum, find_optimum
from ruinlab.analysis.optimize.problem import Problem, pose

__all__ = [
    "Benefit",
    "Goal",
    "InfeasibleError",
    "Optimum",
    "Problem",
    "Trial",
    "find_optimum",
    "gross_against_net",
    "pose",
]
