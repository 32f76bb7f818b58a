"""A development triangle."""

from dataclasses import dataclass

import numpy as np

from ruinlab.data.preview import Preview
from ruinlab.data.wording import listed


@dataclass(frozen=True, eq=False)
class Triangle:
    """Cumulative amounts by origin (oldest first) and age, NaN where unknown. A zero is a value."""

    origins: tuple[str, ...]
    ages: tuple[str, ...]
    cumulative: np.ndarray
    premiums: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    steps_a_year: int = 1
    """Of development: 2, 4 or 12 where it is half-yearly, quarterly or monthly."""
    preview: Preview | None = None

    @property
    def increments(self) -> np.ndarray:
        """Unknown wherever either end is: [NaN, 200, 220] gives [NaN, NaN, 20]."""
        return np.diff(self.cumulative, axis=1, prepend=0.0)

    @property
    def latest_ages(self) -> np.ndarray:
        """For each origin, the place of its last known age."""
        return last_places(~np.isnan(self.cumulative))

    @property
    def latest(self) -> np.ndarray:
        return self.cumulative[np.arange(len(self.origins)), self.latest_ages]

    @property
    def future(self) -> np.ndarray:
        return np.arange(len(self.ages)) > self.latest_ages[:, None]

    @property
    def link_ratios(self) -> np.ndarray:
        """C[i, j+1] / C[i, j]; NaN where either is unknown or the first is zero."""
        before, after = self.cumulative[:, :-1], self.cumulative[:, 1:]
        return after / np.where(before == 0, np.nan, before)

    @property
    def steps(self) -> tuple[str, ...]:
        """The names of the age-to-age steps, such as "12–24"."""
        return tuple(f"{a}–{b}" for a, b in zip(self.ages[:-1], self.ages[1:], strict=True))

    def cell(self, origin: int, age: int) -> str:
        return f"origin {self.origins[origin]}, age {self.ages[age]}"

    def cells_named(self, where: np.ndarray) -> str:
        """The first few of the cells that are marked, and how many more there are."""
        return listed([f"({self.cell(origin, age)})" for origin, age in np.argwhere(where)], 3)


def last_places(present: np.ndarray) -> np.ndarray:
    """The last true place in each row, −1 where there is none."""
    return np.where(present, np.arange(present.shape[1]), -1).max(axis=1)
