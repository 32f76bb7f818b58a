"""What a range of paths adds up to. All of it is whole numbers, so tallies add exactly."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Company, Floats
from ruinlab.numerics.exact_sums import LIMBS, ExactSums
from ruinlab.simulation.company_source import CompanySource, expected_losses, is_monthly, source_of
from ruinlab.simulation.counts import Axes, Counts, capital_lookup, count_greatest_losses
from ruinlab.simulation.moments import ACCOUNTS_A_LINE, LINE_TOTAL, Gathered, Moments
from ruinlab.simulation.payouts import Payouts, paid_out, scan_paying
from ruinlab.simulation.plan import Plan
from ruinlab.simulation.scan import Queue, loss_to_pass, scan, scan_falling
from ruinlab.simulation.source import CashFlows

EXAMPLES = 8
"""How many ruined paths each cell keeps the numbers of."""
NO_PATH = np.iinfo(np.int32).max
# Eight path counts a decade, the same for every run, so that a run can be extended.
_MARKS = np.array([float(f"{10 ** (k / 8):.2g}") for k in range(8, 73)], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Tally:
    """The arrays of `Counts`, over the plan's `theta` and `u`, with the sums made exact."""

    claims: int
    checksum: float
    """Of the start of path 0; zero in a tally without it."""
    first_segment: int
    cells: NDArray[np.int32]
    """By θ and u: the ruins in each time step, and then in each deficit bin."""
    sums: NDArray[np.int64]
    losses: NDArray[np.int32]
    depths: NDArray[np.int32]
    examples: NDArray[np.int32]
    line_sums: NDArray[np.int64]

    @property
    def paths(self) -> int:
        return int(self.losses[0].sum())

    def __add__(self, other: "Tally") -> "Tally":
        first = min(self.first_segment, other.first_segment)
        last = max(part.first_segment + len(part.depths) for part in (self, other))
        depths = np.zeros((last - first, *self.depths.shape[1:]), np.int32)
        for part in (self, other):
            depths[part.first_segment - first :][: len(part.depths)] += part.depths
        examples = np.sort(np.concatenate([self.examples, other.examples], axis=-1))
        return Tally(
            self.claims + other.claims,
            self.checksum + other.checksum,
            first,
            self.cells + other.cells,
            self.sums + other.sums,
            self.losses + other.losses,
            depths,
            np.ascontiguousarray(examples[..., :EXAMPLES]),
            self.line_sums + other.line_sums,
        )

    def serves(self, plan: Plan) -> bool:
        """False for one that an earlier release stored without sums that this plan needs."""
        return self.sums.shape[2] == sum_units(plan).size

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "Tally":
        rows, depths = arrays["examples"].shape[:2]
        arrays = {
            "line_sums": np.zeros((rows, depths, 0, 2, ACCOUNTS_A_LINE, LIMBS), np.int64),
            **arrays,
        }
        values = (np.asarray(arrays[field.name]) for field in fields(cls))
        return cls(*(value if value.ndim else value.item() for value in values))  # type: ignore[arg-type]


def sum_units(plan: Plan) -> Floats:
    """The unit of each of a cell's sums.

    Without interest, one line needs none for its loss up to ruin: that is u and the deficit.
    """
    years, money = plan.grid.horizon, plan.deficit_bins.scale
    units = [years, years**2, money, money**2]
    if not (is_monthly(plan.model) or plan.model.investment.earns_nothing):
        units += [money, money**2, money * years, 1.0]
    return np.array(units)


def line_units(plan: Plan) -> Floats:
    """The unit of each of a line's sums, by power and account."""
    return np.repeat(plan.deficit_bins.scale ** np.array([[1.0], [2.0]]), ACCOUNTS_A_LINE, axis=1)


def run_paths(plan: Plan, start: int, stop: int) -> Tally:
    """The tally of paths start to stop − 1. `start` is the first path of a block."""
    if start % plan.block_paths and start < stop:
        raise ValueError(f"path {start} does not start a block of {plan.block_paths}")
    first_segment, last_segment = np.searchsorted(_MARKS, [start, max(start, stop - 1)], "right")
    source = source_of(plan.model, plan.grid.horizon, plan.seed)
    premium = plan.model.net_premium(plan.theta)
    order, monthly = np.argsort(premium, kind="stable"), isinstance(source, CompanySource)
    signs = [] if monthly else [np.sum(premium < 0), np.sum(premium <= 0)]
    groups = [
        _Rows(plan, plan.theta[part], premium[part], _MARKS[first_segment:last_segment], start)
        for part in np.split(order, signs)
        if part.size
    ]
    for first in range(start, stop, plan.block_paths):
        block = range(first, min(first + plan.block_paths, stop))
        if isinstance(source, CompanySource):
            batches: Iterator[Any] = source.moments(block, float(premium.min()))
        else:
            batches = source.cash_flows(block)
        for batch in batches:
            for rows in groups:
                rows.scan(batch)
        for rows in groups:
            rows.end_block()
    cells, sums, losses, depths, examples, line_sums = (
        _in_order(parts, order) for parts in zip(*(rows.arrays() for rows in groups), strict=True)
    )
    depths = np.ascontiguousarray(depths.swapaxes(0, 1))
    head = source.claims, source.checksum() if start == 0 < stop else 0.0, int(first_segment)
    return Tally(*head, cells, sums, losses, depths, examples, line_sums)


