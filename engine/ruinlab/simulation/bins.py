"""Histogram bins that are found without a search: even near zero, then geometric.

The bin of x is read off the bits of the double 1 + x/scale: its exponent and the top of its
mantissa. So each doubling of 1 + x/scale is cut into 2^precision equal bins.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ruinlab.model import Company, Floats, Line, Model, RiskModel, Severity
from ruinlab.model.line import lognormal_sigma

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


def deficit_bins(models: Iterable[Model]) -> Bins:
    """Bins that resolve the typical deficit of each model, and reach its rare ones."""
    scales = [_scales(model) for model in models]
    typical, rare = min(scale.typical for scale in scales), max(scale.rare for scale in scales)
    for precision in (5, 4, 3, 2):
        reach = Bins(1.0, precision, DEFICIT_BINS).edges[-1]
        scale = _power_of_two(rare / reach)
        if scale / 2**precision <= typical / 4:
            return Bins(scale, precision, DEFICIT_BINS)
    return Bins(_power_of_two(typical / 2), 1, DEFICIT_BINS)


def loss_bins(model: Model) -> Bins:
    """Bins for a path's greatest loss, which is the capital that it needed; 0.8% wide at most."""
    return Bins(_power_of_two(_scales(model).least / 2), 7, 32 * 128)


class _Scales(NamedTuple):
    """A small loss, a typical deficit and a rare one."""

    least: float
    typical: float
    rare: float


def _scales(model: Model) -> _Scales:
    """A source whose deficits are small beside another's is seldom the one that ruins."""
    found = [scales for line in Company.of(model).lines for scales in _of_each_source(line)]
    least, typical, rare = np.array(
        [one for one in found if one.typical > 0] or [_Scales(1, 1, 1)]
    ).T
    matter = typical >= typical.max() / 32
    return _Scales(float(least[matter].min()), float(typical[matter].min()), float(rare.max()))


def _of_each_source(line: Line) -> Iterator[_Scales]:
    if line.claims_model and (cost := _cost_of_an_occurrence(line.claims_model)).mean > 0:
        typical = _ladder_height(cost, 0.5)
        yield _Scales(min(cost.mean, typical), typical, _ladder_height(cost, _RARE_DEFICIT))
    if small := line.attritional:
        # A month's loss. The premium may fall short too, so even a certain total has a scale.
        cv = math.hypot(small.cv, line.uncertainty.rate, line.uncertainty.size, 0.05)
        yield _of_a_total(small.mean / 12, cv)
    if line.reserves:
        yield _of_a_total(line.reserves.amount, line.reserves.cv)
    yield _of_a_total(abs(line.reserve_shift), 0.25)


def _of_a_total(mean: float, cv: float) -> _Scales:
    sigma = lognormal_sigma(cv)
    return _Scales(mean * sigma / 2, mean * sigma / 2, 2 * mean * math.expm1(4 * sigma))


def _cost_of_an_occurrence(model: RiskModel) -> Severity:
    severity = model.occurrence_severity("net")
    if severity is None or not severity.mean > 0:
        severity = model.occurrence_severity("gross")
    assert severity is not None
    return severity


def _ladder_height(severity: Severity, tail: float) -> float:
    """Roughly the deficit from u = 0 that is passed with this probability."""
    amounts = severity.mean * 2.0 ** np.arange(-8, 40, 0.125)
    passed = np.count_nonzero(severity.stop_loss(amounts) > tail * severity.mean)
    return float(amounts[min(passed, amounts.size - 1)])


def _power_of_two(amount: float) -> float:
    return 2.0 ** math.ceil(math.log2(amount))
