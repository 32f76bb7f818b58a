"""A figure with its error, and the refinement of a grid until that error is small."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ruinlab.formatting import number


@dataclass(frozen=True)
class Estimate:
    """A value, and how far from the truth it may be.

    `error` is meant to cover the true error of a numerical method. For a simulated figure it is
    one standard error. An infinite value has error 0, and one that does not exist is NaN.
    """

    value: float
    error: float = 0.0

    def widened(self, extra: float) -> "Estimate":
        return Estimate(self.value, self.error + extra) if math.isfinite(self.value) else self

    def square_root(self) -> "Estimate":
        root = math.sqrt(self.value)
        above = math.sqrt(self.value + self.error) - root
        return Estimate(root).widened(max(above, root - math.sqrt(max(self.value - self.error, 0))))

    def text(self) -> str:
        """12,307,900 ± 60: no more digits than the error supports, nor more than seven or so."""
        value, error = self.value, self.error
        if not math.isfinite(value) or error <= 1e-7 * abs(value):
            return number(value, 7)
        if math.isinf(error):
            return f"{number(value, 2)} ± ?"
        places = 1 - math.floor(math.log10(error))
        if abs(places) > 12 or abs(value) >= 1e15:
            return f"{number(value, 7)} ± {number(error, 2)}"
        shown = [round(value, places) + 0.0, math.ceil(error * 10.0**places) / 10.0**places]
        return " ± ".join(f"{amount:,.{max(places, 0)}f}" for amount in shown)


INFINITE = Estimate(math.inf)
UNDEFINED = Estimate(math.nan)


def weighted_sum(*terms: tuple[float, Estimate]) -> Estimate:
    """Σ weight × estimate. The errors add, which holds however they depend on each other."""
    present = [(weight, term) for weight, term in terms if weight != 0]
    value = sum(weight * term.value for weight, term in present)
    error = sum(abs(weight) * term.error for weight, term in present)
    return Estimate(float(value), float(error) if math.isfinite(value) else 0.0)


def refine(
    measure: Callable[[int], float],
    cells: range,
    tolerance: float,
    noise: float = 0.0,
    hidden_error: Callable[[int], float] = lambda _: 0.0,
) -> Estimate:
    """The limit of `measure(n)`, doubling n from `cells.start` to at most `cells.stop`.

    It stops when the error is within `tolerance` of the value, or within `noise`, which no finer
    grid would remove. `hidden_error(n)` is any error that comparing grids cannot reveal.
    """
    count = cells.start
    values = [measure(count // 4), measure(count // 2)]
    while True:
        values.append(measure(count))
        if not all(map(math.isfinite, values[-3:])):
            return Estimate(values[-1])
        limit = _extrapolate(*values[-3:]).widened(hidden_error(count))
        if limit.error <= tolerance * abs(limit.value) + noise or count >= cells.stop:
            return limit.widened(noise)
        count *= 2


def _extrapolate(coarse: float, middle: float, fine: float) -> Estimate:
    """Richardson's limit for an error of order h², from steps 4h, 2h and h.

    At that order each change is a quarter of the one before. What departs from this is added to
    the error, which then holds down to order √h, and where two grids agree by chance.
    """
    change, earlier = fine - middle, middle - coarse
    error = abs(change) + 2 / 3 * abs(earlier - 4 * change)
    return Estimate(float(fine + change / 3), float(error))
