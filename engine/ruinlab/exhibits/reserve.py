"""A valuation as the tables that the terminal and the page both show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ruinlab import formatting
from ruinlab.data import Triangle
from ruinlab.reserving.basis import METHODS
from ruinlab.reserving.loss_ratio import Ranged
from ruinlab.reserving.valuation import LEVELS, Valuation

Format = Callable[[float], str]

_CELL_GAP = 3


@dataclass(frozen=True)
class Exhibit:
    """Labelled rows of numbers. Each column has a name and the way to write it."""

    title: str
    corner: str
    labels: Sequence[str]
    columns: dict[str, tuple[np.ndarray, Format]]

    @property
    def header(self) -> list[str]:
        return [self.corner, *self.columns]

    @property
    def rows(self) -> list[list[str]]:
        return [
            [label, *(write(float(values[row])) for values, write in self.columns.values())]
            for row, label in enumerate(self.labels)
        ]

    def in_parts(self, width: int = 78) -> list["Exhibit"]:
        """The same table in as many parts as it takes to fit this many characters."""
        widest = max(len(cell) for row in [self.header, *self.rows] for cell in row) + _CELL_GAP
        size, columns = max(1, width // widest - 1), list(self.columns.items())
        return [
            replace(self, title="" if start else self.title, columns=dict(columns[start:][:size]))
            for start in range(0, len(columns), size)
        ]


def factor_text(factor: float) -> str:
    return f"{factor:,.4f}" if np.isfinite(factor) else formatting.MISSING


def amount_format(triangle: Triangle) -> Format:
    """The same decimals for all of a triangle's amounts: five digits for a typical one."""
    typical = np.abs(triangle.latest).mean() or 1.0
    return partial(_fixed, places=int(np.clip(4 - np.floor(np.log10(typical)), 0, 12)))


def factor_exhibit(valuation: Valuation) -> Exhibit:
    pattern, triangle = valuation.pattern, valuation.triangle
    return Exhibit(
        "Development factors",
        "Ages",
        [*triangle.steps, f"{triangle.ages[-1]}–ultimate"],
        {
            "Average": (np.append(pattern.averages, np.nan), factor_text),
            "Selected": (np.append(pattern.factors, pattern.tail), factor_text),
            "To ultimate": (pattern.to_ultimate, factor_text),
            "Developed": (1 / pattern.to_ultimate, formatting.percent),
        },
    )


def triangle_exhibit(triangle: Triangle, incremental: bool = False) -> Exhibit:
    amounts = triangle.increments if incremental else triangle.cumulative
    title = "Increments" if incremental else "Cumulative triangle"
    return _by_age(title, triangle, dict(zip(triangle.ages, amounts.T, strict=True)))


def completed_exhibit(valuation: Valuation) -> Exhibit:
    triangle, chosen = valuation.triangle, valuation.chosen
    columns = dict(zip(triangle.ages, chosen.completed.T, strict=True))
    return _by_age("Completed triangle", triangle, {**columns, "Ultimate": chosen.ultimates})


def reserve_exhibit(valuation: Valuation) -> Exhibit:
    write, chosen = amount_format(valuation.triangle), valuation.chosen
    columns = {
        "Latest": (_with_total(valuation.triangle.latest), write),
        "Ultimate": (_with_total(chosen.ultimates), write),
        "Reserve": (_with_total(chosen.reserves), write),
    }
    if valuation.basis.method == "chain_ladder":
        columns["Mack's error"] = (valuation.standard_errors, write)
    if bootstrap := valuation.bootstrap:
        errors = np.append(bootstrap.reserves.std(axis=0, ddof=1), bootstrap.standard_error)
        columns["Bootstrap error"] = (errors, write)
    if valuation.premiums is not None:
        premiums = _with_total(valuation.premiums)
        columns["Premium"] = (premiums, write)
        columns["Loss ratio"] = (_with_total(chosen.ultimates) / premiums, formatting.percent)
    labels = [*valuation.triangle.origins, "Total"]
    return Exhibit(METHODS[valuation.basis.method], "Origin", labels, columns)


def method_exhibit(valuation: Valuation) -> Exhibit:
    write = amount_format(valuation.triangle)
    columns = {
        METHODS[method]: (_with_total(projection.reserves), write)
        for method, projection in valuation.projections.items()
    }
    return Exhibit("Reserves by method", "Origin", [*valuation.triangle.origins, "Total"], columns)


def quantile_exhibit(valuation: Valuation) -> Exhibit | None:
    if not (bootstrap := valuation.bootstrap):
        return None
    write = amount_format(valuation.triangle)
    quantiles = np.array([bootstrap.quantile(level) for level in LEVELS]).T
    names = ("Total reserve", "95% interval from", "to")
    return Exhibit(
        f"Bootstrap quantiles, {len(bootstrap.reserves):,} replicates",
        "Level",
        [formatting.percent(level) for level in LEVELS],
        {name: (values, write) for name, values in zip(names, quantiles, strict=True)},
    )


def ranged_percent(share: Ranged) -> str:
    """71.2% (66–77.1). The range is of outcomes, and leaves the estimate its digits."""
    value = formatting.percent(share.value)
    ends = (formatting.percent(end).removesuffix("%") for end in (share.low, share.high))
    return value if np.isnan(share.low) else f"{value} ({formatting.span(*ends)})"


def _by_age(title: str, triangle: Triangle, columns: dict[str, np.ndarray]) -> Exhibit:
    write = amount_format(triangle)
    written = {name: (values, write) for name, values in columns.items()}
    return Exhibit(title, "Origin", triangle.origins, written)


def _fixed(amount: float, places: int) -> str:
    return (
        f"{round(amount, places) + 0.0:,.{places}f}" if np.isfinite(amount) else formatting.MISSING
    )


def _with_total(values: np.ndarray) -> np.ndarray:
    return np.append(values, values.sum())
