"""Histogram bins that are found without a search: even near zero, then geometric.

The bin of x is read off the bits of the double 1 + x/scale: its exponent and the top of its
mantissa. So each doubling of 1 + x/scale is cut into 2^precision equal bins.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ruinlab.model import Floats, RiskModel, Severity

DEFICIT_BINS = 48
_RARE_DEFICIT = 1e-4


@dataclass(frozen=True)
class Bins:
    """The last bin is open. `scale` is a power of two, so dividing by it is exact."""

    scale: float
    precision: int
    count: int

    @property
    def edges(self) -> Floats:
        """The lower edge of each bin, from 0."""
        octave, step = np.divmod(np.arange(self.count), 2**self.precision)
        return self.scale * (2.0**octave * (1 + step / 2**self.precision) - 1)

    def for_kernel(self) -> tuple[float, int, int]:
        return 1 / self.scale, self.precision, self.count


def deficit_bins(models: Iterable[RiskModel]) -> Bins:
    """Bins that resolve the typical deficit of each model, and reach its rare ones."""
    laws = [law for model in models if (law := _cost_of_an_occurrence(model)).mean > 0]
    typical = min(_ladder_height(law, 0.5) for law in laws)
    rare = max(_ladder_height(law, _RARE_DEFICIT) for law in laws)
    for precision in (5, 4, 3, 2):
        reach = Bins(1.0, precision, DEFICIT_BINS).edges[-1]
        scale = _power_of_two(rare / reach)
        if scale / 2**precision <= typical / 4:
            return Bins(scale, precision, DEFICIT_BINS)
    return Bins(_power_of_two(typical / 2), 1, DEFICIT_BINS)


def loss_bins(model: RiskModel) -> Bins:
    """Bins for a path's greatest loss, which is the capital that it needed; 0.8% wide at most."""
    law = _cost_of_an_occurrence(model)
    return Bins(_power_of_two(min(law.mean, _ladder_height(law, 0.5)) / 2), 7, 32 * 128)


def _cost_of_an_occurrence(model: RiskModel) -> Severity:
    law = model.occurrence_severity("net")
    if law is None or not law.mean > 0:
        law = model.occurrence_severity("gross")
    assert law is not None
    return law


def _ladder_height(law: Severity, tail: float) -> float:
    """Roughly the deficit from u = 0 that is passed with this probability."""
    amounts = law.mean * 2.0 ** np.arange(-8, 40, 0.125)
    passed = np.count_nonzero(law.stop_loss(amounts) > tail * law.mean)
    return float(amounts[min(passed, amounts.size - 1)])


def _power_of_two(amount: float) -> float:
    return 2.0 ** math.ceil(math.log2(amount))
