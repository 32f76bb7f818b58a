"""A year's total that is a function of one compound sum, to a stated accuracy."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from ruinlab.compound.compound import SOLVERS, Compound
from ruinlab.compound.counts import Counts
from ruinlab.compound.estimate import INFINITE, Estimate, refine
from ruinlab.compound.loss import AggregateLoss, Method, check_level
from ruinlab.compound.staircase import Distortion, Staircase
from ruinlab.model import Floats, PiecewiseLinear, Severity

_WHOLE = PiecewiseLinear()


class NumericalLoss(AggregateLoss):
    """f(X₁ + … + X_N), where f holds the annual terms and never falls.

    Each figure refines its own grid until its error is within `tolerance` of it.
    """

    def __init__(
        self,
        claims: Severity,
        counts: Counts,
        annual: PiecewiseLinear,
        method: Method,
        tolerance: float,
    ) -> None:
        self.method = method
        self.tail_index = claims.tail_index if annual.slopes[-1] else math.inf
        self._sum = Compound(claims, counts, SOLVERS[method])
        self._annual, self._tolerance = annual, tolerance

    @cached_property
    def mean(self) -> Estimate:
        """To a finer tolerance, so that the sides' means are seen to add up."""
        return self.expected(self._annual, self._tolerance / 100)

    @property
    def mass_at_zero(self) -> Estimate:
        threshold = np.atleast_1d(self._annual.inverse(0.0))
        if threshold[0] == 0:
            return Estimate(self._sum.counts.chance_of_none(float(self._sum.claims.sf(0.0))))
        chance = self._refine(lambda n: self._sum.sf(threshold, n)[0], self._sum.rounding)
        return Estimate(min(max(1 - chance.value, 0.0), 1.0), chance.error)

    def sf(self, x: ArrayLike) -> Floats:
        amounts = np.atleast_1d(np.asarray(x, dtype=float))
        sums = self._annual.inverse(np.maximum(amounts, 0.0))
        return np.where(amounts < 0, 1.0, self._sum.sf(sums, 2 * self._sum.resolutions.start))

    def value_at_risk(self, level: float) -> Estimate:
        chance, total = 1 - check_level(level), self._sum
        if self._within_mass_at_zero(chance):
            return Estimate(0.0)
        rung = total.rung_exceeded_with(chance)
        quantile = self._refine(
            lambda n: total.window(rung, n).isf(chance),
            hidden_error=lambda n: total.quantile_blur(total.window(rung, n), chance),
        )
        low, value, high = self._annual(quantile.value + quantile.error * np.array([-1, 0, 1]))
        return Estimate(float(value), float(max(high - value, value - low)))

    def tail_value_at_risk(self, level: float) -> Estimate:
        chance, total = 1 - check_level(level), self._sum
        if self._within_mass_at_zero(chance):
            return Estimate(self.mean.value / chance, self.mean.error / chance)
        rung = total.rung_exceeded_with(chance)

        def measure(cells: int) -> float:
            window = total.window(rung, cells)
            quantile = window.isf(chance)

            def limited_mean(x: float) -> float:
                return window.limited_mean(x) if x <= quantile else total.limited_mean(x, cells)

            excess = _expected_above(self._annual, quantile, limited_mean)
            return float(self._annual(quantile)) + excess / chance

        def blur(cells: int) -> float:
            window = total.window(rung, cells)
            quantile = window.isf(chance)
            at_knots = self._blur_at_knots(self._annual, quantile, cells)
            return (total.limited_mean_blur(window, quantile) + at_knots) / chance

        return self._refine(measure, total.rounding * total.mean / chance, blur)

    def stop_loss(self, retention: float) -> Estimate:
        return self.expected(self._annual.then(PiecewiseLinear.layer(retention)), self._tolerance)

    def expected(self, function: PiecewiseLinear, tolerance: float) -> Estimate:
        """E[function(X₁ + … + X_N)]: of the sum itself, before the annual terms."""
        total = self._sum
        if len(function.slopes) == 1 or total.mean == 0:
            return Estimate(function.slopes[0] * total.mean)
        found = refine(
            lambda n: _expected_above(function, 0.0, lambda x: total.limited_mean(x, n)),
            total.resolutions,
            tolerance,
            max(function.slopes) * total.rounding * total.mean,
            lambda n: self._blur_at_knots(function, 0.0, n),
        )
        return Estimate(max(found.value, 0.0), found.error)

    def distorted_mean(self, distortion: Distortion) -> Estimate:
        return self._over_all_amounts(
            lambda steps: steps.integral(distortion, self._annual),
            blur=lambda steps: steps.jump_error(distortion, self._annual),
        )

    def log_mgf(self, r: float) -> Estimate:
        slope = self._annual.slopes[-1]
        far_out = self._sum.counts.log_mgf(self._sum.claims, r * slope)
        if math.isinf(far_out):
            return INFINITE
        if len(self._annual.slopes) == 1:
            return Estimate(far_out)
        knot = self._annual.knots[-1] if slope else math.inf

        def measure(steps: Staircase) -> float:
            sums, chances = steps.outcomes()
            sums, logs = sums[sums <= knot], np.log(chances[sums <= knot])
            near = float(logsumexp(logs + r * self._annual(sums)))
            if not slope:
                return near
            # Past its last knot f is linear, and the sum's own generating function has the tail.
            share = -math.expm1(min(logsumexp(logs + r * slope * sums) - far_out, -1e-300))
            shift = r * (float(self._annual(knot)) - slope * knot)
            return float(np.logaddexp(near, far_out + shift + math.log(share)))

        return self._over_all_amounts(measure)

    def outcomes(self) -> tuple[Floats, Floats]:
        total = self._sum
        sums, chances = total.staircase(total.resolutions.start, total.least_chance).outcomes()
        return self._annual(sums), chances

    def _central_moment(self, order: int) -> Estimate:
        if self._annual == _WHOLE:
            return Estimate(self._sum.counts.cumulants(self._sum.claims)[order - 1])

        def moment(steps: Staircase) -> float:
            mean = steps.integral(np.exp, self._annual)
            power = steps.integral(np.exp, lambda x: (self._annual(x) - mean) ** order)
            return (-mean) ** order + power

        rounding = 1e-13 * self.mean.value**order
        found = self._over_all_amounts(moment, rounding)
        lost = (found.value if order == 2 else abs(found.value)) <= rounding
        return Estimate(0.0, found.error) if lost else found

    def _blur_at_knots(self, function: PiecewiseLinear, above: float, cells: int) -> float:
        total = self._sum
        return sum(
            abs(bend) * total.limited_mean_blur(total.window(total.rung_of(knot), cells), knot)
            for knot, bend in zip(function.knots[1:], np.diff(function.slopes), strict=True)
            if knot > above
        )

    def _within_mass_at_zero(self, chance: float) -> bool:
        return chance >= self._sum.chance_of_loss * (1 - 1e-15)

    def _over_all_amounts(
        self,
        measure: Callable[[Staircase], float],
        noise: float = 0.0,
        blur: Callable[[Staircase], float] = lambda _: 0.0,
    ) -> Estimate:
        """The far tail's error is judged by letting it take over from the windows much earlier."""
        total = self._sum
        if total.mean == 0:
            return Estimate(0.0)
        least, cells = total.least_chance, total.resolutions.start
        steps = cache(lambda n: total.staircase(n, least))
        early = total.staircase(cells, least**0.7 * total.chance_of_loss**0.3)
        first, cruder = measure(steps(cells)), measure(early.with_half_the_tail())
        return self._refine(
            lambda n: measure(steps(n)),
            noise + 2 * abs(first - cruder),
            lambda n: abs(first) * total.relative_blur(n) + blur(steps(n)),
        )

    def _refine(
        self,
        measure: Callable[[int], float],
        noise: float = 0.0,
        hidden_error: Callable[[int], float] = lambda _: 0.0,
    ) -> Estimate:
        return refine(measure, self._sum.resolutions, self._tolerance, noise, hidden_error)


def _expected_above(
    function: PiecewiseLinear, start: float, limited_mean: Callable[[float], float]
) -> float:
    """E[(f(S) − f(start))⁺], piece by piece of f."""
    pieces = zip(pairwise((*function.knots, math.inf)), function.slopes, strict=True)
    return sum(
        slope * (limited_mean(high) - limited_mean(max(low, start)))
        for (low, high), slope in pieces
        if slope and high > start
    )
