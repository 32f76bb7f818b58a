"""A valuation as tables, tiles and JSON."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ruinlab.analysis.reserve import LossRatioChange, ReserveChange
from ruinlab.data import Triangle
from ruinlab.exhibits.blocks import Block, Cell, Table, Tile
from ruinlab.exhibits.files import control_totals, totals_document
from ruinlab.exhibits.result import Result
from ruinlab.formatting import MISSING, money, number, percent, span, with_known_ends
from ruinlab.model.warning import ModelWarning
from ruinlab.reserving import METHODS, Valuation
from ruinlab.simulation import Interval

Format = Callable[[float], str]

_LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995)
_WIDTH, _CELL_GAP = 78, 3


@dataclass(frozen=True, repr=False)
class ReserveResult(Result):
    valuation: Valuation

    def _document(self) -> dict[str, Any]:
        valuation = self.valuation
        triangle, pattern, chosen = valuation.triangle, valuation.pattern, valuation.chosen
        errors, one_year = valuation.standard_errors, valuation.one_year_errors
        ratio = valuation.loss_ratio
        bootstrap = valuation.bootstrap and {
            "replicates": len(valuation.bootstrap.reserves),
            "mean": valuation.bootstrap.mean,
            "standard_error": valuation.bootstrap.standard_error,
            "quantiles": {level: valuation.bootstrap.quantile(level).value for level in _LEVELS},
        }
        return {
            "method": valuation.basis.method,
            "ages": triangle.ages,
            "factors": pattern.factors,
            "tail": pattern.tail,
            "to_ultimate": pattern.to_ultimate,
            "origins": [
                {
                    "origin": int(origin) if origin.isdecimal() and len(origin) < 9 else origin,
                    "latest": triangle.latest[row],
                    "ultimate": chosen.ultimates[row],
                    "reserve": chosen.reserves[row],
                    "standard_error": errors[row],
                    "one_year_standard_error": one_year[row],
                }
                for row, origin in enumerate(triangle.origins)
            ],
            "completed": chosen.completed,
            "ultimate": chosen.ultimates.sum(),
            "reserve": chosen.reserve,
            "standard_error": errors[-1],
            "one_year_standard_error": one_year[-1],
            "methods": {name: one.reserve for name, one in valuation.projections.items()},
            "bootstrap": bootstrap,
            "loss_ratio": ratio and ratio.ultimate,
            "theta": ratio and ratio.theta,
            "control_totals": totals_document(triangle),
        }

    def _blocks(self) -> Iterator[Block]:
        yield from (tile for tile in reserve_tiles(self.valuation) if tile.value != MISSING)
        for table in valuation_tables(self.valuation).values():
            yield from _in_parts(table) if table.name == "completed" else [table]
        yield control_totals(self.valuation.triangle)

    def _notes(self) -> list[str]:
        return [*self.valuation.triangle.notes, *self.valuation.notes]

    def _warnings(self) -> Sequence[ModelWarning]:
        return self.valuation.warnings

    @property
    def tables(self) -> dict[str, Any]:
        """The tables by name, with their figures in full."""
        found = triangle_tables(self.valuation.triangle) | valuation_tables(self.valuation)
        return {name: table.frame for name, table in found.items()}


def factor_text(factor: float) -> str:
    return f"{factor:,.4f}" if np.isfinite(factor) else MISSING


def amount_format(triangle: Triangle) -> Format:
    """The same decimals for all of a triangle's amounts: five digits for a typical one."""
    typical = np.abs(triangle.latest).mean() or 1.0
    return partial(_fixed, places=int(np.clip(4 - np.floor(np.log10(typical)), 0, 12)))


