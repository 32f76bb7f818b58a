"""What theory says of a position in words, and what `ruinlab exact` prints."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ruinlab.analysis.ruin import Check, TheorySummary, summarise, theory_notes
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table, Tile
from ruinlab.exhibits.result import Result
from ruinlab.exhibits.ruin import MOST_YEARS_PREMIUM, NEGLIGIBLE, OUT_OF_REACH, small_percent
from ruinlab.formatting import MISSING, money, number, percent, scenario_text, with_unit, years
from ruinlab.model.warning import ModelWarning
from ruinlab.study import ResolvedStudy
from ruinlab.theory import NetProfit

_SHOWN = {"theta": 11, "u": 6}


def ruin_text(psi: float, error: float) -> str:
    """A solved probability, to at most six digits and none that its error could change."""
    if math.isnan(psi) or error == 0 or psi + error < NEGLIGIBLE:
        return small_percent(psi + error, 6)
    if psi <= 2 * error:
        return f"below {percent(1.1 * (psi + error), 2)}"
    return percent(psi, int(np.clip(math.log10(psi / error), 1, 6)))


def provenance(method: str, error: float) -> str:
    """The method and its error, rounded up to a power of ten."""
    if not error:
        return method
    return f"{method}, error under {percent(max(10.0 ** math.ceil(math.log10(error)), NEGLIGIBLE))}"


def net_profit_text(profit: NetProfit, unit: str) -> str:
    return (
        f"The net profit condition {'holds' if profit.holds else 'fails'}: a year's net premium is "
        f"{money(profit.premium, unit, 6)} and its expected net claims are "
        f"{money(profit.claims, unit, 6)}, a drift of {money(profit.drift, unit, 6)}."
    )


def theory_tiles(summary: TheorySummary, unit: str) -> list[Tile]:
    """None without a solver."""
    ultimate, target = summary.ultimate, f"{percent(summary.target)} ultimately"
    if ultimate is None:
        return []
    capital = "none" if ultimate.why_no_capital else money(ultimate.capital, unit, 5)
    at = ultimate.why_no_capital or "at this θ"
    if ultimate.capital > MOST_YEARS_PREMIUM * summary.net_profit.premium > 0:
        capital, at = OUT_OF_REACH, f"over {MOST_YEARS_PREMIUM:,} years' net premium at this θ"
    loading = "none" if ultimate.why_no_loading else percent(ultimate.loading, 4)
    root = number(summary.equation.root, 6) if summary.equation else "none"
    psi = ruin_text(ultimate.psi, ultimate.error)
    per_unit = f"per {unit}" if unit else ""
    return [
        Tile("Ultimate ruin", psi, provenance(ultimate.method, ultimate.error)),
        Tile(f"Capital for {target}", capital, at),
        Tile(f"Loading θ for {target}", loading, ultimate.why_no_loading or "at this capital"),
        Tile("Adjustment coefficient R", root, summary.why_no_adjustment or per_unit),
    ]


def theory_blocks(summary: TheorySummary, unit: str) -> Iterator[Block]:
    if summary.ultimate is None:
        yield Paragraph(str(summary.why_no_solver))
    yield from theory_tiles(summary, unit)
    yield Paragraph(net_profit_text(summary.net_profit, unit))
    if summary.ultimate and summary.ultimate.formula:
        yield Paragraph(summary.ultimate.formula, "code")


def check_lines(checks: Sequence[Check], summary: TheorySummary) -> list[tuple[bool | None, str]]:
    """Each check's outcome and sentence. Those that do not apply for one reason share a line."""
    lines: list[tuple[bool | None, str]] = []
    ruled_out: dict[str, list[str]] = {}
    for check in checks:
        if check.passed is None:
            ruled_out.setdefault(_unsaid(check.detail, summary), []).append(check.name)
        else:
            outcome = "passed" if check.passed else "failed"
            lines.append((check.passed, f"{check.name}: {outcome}. {check.detail}"))
    if not lines and summary.ultimate is None:
        return [(None, "No check applies to this model.")] * bool(checks)
    return lines + [
        (None, f"{'; '.join(names)}: does not apply. {why}".strip())
        for why, names in ruled_out.items()
    ]


def _unsaid(reason: str, summary: TheorySummary) -> str:
    """Without what `theory_blocks` has said already."""
    said = summary.why_no_solver or summary.why_no_adjustment or ""
    return reason.replace(said, "").strip()


def approximations_table(summary: TheorySummary) -> Table:
    """Those that hold, and then each reason once, with the methods that it rules out."""
    rows: list[list[str | Cell]] = []
    ruled_out: dict[str, list[str]] = {}
    for one in summary.approximations:
        if one.why_not:
            ruled_out.setdefault(_unsaid(one.why_not, summary), []).append(one.name)
        else:
            psi = summary.approximations_here[one.key]
            rows.append([one.name, str(one.formula), Cell(psi, small_percent(psi, 4))])
    rows += [[", ".join(names), why, Cell(math.nan, MISSING)] for why, names in ruled_out.items()]
    header = ["Method", "Formula, or why it does not hold", "At this capital"]
    return Table("approximations", "Bound and approximations of ultimate ruin", header, rows)


