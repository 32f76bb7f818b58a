"""Claim laws. A law listed here is known to the study file, the forms and the fitter."""

from ruinlab.model.laws.gamma import Exponential, Gamma
from ruinlab.model.laws.lognormal import Lognormal
from ruinlab.model.laws.mixture import Hyperexponential, Mixture
from ruinlab.model.laws.pareto import GeneralisedPareto, Lomax, Pareto
from ruinlab.model.laws.registry import LAWS
from ruinlab.model.laws.weibull import Weibull

LAWS.update(
    (law.name, law)
    for law in (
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
