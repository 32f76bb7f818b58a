"""Severities. A severity listed here is known to the study file, the forms and the fitter."""

from ruinlab.model.severity.gamma import Exponential, Gamma
from ruinlab.model.severity.lognormal import Lognormal
from ruinlab.model.severity.mixture import Hyperexponential, Mixture
from ruinlab.model.severity.pareto import GeneralisedPareto, Lomax, Pareto
from ruinlab.model.severity.registry import SEVERITIES
from ruinlab.model.severity.weibull import Weibull

SEVERITIES.update(
    (severity.name, severity)
    for severity in (
        Exponential,
        Hyperexponential,
        Gamma,
        Lognormal,
        Weibull,
        Lomax,
        Pareto,
        GeneralisedPareto,
        Mixture,
    )
)
