"""Small studies with treaties, for the tests of the optimiser."""

from ruinlab.analysis.optimize import Goal, find_optimum, pose
from ruinlab.exhibits.optimize import optimum_notes
from ruinlab.study import parse_study, resolve

EXPONENTIAL = {"law": "exponential", "mean": 1}
LOMAX = {"law": "lomax", "shape": 2.5, "scale": 1.5}


def layer(retention, **terms):
    price = {} if "premium" in terms else {"loading": 0.4}
    return {"kind": "excess_of_loss", "retention": retention, **price, **terms}


def tables(*treaties, claims=EXPONENTIAL, rate=2, u=5, theta=0.2, **more):
    return {
        "claims": claims,
        "arrivals": {"rate": rate},
        "reinsurance": list(treaties),
        "position": {"u": u, "theta": theta, "target": 0.05},
        "grid": {"theta": [0.1, 0.2], "u": [2, 5, 10], "horizon": 3, "times": 3},
        "simulation": {"paths": 4000},
        **more,
    }


def study(*treaties, **more):
    return resolve(parse_study(tables(*treaties, **more)))


def notes(found):
    return list(optimum_notes(found))


def optimum(resolved, **goal):
    return find_optimum(pose(resolved, Goal(**goal)))
