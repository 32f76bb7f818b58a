"""What a range of paths adds up to. All of it is whole numbers, so tallies add exactly."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.simulation import exact_sums
from ruinlab.simulation.bins import Bins
from ruinlab.simulation.plan import Plan
from ruinlab.simulation.scan import Counters, Frame, capital_lookup, scan
from ruinlab.simulation.source import PathSource, Stretch

EXAMPLES = 8
"""How many ruined paths each cell keeps the numbers of."""
NO_PATH = np.iinfo(np.int32).max
# Eight path counts a decade, the same for every run, so that a run can be extended.
_MARKS = np.array([float(f"{10 ** (k / 8):.2g}") for k in range(8, 73)], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Tally:
    """Over the plan's `theta` and `u`. See `Counters` for the arrays' layout."""

    claims: int
    checksum: float
    """Of the start of path 0; zero in a tally without it."""
    first_segment: int
    cells: NDArray[np.int32]
    sums: NDArray[np.int64]
    losses: NDArray[np.int32]
    depths: NDArray[np.int32]
    examples: NDArray[np.int32]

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
        )

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "Tally":
        values = (np.asarray(arrays[field.name]) for field in fields(cls))
        return cls(*(value if value.ndim else value.item() for value in values))  # type: ignore[arg-type]


def sum_units(plan: Plan) -> Floats:
    """The unit of each of a cell's four sums."""
    years, money = plan.grid.horizon, plan.deficit_bins.scale
    return np.array([years, years**2, money, money**2])


def checksum(first: Stretch) -> float:
    """A number that changes if the draws behind a path do."""
    count = min(first.stops[0], 64)
    return float(first.time[:count].sum() * (1 + np.log1p(first.amount[:count]).sum()))


def run_paths(plan: Plan, start: int, stop: int) -> Tally:
    """The tally of paths start to stop − 1. `start` is the first path of a block."""
    if start % plan.block_paths and start < stop:
        raise ValueError(f"path {start} does not start a block of {plan.block_paths}")
    first_segment, last_segment = np.searchsorted(_MARKS, [start, max(start, stop - 1)], "right")
    frame = _frame(plan, _MARKS[first_segment:last_segment])
    counters = _counters(frame)
    limbs = np.zeros((*counters.sums.shape, exact_sums.LIMBS), np.int64)
    flat = limbs.reshape(-1, 4, exact_sums.LIMBS), counters.sums.reshape(-1, 4), sum_units(plan)
    source = PathSource(plan.model, plan.grid.horizon, plan.seed)
    claims, check = 0, None if start == 0 else 0.0
    for block in range(start, stop, plan.block_paths):
        for stretch in source.stretches(range(block, min(block + plan.block_paths, stop))):
            scan(stretch, frame, counters)
            claims += stretch.claims
            check = checksum(stretch) if check is None else check
        exact_sums.move_into(*flat)
    arrays = counters.cells, limbs, counters.losses, counters.depths, counters.examples
    return Tally(claims, check or 0.0, int(first_segment), *arrays)


def _frame(plan: Plan, marks: NDArray[np.int64]) -> Frame:
    premium, u, grid = plan.model.net_premium(plan.theta), plan.u, plan.grid
    return Frame(
        premium,
        np.argsort(premium, kind="stable"),
        np.append(u, np.inf),
        *capital_lookup(u),
        grid.steps,
        grid.steps / grid.horizon,
        _for_kernel(plan.deficit_bins),
        _for_kernel(plan.loss_bins),
        marks,
    )


def _for_kernel(bins: Bins) -> tuple[float, int, int]:
    return 1 / bins.scale, bins.precision, bins.count


def _counters(frame: Frame) -> Counters:
    rows, depths = frame.premium.size, frame.u.size
    return Counters(
        cells=np.zeros((rows, depths - 1, frame.steps + frame.deficit_bins[2]), np.int32),
        sums=np.zeros((rows, depths - 1, 4)),
        losses=np.zeros((rows, 1 + frame.loss_bins[2]), np.int32),
        depths=np.zeros((frame.marks.size + 1, rows, depths), np.int32),
        examples=np.full((rows, depths, EXAMPLES), NO_PATH, np.int32),
        found=np.zeros((rows, depths), np.uint8),
        open_total=np.zeros(1),
        open_peak=np.zeros(rows),
        open_depth=np.zeros(rows, np.uint32),
    )
