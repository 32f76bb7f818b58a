"""What every severity offers.

A continuous severity supplies `_logsf`, `_logpdf`, `_tail_moment` and `scaled`. All else has a
general version here, which a severity replaces where it has a closed form.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict
from scipy.special import logsumexp

from ruinlab.model import draws
from ruinlab.model.piecewise import PiecewiseLinear
from ruinlab.model.value import Floats, Value

# Panels in s = −ln S(x): graded toward the start of the support, and out to S = 1e-304.
_PANELS = np.concatenate(
    [[0.0], 4.0 ** np.arange(-22, 0), [0.5, 1], np.arange(2, 40, 2), np.arange(40, 701, 10)]
)
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)


class _FirstMoment:
    """`severity.mean`, unless there is a parameter of that name, which a property would hide."""

    def __get__(self, severity: "Severity | None", owner: type) -> float:
        if severity is None:
            raise AttributeError("mean")
        return severity.moment(1)


def _elementwise(function: Callable[[Floats], Floats], x: ArrayLike) -> Floats:
    points = np.asarray(x, dtype=float)
    with np.errstate(all="ignore"):
        return function(points.ravel()).reshape(points.shape)[()]


class Severity(Value):
    """The severity of one claim X ≥ 0. What is infinite is returned as `inf`."""

    model_config = ConfigDict(ignored_types=(_FirstMoment,))

    name: ClassVar[str]
    """The value of `law` in a study."""
    at_unit_scale: ClassVar[dict[str, float]] = {}
    """The parameters that only set the unit, which waiting times may leave out."""
    tail_parameter: ClassVar[str] = "law"
    """The key to name when the mean is infinite."""
    start_parameter: ClassVar[str | None] = None
    """The parameter at which the support starts. A fit holds it where the claims start."""
    fitted_above: ClassVar[dict[str, float]] = {}
    """Bounds that a fit keeps besides the fields' own, where the likelihood is unbounded below."""

    if TYPE_CHECKING:
        mean: Any = None
    else:
        mean = _FirstMoment()

    # The private methods take flat arrays, with x ≥ 0.

    @abstractmethod
    def _logsf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _logpdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _tail_moment(self, order: int, x: Floats) -> Floats: ...

    @abstractmethod
    def scaled(self, factor: float) -> "Severity":
        """The severity of factor·X."""

    @classmethod
    def starting_guess(cls, log_mean: float, log_sd: float) -> dict[str, float]:
        """Where a fit starts, given the mean and standard deviation of the claims' logarithms.

        The claims are in units of their median, so 1 serves for each parameter left out.
        """
        return {}

    def _isf(self, q: Floats) -> Floats:
        # Bisection over the doubles themselves, so that it lands on an atom exactly.
        low = np.full(q.shape, -1, dtype=np.int64)
        high = np.full(q.shape, np.float64(self.support[1]).view(np.int64))
        target = np.log(q) + 1e-15
        for _ in range(63):
            middle = high - (high - low) // 2
            enough = self.logsf(middle.view(np.float64)) <= target
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.maximum(high.view(np.float64), self.support[0])

    def _stop_loss(self, x: Floats) -> Floats:
        return self._tail_moment(1, x) - x * np.exp(self._logsf(x))

    def draw(self, counters: draws.Counters) -> Floats:
        """One claim for each counter; the same counter always gives the same claim."""
        return self._isf(draws.uniform(counters))

    def quick_draw(self, counters: draws.Counters) -> Floats:
        """The same claims to rounding, for work that need not keep the bits of stored runs."""
        return self.draw(counters)

    @property
    def features(self) -> frozenset[str]:
        """What a method must support before it may rely on this distribution function."""
        return frozenset()

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def tail_index(self) -> float:
        """The order from which moments are infinite."""
        return math.inf

    @property
    def mgf_limit(self) -> float:
        """E[e^(rX)] is finite for r below this: 0 for a heavy tail, infinite for a bounded one."""
        return math.inf if math.isfinite(self.support[1]) else 0.0

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        """The amounts that have a probability of their own, ascending, and those probabilities."""
        return np.empty(0), np.empty(0)

    @property
    def kinks(self) -> tuple[float, ...]:
        """The positive amounts at which the density jumps, ascending."""
        return tuple(end for end in self.support if 0 < end < math.inf)

    @property
    def erlang_mixture(self) -> tuple[tuple[float, int, float], ...] | None:
        """(weight, whole shape, rate) of each part, for a mixture of Erlang distributions."""
        return None

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters, keyed as in a study."""
        return self.model_dump(mode="json")

    def logsf(self, x: ArrayLike) -> Floats:
        def on_the_line(points: Floats) -> Floats:
            inside = np.where(points == np.inf, -np.inf, self._logsf(np.maximum(points, 0.0)))
            return np.where(points < 0, 0.0, np.minimum(inside, 0.0))

        return _elementwise(on_the_line, x)

    def sf(self, x: ArrayLike) -> Floats:
        """S(x) = P(X > x)."""
        return np.exp(self.logsf(x))

    def cdf(self, x: ArrayLike) -> Floats:
        return 0.0 - np.expm1(self.logsf(x))

    def logpdf(self, x: ArrayLike) -> Floats:
        return _elementwise(lambda x: np.where(x < 0, -np.inf, self._logpdf(np.abs(x))), x)

    def pdf(self, x: ArrayLike) -> Floats:
        """The density of the continuous part; `atoms` has the rest."""
        return np.exp(self.logpdf(x))

    def isf(self, q: ArrayLike) -> Floats:
        """The least x with S(x) ≤ q."""
        return _elementwise(self._isf, q)

    def quantile(self, p: ArrayLike) -> Floats:
        return self.isf(1 - np.asarray(p, dtype=float))

    def sample(self, generator: np.random.Generator, size: int) -> Floats:
        return self.draw(generator.integers(0, 2**64, size, dtype=np.uint64))

    def tail_moment(self, order: int, x: ArrayLike) -> Floats:
        """E[X^order; X > x], for x ≥ 0."""
        return _elementwise(lambda x: np.where(x == np.inf, 0.0, self._tail_moment(order, x)), x)

    def moment(self, order: int) -> float:
        return float(self.tail_moment(order, 0.0)) if order else 1.0

    @property
    def variance(self) -> float:
        second = self.moment(2)
        return max(second - self.mean**2, 0.0) if math.isfinite(second) else math.inf

    def stop_loss(self, x: ArrayLike) -> Floats:
        """E[(X − x)⁺] for x ≥ 0, with relative accuracy far into the tail."""
        return _elementwise(
            lambda x: np.where(x == np.inf, 0.0, np.maximum(self._stop_loss(x), 0.0)), x
        )

    def limited_mean(self, x: ArrayLike) -> Floats:
        """E[X ∧ x]."""
        if math.isfinite(self.mean):
            return np.clip(self.mean - self.stop_loss(x), 0.0, x)
        return _elementwise(lambda caps: np.array([self.limited_moment(1, c) for c in caps]), x)

    def limited_moment(self, order: int, cap: float) -> float:
        """E[(X ∧ cap)^order]."""
        if cap == math.inf:
            return self.moment(order)
        return self.expect(lambda x: np.minimum(x, cap) ** order, breaks=[cap])

    def log_mgf(self, r: float) -> float:
        """ln E[e^(rX)]."""
        return self.log_tail_mgf(r, -1.0) if r else 0.0

    def log_tail_mgf(self, r: float, x: float) -> float:
        """ln E[e^(rX); X > x]."""
        if r > 0 and r >= self.mgf_limit:
            return math.inf
        nodes, weights = self.quadrature([x])
        above = nodes > x
        if not above.any():
            return -math.inf
        return float(logsumexp(r * nodes[above] + np.log(weights[above])))

    def quadrature(self, breaks: Sequence[float] | Floats = ()) -> tuple[Floats, Floats]:
        """Nodes and positive weights for E[g(X)], where g is smooth between the `breaks`."""
        cuts = -self.logsf(breaks)
        edges = np.union1d(_PANELS, cuts[cuts < _PANELS[-1]])
        half = np.diff(edges)[:, None] / 2
        tail = np.exp(-(edges[:-1, None] + half * (1 + _GAUSS_POINTS)))
        nodes, weights = self.isf(tail.ravel()), (tail * half * _GAUSS_WEIGHTS).ravel()
        usable = np.isfinite(nodes) & (weights > 0)
        return nodes[usable], weights[usable]

    def expect(
        self, function: Callable[[Floats], Floats], breaks: Sequence[float] | Floats = ()
    ) -> float:
        """E[function(X)], which the caller knows to be finite. Give its kinks as `breaks`."""
        nodes, weights = self.quadrature(breaks)
        return float(np.sum(weights * function(nodes)))

    def transformed(self, function: PiecewiseLinear) -> "Severity":
        """The severity of function(X)."""
        from ruinlab.model.severity.derived import Transformed

        if len(function.slopes) == 1 and function.slopes[0] > 0:
            return self if function.slopes[0] == 1 else self.scaled(function.slopes[0])
        return Transformed(base=self, function=function)

    def known_from(self, amount: float) -> "Severity":
        """The severity of X given X ≥ amount."""
        from ruinlab.model.severity.derived import Truncated

        return self if amount <= self.support[0] else Truncated(base=self, minimum=amount)
