"""What a triangle's shape says: which cells are the future, and whether amounts accumulate."""

from typing import NamedTuple

import numpy as np

from ruinlab.data import headings
from ruinlab.data.triangles.triangle import last_places
from ruinlab.data.wording import option
from ruinlab.errors import ChoiceError

# The ages in one origin period: one, a year's quarters, halves or months, or a quarter's months.
_SLOPES = (1, 4, 2, 12, 3)


def diagonal_slope(values: np.ndarray, starts: np.ndarray) -> float:
    """The ages in one origin period: the slope of the diagonal that most rows end on."""
    ends = last_places(np.nan_to_num(values) != 0)

    def rows_on_diagonal(slope: float) -> int:
        past = periods_past_diagonal(values, starts, slope)
        return int((past[np.arange(len(ends)), ends][ends >= 0] == 0).sum())

    return max(_SLOPES, key=rows_on_diagonal)


def periods_past_diagonal(values: np.ndarray, starts: np.ndarray, slope: float) -> np.ndarray:
    """How many ages each cell lies past the latest diagonal that holds a non-zero amount."""
    ends = last_places(np.nan_to_num(values) != 0)
    times = slope * starts[:, None] + np.arange(values.shape[1])
    return np.ceil(np.round(times - (slope * starts + ends)[ends >= 0].max(), 9))


def future_zeros(values: np.ndarray, past: np.ndarray) -> np.ndarray:
    """Zeros past the diagonal, unless they are one whole further diagonal with blanks beyond."""
    zeros = (values == 0) & (past > 0)
    quiet_period = np.array_equal(zeros, past == 1) and (past > 1).any()
    return zeros & (not quiet_period)


def quiet_cells(values: np.ndarray, past: np.ndarray) -> np.ndarray:
    """Blanks on diagonals that are otherwise recorded. A wholly blank diagonal is lost history."""
    blank = np.isnan(values)
    recorded_ages = np.arange(blank.shape[1]) <= last_places(~blank).max()
    return blank & recorded_ages & (past <= 0) & np.isin(past, past[~blank])


def is_cumulative(values: np.ndarray, wording: str) -> tuple[bool, str]:
    """The verdict and its grounds. Totals to date hold their level; movements die away."""
    said = None
    if headings.INCREMENTAL.fits(wording):
        said = False
    elif headings.CUMULATIVE.fits(wording):
        said = True
    seen, grounds = _looks_cumulative(values)
    paid, incurred = headings.PAID.fits(wording), headings.INCURRED.fits(wording)
    negative = (values < 0).sum() > 0.05 * np.isfinite(values).sum()
    # Paid totals hardly fall. Incurred ones do, as case reserves are released, and then level off.
    if not (seen or paid or negative or said is False):
        late = _late_shape(values)
        if incurred and (said or late.levels_off):
            return True, "they are incurred amounts, which may fall, and they do not die away"
        if late.may_level_off or (incurred and not late.dies_away):
            seen = None
    # A few ages of increments may end as high as they began, but only they drop often and deeply.
    if seen and said is None and _often_drops(values):
        seen = None
    if said is not None and seen in (None, said):
        return said, "the file says so"
    if said is None and seen is not None:
        return seen, grounds
    clash = "" if said is None else ", against what its titles say"
    raise ChoiceError(
        f"its amounts could be cumulative or incremental: {grounds}{clash}. "
        f'Set {option("values")} to "cumulative" or "incremental".',
        "values",
        ["cumulative", "incremental"],
    )


class _LateShape(NamedTuple):
    levels_off: bool
    may_level_off: bool
    dies_away: bool


def _late_shape(values: np.ndarray) -> _LateShape:
    """What the rows do over the later half of the ages. They may do none of these."""
    sizes = np.abs(values[:, : last_places(~np.isnan(values)).max() + 1])
    start = (sizes.shape[1] - 1) // 2
    before, after = _links(sizes[:, start:])
    if not (larger := np.maximum(before, after).sum()):
        return _LateShape(False, False, False)
    peaks = _links(np.fmax.reduce(sizes, axis=1)[:, None] + 0 * sizes[:, start:])[0]
    level, movement = after.sum() / peaks.sum(), np.abs(after - before).sum() / larger
    keeps_falling = (after < 0.92 * before).mean() > 0.85
    repeats = ((after == before) & (after > 0.03 * peaks)).any()
    flat = movement <= 0.25 and not (keeps_falling and level < 0.55)
    # Increments often rise to a hump, whose top is as flat as any total.
    humped = _factor(sizes[:, :2]) > 1.5 and movement > 0.12
    last = _factor(sizes[:, -3:])
    return _LateShape(
        flat and last >= (0.8 if level >= 0.5 else 0.88) and not humped,
        not humped and (flat or (last >= 0.72 and level >= 0.35)),
        movement > 0.3 and level < 0.17 and not repeats,
    )


def _often_drops(values: np.ndarray) -> bool:
    before, after = _links(values)
    return (after < 0.85 * before).mean() > 0.15 and _factor(values[:, :2]) > 1.5


def _links(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each amount that has a next one in its row, and that next one."""
    known = ~np.isnan(values[:, :-1] + values[:, 1:])
    return values[:, :-1][known], values[:, 1:][known]


def _factor(values: np.ndarray) -> float:
    before, after = _links(values)
    return after.sum() / before.sum() if before.any() else np.inf


def _looks_cumulative(values: np.ndarray) -> tuple[bool | None, str]:
    before, after = values[:, :-1], values[:, 1:]
    steps = (before > 0) & ~np.isnan(after)
    if not steps.any():
        return None, "no positive amount is followed by another"
    ratios = after[steps] / before[steps]
    falls, drops = (ratios < 1).mean(), (ratios < 0.85).mean()
    ends = last_places(~np.isnan(values))
    mature = np.flatnonzero(ends >= ends.max() / 2)
    peaks = np.fmax.reduce(np.abs(values[mature]), axis=1).sum()
    held = values[mature, ends[mature]].sum() / peaks if peaks else 0.0
    grounds = f"{int((ratios < 1).sum())} of {len(ratios)} steps along the rows go down"
    if (held >= 0.7 and falls <= 0.35) or (
        held >= 0.8 and drops <= 0.1 and (falls <= 0.75 or held >= 0.93)
    ):
        return True, grounds
    levels_off = 0.93 < ratios[np.nonzero(steps)[1].argmax()] <= 1
    if (held <= 0.55 and falls >= 0.25) or (held <= 0.75 and drops >= 0.5 and not levels_off):
        return False, grounds
    return None, grounds
