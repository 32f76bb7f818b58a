"""What `ruinlab exact` prints: each scenario's position, and the grid."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ruinlab.analysis.ruin.theory_summary import (
    TheorySummary,
    net_profit_text,
    ruin_text,
    summarise,
)
from ruinlab.cli.output import print_table
from ruinlab.formatting import MISSING, money, number, percent, scenario_text, with_unit, years
from ruinlab.study import ResolvedStudy, Scenario

_SHOWN = {"theta": 11, "u": 6}


def document(solved: xr.Dataset, resolved: ResolvedStudy) -> dict[str, Any]:
    return {
        "dimensions": list(solved.psi_ultimate.dims),
        **{str(name): solved[name].values for name in (*solved.coords, *solved.data_vars)},
        "method": solved.attrs["theory_method"],
        "horizon": resolved.grid.horizon,
        "target": resolved.position.target,
        "positions": [_position(scenario, summary) for scenario, summary in _summaries(resolved)],
    }


def print_solution(solved: xr.Dataset, resolved: ResolvedStudy) -> None:
    name, unit = resolved.study.name, resolved.study.unit
    for scenario, summary in _summaries(resolved):
        part = solved.sel(scenario.values)
        swept = f" with {scenario_text(scenario.values)}" if scenario.values else ""
        print(f"{name}{swept}, at θ = {number(summary.theta)} and u = {money(summary.u, unit)}")
        print(*_lines(summary, part, resolved), "", sep="\n")
        if summary.ultimate:
            _print_approximations(summary)
            _print_grid(part, summary.target, unit)


def _summaries(resolved: ResolvedStudy) -> Iterator[tuple[Scenario, TheorySummary]]:
    here = resolved.position
    for scenario in resolved.scenarios:
        yield scenario, summarise(scenario.model, here.theta, here.u, here.target, resolved.grid.u)


def _position(scenario: Scenario, summary: TheorySummary) -> dict[str, Any]:
    profit = summary.net_profit
    return {
        "swept": scenario.values,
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


def _lines(summary: TheorySummary, part: xr.Dataset, resolved: ResolvedStudy) -> Iterator[str]:
    unit, ultimate, target = resolved.study.unit, summary.ultimate, percent(summary.target)
    if ultimate is None:
        yield str(summary.why_no_solver)
        return
    yield f"Ruin ever: {ruin_text(ultimate.psi, ultimate.error)} ({ultimate.provenance})"
    if ultimate.formula:
        yield ultimate.formula
    if "position_psi_exact" in part and part.position_psi_exact.notnull():
        finite = percent(float(part.position_psi_exact), 6)
        yield f"Ruin in {years(resolved.grid.horizon)}: {finite} (exact)"
    capital = money(ultimate.capital, unit, 6)
    yield f"Capital for {target} ever, at this θ: {_or_none(capital, ultimate.why_no_capital)}"
    loading = f"θ = {number(ultimate.loading, 5)}"
    yield f"Loading for {target} ever, at this u: {_or_none(loading, ultimate.why_no_loading)}"
    root = f"R = {number(summary.equation.root if summary.equation else None, 7)}"
    yield f"Adjustment coefficient: {_or_none(root, summary.why_no_adjustment)}"
    yield net_profit_text(summary.net_profit, unit)


def _or_none(text: str, why_not: str | None) -> str:
    return f"none. {why_not}" if why_not else text


def _print_approximations(summary: TheorySummary) -> None:
    here = summary.approximations_here
    rows = [
        [one.name, one.formula or str(one.why_not), percent(here.get(one.key), 4)]
        for one in summary.approximations
    ]
    print_table("Bound and approximations", ["", "formula, or why not", "ruin ever"], rows, 2)


def _print_grid(part: xr.Dataset, target: float, unit: str) -> None:
    shown = part.isel({dim: _spread(part.sizes[dim], most) for dim, most in _SHOWN.items()})
    capital = with_unit(f"capital for {percent(target)}", unit)
    header = ["θ", *(f"u = {number(u)}" for u in shown.u.values), "R", capital]
    rows = [
        [
            number(float(row.theta)),
            *map(ruin_text, row.psi_ultimate.values, row.psi_ultimate_error.values),
            number(float(row.adjustment_coefficient), 6),
            number(float(row.capital_ultimate), 6),
        ]
        for row in (shown.isel(theta=place) for place in range(shown.sizes["theta"]))
    ]
    print_table(f"Ruin ever ({MISSING} where there is none)", header, rows, 0)
    if shown.sizes != part.sizes:
        print(f"--json gives all {part.sizes['theta']} × {part.sizes['u']} cells.\n")


def _spread(size: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, size - 1, most).round().astype(int))
