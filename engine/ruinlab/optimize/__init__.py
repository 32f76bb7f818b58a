"""The best programme, gross against net, and growth. Each is handed a parallel map."""

from ruinlab.optimize.bench import Trial
from ruinlab.optimize.benefit import Benefit, gross_against_net
from ruinlab.optimize.goal import Goal
from ruinlab.optimize.infeasible import InfeasibleError
from ruinlab.optimize.optimum import Optimum, find_optimum
from ruinlab.optimize.problem import Problem, pose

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
