"""Puts a triangle's cells in order: origins oldest first, and development as ages."""

from dataclasses import dataclass

import numpy as np

from ruinlab.data import limits
from ruinlab.data.options import TriangleOptions
from ruinlab.data.triangles.cells import Cells, positions, short_last
from ruinlab.data.triangles.triangle import last_places
from ruinlab.data.wording import option, quoted
from ruinlab.errors import DataError

_PACES = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}


@dataclass(frozen=True)
class Aligned:
    """`values[origin, age]`. `starts` counts origin periods from the first, gaps included."""

    origins: list[str]
    starts: np.ndarray
    slope: float | None
    """The ages in one origin period, where both are labelled in months or dates."""
    origin_months: float | None
    age_months: float | None
    ages: list[str]
    values: np.ndarray
    dashes: np.ndarray
    premiums: np.ndarray | None
    note: str
    short: str | None


def align(cells: Cells, options: TriangleOptions) -> Aligned:
    down, dated_origins = _origin_times(cells, options)
    across, dated_ages = positions(cells.developments, options.date_order)
    _check_labels(cells.origins, down, "origin")
    _check_labels(cells.developments, across, "age")
    rows, columns = np.argsort(down), np.argsort(across)
    down, across, grid = down[rows], across[columns], np.ix_(rows, columns)
    origins, labels = [cells.origins[i] for i in rows], [cells.developments[j] for j in columns]
    values, dashes = cells.values[grid], cells.dashes[grid]
    short = cells.short
    if dated_ages and short_last(across):
        short, across[-1] = labels[-1], 2 * across[-2] - across[-3]
    step = _even_step(across, labels)
    period, in_months = np.diff(down).min(), dated_ages or step in (3, 6, 12)
    starts = (down - down[0]) / period
    slope = period / step if dated_origins and in_months else None
    pace = _PACES.get(period, "") if dated_origins else ""
    note = f"{len(origins)} {pace} origins, {origins[0]} to {origins[-1]}".replace("  ", " ")
    # Each origin's first column, if the columns are calendar periods.
    firsts = np.ceil((down - across[0]) / step) if dated_origins == dated_ages else starts
    firsts = firsts.astype(int)
    if _is_calendar(values, firsts, dated_ages, options):
        _check_none_early(values, firsts, origins, labels)
        values, dashes = _shifted(values, firsts, np.nan), _shifted(dashes, firsts, False)
        ages = [str(number) for number in range(1, values.shape[1] + 1)]
        note += f"; development is by calendar period, and was turned into ages 1 to {ages[-1]}."
    else:
        ages = [f"{j + 1 if dated_ages else age:g}" for j, age in enumerate(across)]
        unit = "months" if in_months and not dated_ages else "lags"
        note += f"; ages are {unit}, {ages[0]} to {ages[-1]}."
    premiums = None if cells.premiums is None else cells.premiums[rows]
    return Aligned(
        origins,
        starts,
        slope,
        period if dated_origins else None,
        step if in_months else None,
        ages,
        values,
        dashes,
        premiums,
        note,
        short,
    )


def _origin_times(cells: Cells, options: TriangleOptions) -> tuple[np.ndarray, bool]:
    if len(cells.origins) < 2 or len(cells.developments) < 2:
        raise DataError("a triangle needs at least two origins and two ages.")
    times, dated = positions(cells.origins, options.date_order)
    if 2 * np.isfinite(times).sum() > len(times):
        if all(len(label) == 2 for label in cells.origins) and np.ptp(times) > 90:
            times = np.where(times < 50, times + 100, times)
    else:
        times, dated = np.arange(len(times), dtype=float), False
    return (-times if not dated and _counts_backwards(cells, times, options) else times), dated


def _counts_backwards(cells: Cells, times: np.ndarray, options: TriangleOptions) -> bool:
    """Labels such as "3 years ago" rise with age. The older an origin, the more cells it has."""
    across = positions(cells.developments, options.date_order)[0]
    ends = last_places(
        np.nan_to_num(cells.values[np.ix_(np.argsort(times), np.argsort(across))]) != 0
    )
    steps = np.diff(ends)
    return bool((steps >= 0).all() and 2 * (steps > 0).sum() >= min(len(steps), ends.max()) > 0)


def _check_labels(labels: list[str], times: np.ndarray, what: str) -> None:
    for place, label in enumerate(labels):
        if np.isnan(times[place]):
            raise DataError(f"the {what} {quoted(label)} is not written like the others. Mend it.")
        if times[place] in times[:place]:
            raise DataError(
                f"the {what} {quoted(label)} appears twice. Keep one triangle in the file, "
                f"or set {option('layout')}."
            )


def _even_step(times: np.ndarray, labels: list[str]) -> float:
    gaps = np.diff(times)
    uneven = ~np.isclose(gaps, gaps.min())
    if uneven.any():
        place = int(uneven.argmax())
        raise DataError(
            f"development jumps from {quoted(labels[place])} to {quoted(labels[place + 1])}, more "
            "than elsewhere. Add the periods between, so that all steps are equal."
        )
    return float(gaps.min())


def _early(values: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Amounts dated before their origin began."""
    return (np.nan_to_num(values) != 0) & (np.arange(values.shape[1]) < firsts[:, None])


def _is_calendar(
    values: np.ndarray, firsts: np.ndarray, dated: bool, options: TriangleOptions
) -> bool:
    if options.ages:
        return options.ages == "calendar"
    amounts, last = np.nan_to_num(values) != 0, firsts[-1]
    if dated:
        # Some people head a triangle of lags with the first origin's calendar years.
        return last <= 0 or amounts[-1, last:].any() or amounts[1:, 0].mean() <= 0.5
    return 0 < last < amounts.shape[1] and amounts[-1, -1] and not _early(values, firsts).any()


def _check_none_early(
    values: np.ndarray, firsts: np.ndarray, origins: list[str], labels: list[str]
) -> None:
    if (early := _early(values, firsts)).any():
        origin, period = np.argwhere(early)[0]
        raise DataError(
            f"origin {origins[origin]} has an amount in {labels[period]}, before it began. "
            f'Mend that cell, or set {option("ages")} to "lags".'
        )


def _shifted(values: np.ndarray, firsts: np.ndarray, blank: float | bool) -> np.ndarray:
    width = max(values.shape[1] - int(firsts.min()), 1)
    limits.check_periods(width, "ages")
    sources = firsts[:, None] + np.arange(width)
    inside = (sources >= 0) & (sources < values.shape[1])
    return np.where(inside, np.take_along_axis(values, np.where(inside, sources, 0), 1), blank)
