"""Ultimate ruin of a model: which method applies, and its values over a grid."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ruinlab.errors import UnsupportedError
from ruinlab.model import Floats, Model
from ruinlab.numerics.refinement import Curve, WithError, monotone, with_exponential_tail
from ruinlab.theory.adjustment import Cumulant, root
from ruinlab.theory.discretise import Discretiser
from ruinlab.theory.phase_type import ExponentialSum, poisson_sum, renewal_sum
from ruinlab.theory.pollaczek import pollaczek_khinchine
from ruinlab.theory.process import SUPPORT, RiskProcess, exponential_mean, net_process
from ruinlab.theory.segerdahl import incomplete_gamma
from ruinlab.theory.volterra import volterra
from ruinlab.theory.wiener_hopf import wiener_hopf

LARGEST_CAPITAL = 1e100  # in mean claims; ψ beyond it is known only to lie below ψ there
_CERTAIN = "certain ruin"


class UltimateRuin(NamedTuple):
    """The arrays have the axes (theta, u)."""

    values: Floats
    errors: Floats
    method: str


@dataclass(frozen=True)
class Solution:
    """Ultimate ruin at one loading. Call it with an array of capitals."""

    process: RiskProcess
    method: str
    curve: Curve
    adjustment: float | None = None

    def __call__(self, us: Floats) -> WithError:
        mean = self.process.claims.mean
        largest = np.inf if self.is_certain or mean == 0 else LARGEST_CAPITAL * mean
        values, errors = self.curve(np.minimum(us, largest))
        errors = np.where(us > largest, errors + values, errors)
        if self.process.drift > 0 and not self.process.interest:
            sensitivity = special.entr(values)  # −ψ·ln ψ, as the drift is a factor of the exponent
            errors = errors + self.process.drift_rounding * sensitivity
        return monotone(WithError(values, np.minimum(errors, 1)), us)

    @property
    def is_certain(self) -> bool:
        return self.method == _CERTAIN

    @property
    def formula(self) -> ExponentialSum | None:
        return self.curve if isinstance(self.curve, ExponentialSum) else None


def why_no_solver(model: Model) -> str | None:
    """The sentence that `UnsupportedError` carries for this model, if it has no solver."""
    reason = SUPPORT.refusal(model)
    if not reason and model.investment.interest > 0 and net_process(model, 0.0).wait:
        reason = "The model has both interest and renewal arrivals."
    return (
        reason
        and f"There is no solver for ultimate ruin. {reason} The model can still be simulated."
    )


class Solver:
    """Solves one model at any loading, sharing the work on its severity between them."""

    def __init__(self, model: Model) -> None:
        if reason := why_no_solver(model):
            raise UnsupportedError(reason)
        self.model = model
        self._claims = net_process(model, 0.0).claims
        self._lattices, self._cumulant = Discretiser(self._claims), Cumulant(self._claims)

    def at(self, theta: float) -> Solution:
        process = net_process(self.model, theta, self._claims)
        adjustment = root(process, self._cumulant)
        method, curve = _plain_case(process) or self._choose(process, adjustment)
        return Solution(process, method, curve, adjustment)

    def _choose(self, process: RiskProcess, adjustment: float | None) -> tuple[str, Curve]:
        mean = exponential_mean(process.claims)
        if process.interest and mean:
            return "incomplete gamma formula", incomplete_gamma(process, mean)
        if process.interest:
            return "Volterra equation", volterra(process, self._lattices)
        if process.wait and mean and adjustment:
            return "closed form", renewal_sum(process, adjustment)
        if process.wait:
            curve = wiener_hopf(process, self._lattices, adjustment)
            return "Wiener–Hopf factorisation", with_exponential_tail(curve, adjustment)
        if formula := poisson_sum(process):
            return "closed form", formula
        curve = pollaczek_khinchine(process, self._lattices)
        return "Pollaczek–Khinchine formula", with_exponential_tail(curve, adjustment)


def ultimate_ruin(model: Model, thetas: ArrayLike, us: ArrayLike) -> UltimateRuin:
    """The probability of ultimate ruin, at each loading and initial capital."""
    solver = Solver(model)
    capitals = np.atleast_1d(us).astype(float)
    rows, methods = [], []
    for theta in np.atleast_1d(thetas):
        solution = solver.at(float(theta))
        rows.append(solution(capitals))
        methods.append(solution.method)
    values, errors = np.array(rows).swapaxes(0, 1)
    return UltimateRuin(values, errors, name_methods(methods))


def name_methods(methods: Iterable[str]) -> str:
    """The methods behind several solutions; certain ruin counts only where there is no other."""
    return "; ".join(dict.fromkeys(method for method in methods if method != _CERTAIN)) or _CERTAIN


def _plain_case(process: RiskProcess) -> tuple[str, Curve] | None:
    """The cases in which ruin is certain below some capital, and impossible from there up."""

    def certain_below(capital: float) -> Curve:
        return lambda us: WithError((us < capital).astype(float), np.zeros(len(us)))

    if process.premium < 0 and process.interest > 0 and process.claims.mean == 0:
        return "no net claims", certain_below(-process.premium / process.interest)
    if process.premium >= 0 and not process.claims_can_outrun_premium:
        return "no claim exceeds the premium", certain_below(0)
    # Negative interest holds the surplus below c/|r|, from where a run of claims will take it.
    if process.interest < 0 or (process.interest == 0 and process.drift <= 0):
        return _CERTAIN, certain_below(np.inf)
    return None