@dataclass(frozen=True, eq=False, repr=False)
class ExactResult(Result):
    """What `solve` found, with the theory at each scenario's position."""

    solved: xr.Dataset
    resolved: ResolvedStudy

    @cached_property
    def _summaries(self) -> list[tuple[dict[str, float], TheorySummary]]:
        us = self.resolved.grid.u
        return [
            (one.values, summarise(one.model, at.theta, at.u, at.target, us))
            for one, at in ((one, one.position) for one in self.resolved.scenarios)
        ]

    def _document(self) -> Mapping[str, Any]:
        solved = self.solved
        return {
            "dimensions": solved.psi_ultimate.dims,
            **{str(name): solved[name].values for name in (*solved.coords, *solved.data_vars)},
            "method": solved.attrs["theory_method"],
            "horizon": self.resolved.grid.horizon,
            "target": self.resolved.position.target,
            "positions": [{"swept": swept, **_position(one)} for swept, one in self._summaries],
        }

    def _blocks(self) -> Iterator[Block]:
        name, unit = self.resolved.study.name, self.resolved.study.unit
        for swept, summary in self._summaries:
            part, where = self.solved.sel(swept), f" with {scenario_text(swept)}" * bool(swept)
            at = f"at θ = {number(summary.theta)} and u = {money(summary.u, unit)}"
            yield Paragraph(f"{name}{where}, {at}")
            if "psi_horizon" in part and part.position_psi_horizon.notnull().all():
                yield from _by_horizon(part, summary.target, unit)
            yield from theory_blocks(summary, unit)
            if summary.ultimate:
                yield approximations_table(summary)
                yield from _grid(part, summary.target, unit)

    def _notes(self) -> Sequence[str]:
        return [*self.resolved.notes, *theory_notes(self.solved)]

    def _warnings(self) -> Sequence[ModelWarning]:
        return self.resolved.warnings


def _position(summary: TheorySummary) -> dict[str, Any]:
    profit = summary.net_profit
    return {
        "theta": summary.theta,
        "u": summary.u,
        "net_premium": profit.premium,
        "expected_net_claims": profit.claims,
        "drift": profit.drift,
        "net_profit_condition": profit.holds,
        "adjustment_coefficient": summary.equation and summary.equation.root,
        "formula": summary.ultimate and summary.ultimate.formula,
        "approximations": {
            one.key: {
                "formula": one.formula,
                "value": summary.approximations_here.get(one.key),
                "values": one.values,
                "why_not": one.why_not,
            }
            for one in summary.approximations
        },
    }


def _by_horizon(part: xr.Dataset, target: float, unit: str) -> Iterator[Block]:
    """At the position: the horizon's answers, and some earlier times'."""
    shown = part.isel(
        time=np.unique(np.linspace(-1, part.sizes["time"] - 1, 6)[1:].clip(0).round().astype(int))
    )
    names = "psi_horizon", "psi_horizon_error", "capital_horizon"
    columns = shown.time.values, *(shown[f"position_{name}"].values for name in names)
    rows = [
        [Cell.of(time), Cell(psi, ruin_text(psi, error)), Cell.of(u)]
        for time, psi, error, u in zip(*columns, strict=True)
    ]
    time, _, error, capital = (column[-1] for column in columns)
    yield Tile(f"Ruin in {years(time)}", rows[-1][1].text, provenance("Seal's formula", error))
    yield Tile(f"Capital for {percent(target)} in {years(time)}", money(capital, unit), "at this θ")
    if len(rows) > 1:
        header = ["years", "ruin", with_unit(f"capital for {percent(target)}", unit)]
        yield Table("horizon", "Ruin by a horizon", header, rows)


def _grid(part: xr.Dataset, target: float, unit: str) -> Iterator[Block]:
    places = {
        dim: np.unique(np.linspace(0, part.sizes[dim] - 1, most).round().astype(int))
        for dim, most in _SHOWN.items()
    }
    shown = part.isel(places)
    capital = with_unit(f"capital for {percent(target)}", unit)
    header = ["θ", *(f"u = {number(u)}" for u in shown.u.values), "R", capital]
    rows = [
        [
            Cell.of(float(row.theta), 4),
            *(
                Cell(psi, ruin_text(psi, error))
                for psi, error in zip(
                    row.psi_ultimate.values, row.psi_ultimate_error.values, strict=True
                )
            ),
            Cell.of(float(row.adjustment_coefficient), 6),
            Cell.of(float(row.capital_ultimate), 6),
        ]
        for row in (shown.isel(theta=place) for place in range(shown.sizes["theta"]))
    ]
    yield Table("ultimate", f"Ultimate ruin ({MISSING} where there is none)", header, rows)
    if shown.sizes != part.sizes:
        yield Paragraph(f"--json gives all {part.sizes['theta']} × {part.sizes['u']} cells.\n")