def reserve_tiles(valuation: Valuation) -> list[Tile]:
    write, error = amount_format(valuation.triangle), valuation.standard_errors[-1]
    remark = f"Mack's standard error {write(error)}" if np.isfinite(error) else "no standard error"
    label = f"Reserve, {METHODS[valuation.basis.method]}"
    tiles = [Tile(label, write(valuation.chosen.reserve), remark)]
    if np.isfinite(one_year := valuation.one_year_errors[-1]):
        reserve = valuation.chosen.reserve
        share = f"{percent(one_year / reserve)} of the reserve, " if reserve > 0 else ""
        tiles.append(Tile("One-year standard error", write(one_year), f"{share}Merz–Wüthrich"))
    if bootstrap := valuation.bootstrap:
        value = with_known_ends(*bootstrap.quantile(_LEVELS[-1]))
        label = f"Reserve at {percent(_LEVELS[-1])}, bootstrap"
        tiles.append(Tile(label, value, "with its simulation error"))
    ratio = valuation.loss_ratio
    if ratio is None:
        return [*tiles, Tile("Ultimate loss ratio and θ", MISSING, "Type the premiums")]
    origins = f"{ratio.origins[0]} to {ratio.origins[-1]}; so far {percent(ratio.reported)}"
    tiles.append(Tile("Ultimate loss ratio", _percent_range(ratio.ultimate), origins))
    if ratio.theta is None:
        return [*tiles, Tile("Implied θ", MISSING, "Type the expense ratio")]
    remark = f"after expenses of {percent(valuation.basis.expense_ratio)}"
    remark += "; the bootstrap's middle 95%" if bootstrap else ""
    return [*tiles, Tile("Implied θ", _percent_range(ratio.theta), remark)]


def loss_ratio_text(change: LossRatioChange) -> str:
    before, after = (money(amount, change.unit) for amount in change.losses)
    premium, ratio = money(change.premium, change.unit), percent(change.loss_ratio)
    if change.premium_was_assumed:
        moved = f"It had no premium, so that is now {premium}; its expected losses stay {before}."
    else:
        moved = (
            f"Its expected losses go from {before} to {after} a year, by the number of claims and "
            f"any attritional mean. Its premium stays {premium}."
        )
    theta = f"The study's θ is {percent(change.theta.value)}"
    marked = ", and its range is marked on the surface" * bool(np.isfinite(change.theta.low))
    return f"{change.line} now has a loss ratio of {ratio}. {moved} {theta}{marked}."


def reserve_risk_text(change: ReserveChange) -> list[str]:
    risk, times = change.risk, number(change.years_of_losses, 2)
    scale = f" Yet they are {times} times its expected losses a year: check the unit."
    return [
        f"{change.line} now has reserves of {money(risk.amount, change.unit)}, with a one-year "
        f"coefficient of variation of {percent(risk.cv)}. They are taken to be in the study's "
        f"unit, and net of reinsurance.{scale * change.out_of_scale}",
        *risk.notes,
    ]


def triangle_tables(triangle: Triangle) -> dict[str, Table]:
    return _by_name(
        _by_age("triangle", "Cumulative triangle", triangle, triangle.cumulative),
        _by_age("increments", "Increments", triangle, triangle.increments),
    )


def valuation_tables(valuation: Valuation) -> dict[str, Table]:
    triangle, chosen = valuation.triangle, valuation.chosen
    write, origins = amount_format(triangle), [*triangle.origins, "Total"]
    reserves = {
        METHODS[method]: (_with_total(projection.reserves), write)
        for method, projection in valuation.projections.items()
    }
    completed = np.column_stack([chosen.completed, chosen.ultimates])
    tables = [
        _factor_table(valuation),
        _by_age("completed", "Completed triangle", triangle, completed),
        _reserve_table(valuation),
    ]
    if len(reserves) > 1:
        tables.append(_table("methods", "Reserves by method", "Origin", origins, reserves))
    if bootstrap := valuation.bootstrap:
        quantiles = np.array([bootstrap.quantile(level) for level in _LEVELS]).T
        names = ("Total reserve", "95% interval from", "to")
        columns = {name: (values, write) for name, values in zip(names, quantiles, strict=True)}
        caption = f"Bootstrap quantiles, {len(bootstrap.reserves):,} replicates"
        tables.append(_table("quantiles", caption, "Level", list(map(percent, _LEVELS)), columns))
    return _by_name(*tables)


