"""Small models for the tests of theory, built as a user's study would be."""

from ruinlab import Study
from ruinlab.model import Arrivals, Empirical, Investment, RiskModel
from ruinlab.study import resolve

EXPONENTIAL = {"law": "exponential", "mean": 1.0}
LOGNORMAL = {"law": "lognormal", "mu": -0.5, "sigma": 1.0}
LOMAX = {"law": "lomax", "shape": 2.5, "scale": 1.5}
TWO_EXPONENTIALS = {"law": "hyperexponential", "weights": [0.1, 0.9], "rates": [0.25, 1.5]}
ERLANG_WAITS = {"process": "renewal", "waiting": {"law": "gamma", "shape": 2}}


def gamma(shape, mean=1.0):
    return {"law": "gamma", "shape": shape, "scale": mean / shape}


def cap(retention, loading=0.4):
    return [{"kind": "excess_of_loss", "retention": retention, "loading": loading}]


def study_of(claims, rate=1.0, interest=0.0, arrivals=None, **tables):
    arrivals = {"rate": rate, **(arrivals or {})}
    return Study.model_validate(
        {"claims": claims, "arrivals": arrivals, "investment": {"interest": interest}, **tables}
    )


def model_of(claims, rate=1.0, interest=0.0, arrivals=None, **tables):
    return resolve(study_of(claims, rate, interest, arrivals, **tables)).model


def model_of_amounts(amounts, interest=0.0):
    return RiskModel(Empirical(values=amounts), Arrivals(rate=1), Investment(interest=interest))