def _in_order(parts: tuple[NDArray[Any], ...], order: NDArray[np.int64]) -> NDArray[Any]:
    """From the order of net premium back to that of θ, which is nearly always the same."""
    whole = parts[0] if len(parts) == 1 else np.concatenate(parts)
    return whole if np.all(np.diff(order) > 0) else whole[np.argsort(order)]


class _Rows:
    """The running counts of the rows that one kernel serves."""

    def __init__(
        self, plan: Plan, theta: Floats, premium: Floats, marks: NDArray[np.int64], start: int
    ) -> None:
        grid, company, monthly = plan.grid, Company.of(plan.model), is_monthly(plan.model)
        rows, capitals, lines = premium.size, plan.u.size, len(company.lines) * monthly
        self._axes = Axes(
            premium,
            *capital_lookup(plan.u if monthly else loss_to_pass(plan.u, premium[0])),
            # A month end on the border of two steps belongs to the first.
            (grid.steps / grid.horizon, 1e-9 * monthly, grid.steps),
            plan.deficit_bins.for_kernel(),
            plan.loss_bins.for_kernel(),
            marks,
            _expected(company, theta),
        )
        self._counts = counts = Counts(
            by_time=np.zeros((grid.steps, rows * capitals), np.int32),
            by_deficit=np.zeros(rows * capitals * plan.deficit_bins.count, np.int32),
            sums=_aligned_zeros(rows * capitals, sum_units(plan).size),
            line_sums=_aligned_zeros(rows, capitals + 1, lines, 2, ACCOUNTS_A_LINE),
            losses=np.zeros((rows, 1 + plan.loss_bins.count), np.int32),
            depths=np.zeros((marks.size + 1, rows, capitals + 1), np.int32),
            examples=np.full((rows, capitals + 1, EXAMPLES), NO_PATH, np.int32),
            found=np.zeros((rows, capitals + 1), np.uint8),
            peak=np.zeros(rows),
            depth=np.zeros(rows, np.uint32),
        )
        self._payouts = Payouts.of(company, grid.horizon, self._axes) if paid_out(company) else None
        self._records = Gathered(0, start)
        self._carried, self._queue = np.zeros(3), Queue.of(rows, capitals)
        self._sums = ExactSums(counts.sums.reshape(rows, capitals, -1), sum_units(plan))
        self._line_sums = ExactSums(counts.line_sums, line_units(plan))

    def scan(self, batch: CashFlows | Moments) -> None:
        lowest = self._axes.premium[0]
        if isinstance(batch, Moments) or lowest < 0:
            self._count(batch)
            return
        self._records.add_records(batch, lowest, self._carried)
        if self._records.full:
            self._count(self._records.take())

    def _count(self, batch: CashFlows | Moments) -> None:
        loss_bins = np.empty((batch.finished, self._axes.premium.size), np.uint16)
        common = self._axes, self._counts, loss_bins
        if isinstance(batch, CashFlows):
            scan_falling(batch.exact(), *common, self._carried)
        elif self._payouts:
            scan_paying(batch, *common, self._payouts)
        else:
            scan(batch, *common, self._queue)
        count_greatest_losses(loss_bins, self._counts.losses)

    def end_block(self) -> None:
        if self._records.finished:
            self._count(self._records.take())
        self._sums.take_in()
        self._line_sums.take_in()

    def arrays(self) -> tuple[NDArray[Any], ...]:
        """A tally's arrays, each with the rows first."""
        counts = self._counts
        by_deficit = counts.by_deficit.reshape(counts.by_time.shape[1], -1)
        cells = np.hstack([counts.by_time.T, by_deficit]).reshape(*self._sums.limbs.shape[:2], -1)
        by_path = counts.losses, counts.depths.swapaxes(0, 1), counts.examples
        return cells, self._sums.limbs, *by_path, self._line_sums.limbs


def _expected(company: Company, theta: Floats) -> Floats:
    expected = np.empty((theta.size, len(company.lines), ACCOUNTS_A_LINE))
    for place, line in enumerate(company.lines):
        expected[:, place, :LINE_TOTAL] = expected_losses(line)
        expected[:, place, LINE_TOTAL] = line.net_premium(company.premium_factor(theta))
    return expected


def _aligned_zeros(*shape: int) -> Floats:
    """So that no four sums that are added at once straddle two cache lines."""
    padded = np.zeros(math.prod(shape) + 8)
    return padded[-padded.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)