def _factor_table(valuation: Valuation) -> Table:
    pattern, triangle = valuation.pattern, valuation.triangle
    columns: dict[str, tuple[np.ndarray, Format]] = {
        "Average": (np.append(pattern.averages, np.nan), factor_text),
        "Selected": (np.append(pattern.factors, pattern.tail), factor_text),
        "To ultimate": (pattern.to_ultimate, factor_text),
        "Developed": (1 / pattern.to_ultimate, percent),
    }
    steps = [*triangle.steps, f"{triangle.ages[-1]}–ultimate"]
    return _table("factors", "Development factors", "Ages", steps, columns)


def _reserve_table(valuation: Valuation) -> Table:
    write, chosen = amount_format(valuation.triangle), valuation.chosen
    columns = {
        "Latest": (_with_total(valuation.triangle.latest), write),
        "Ultimate": (_with_total(chosen.ultimates), write),
        "Reserve": (_with_total(chosen.reserves), write),
    }
    if valuation.basis.method == "chain_ladder":
        columns["Mack's error"] = (valuation.standard_errors, write)
        columns["One-year error"] = (valuation.one_year_errors, write)
    if bootstrap := valuation.bootstrap:
        errors = np.append(bootstrap.reserves.std(axis=0, ddof=1), bootstrap.standard_error)
        columns["Bootstrap error"] = (errors, write)
    if valuation.premiums is not None:
        premiums = _with_total(valuation.premiums)
        columns["Premium"] = (premiums, write)
        columns["Loss ratio"] = (_with_total(chosen.ultimates) / premiums, percent)
    origins = [*valuation.triangle.origins, "Total"]
    return _table("reserves", METHODS[valuation.basis.method], "Origin", origins, columns)


def _by_age(name: str, caption: str, triangle: Triangle, amounts: np.ndarray) -> Table:
    write, ages = amount_format(triangle), [*triangle.ages, "Ultimate"]
    columns = {age: (values, write) for age, values in zip(ages, amounts.T, strict=False)}
    return _table(name, caption, "Origin", triangle.origins, columns)


def _table(
    name: str,
    caption: str,
    corner: str,
    labels: Sequence[str],
    columns: Mapping[str, tuple[np.ndarray, Format]],
) -> Table:
    cells = [[Cell(x, write(x)) for x in values.tolist()] for values, write in columns.values()]
    return Table(name, caption, [corner, *columns], list(zip(labels, *cells, strict=True)))


def _by_name(*tables: Table) -> dict[str, Table]:
    return {table.name: table for table in tables}


def _in_parts(table: Table) -> Iterator[Table]:
    """A table too wide for a terminal, as several."""
    widest = max(len(text) for row in [table.header, *table.texts] for text in row) + _CELL_GAP
    size = max(1, _WIDTH // widest - 1)
    for start in range(1, len(table.header), size):
        header, *rows = ([x[0], *x[start : start + size]] for x in [table.header, *table.rows])
        yield replace(table, caption=table.caption * (start == 1), header=header, rows=rows)  # type: ignore[arg-type]


def _percent_range(share: Interval) -> str:
    """71.2% (66–77.1). The range is of outcomes, and leaves the estimate its digits."""
    ends = span(*(percent(end).removesuffix("%") for end in share[1:]))
    return percent(share.value) + ("" if np.isnan(share.low) else f" ({ends})")


def _fixed(amount: float, places: int) -> str:
    return f"{round(amount, places) + 0.0:,.{places}f}" if np.isfinite(amount) else MISSING


def _with_total(values: np.ndarray) -> np.ndarray:
    return np.append(values, values.sum())
