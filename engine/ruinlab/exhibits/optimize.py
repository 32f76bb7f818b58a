"""The best programme in words, tables and JSON."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruinlab.analysis.optimize import CONSTRAINTS, OBJECTIVES, Optimum, Problem, Trial
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table
from ruinlab.exhibits.growth import rate_text
from ruinlab.exhibits.result import Result
from ruinlab.formatting import (
    money,
    number,
    percent,
    percent_with_interval,
    programme_text,
    with_interval,
    years,
)
from ruinlab.model import treaty_table
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation import Interval
from ruinlab.study import Study, study_toml


@dataclass(frozen=True, repr=False)
class OptimizeResult(Result):
    """The best programme, beside no cover and the study's own, and the frontier below it."""

    _optimum: Optimum
    _output: Path | None = None

    @property
    def study(self) -> Study:
        """The study with the best programme in place of its own."""
        return self._optimum.study

    def _document(self) -> dict[str, Any]:
        optimum, problem = self._optimum, self._optimum.problem
        paths = [
            problem.simulates * (e.paths or e.years) for e in (problem.evaluator, problem.fresh)
        ]
        finalists = {name: getattr(optimum, name) for name in ("best", "nothing", "written")}
        return {
            **problem.goal.model_dump(exclude={"vary", "loading", "paths"}),
            "terms": [{"term": t.name, "low": t.low, "high": t.high} for t in problem.terms],
            "method": "simulation" if problem.simulates else "exact",
            "paths": paths[0],
            "fresh_paths": paths[1],
            "tried": len(optimum.tried),
            **{name: _trial_document(trial) for name, trial in finalists.items() if trial},
            "binding": optimum.binding,
            "frontier": [_trial_document(trial) for trial in optimum.frontier],
            "study": study_toml(optimum.study),
            "output": self._output,
        }

    def _blocks(self) -> Iterator[Block]:
        yield Paragraph(headline(self._optimum))
        yield from (finalists_table(self._optimum), frontier_table(self._optimum))
        yield Paragraph(method_text(self._optimum), "small")
        if self._output:
            yield Paragraph(f"Wrote {self._output}.")

    def _notes(self) -> list[str]:
        return [*self._optimum.problem.resolved.notes, *optimum_notes(self._optimum)]

    def _warnings(self) -> Sequence[ModelWarning]:
        return self._optimum.problem.resolved.warnings


def headline(optimum: Optimum) -> str:
    problem, best = optimum.problem, optimum.best
    objective, unit = OBJECTIVES[problem.goal.objective], problem.resolved.study.unit
    ours, none = (objective_text(problem, t.objective, unit) for t in (best, optimum.nothing))
    verdict = f"The {objective.aim} {objective.noun} is {ours}"
    if best.treaties:
        verdict += (
            f"; without cover, {none}. Buy {programme_text(best.treaties)}, which gives up "
            f"{money(best.profit_given_up, unit)} of expected profit a year."
        )
    else:
        verdict += ": buy nothing."
    return " ".join([verdict, *(f"The {CONSTRAINTS[name]} binds." for name in optimum.binding)])


def method_text(optimum: Optimum) -> str:
    problem, count = optimum.problem, len(optimum.tried)
    first, fresh = problem.evaluator, problem.fresh
    if not problem.simulates:
        return f"{count:,} programmes were tried, by the exact solvers."
    noun = "paths" if first.paths else "years"
    return (
        f"{count:,} programmes were tried, all on the same {first.paths or first.years:,} {noun}, "
        "and the frontier's figures are from those. The winner's are from "
        f"{fresh.paths if first.paths else fresh.years:,} fresh {noun}. Intervals are 95%."
    )


def finalists_table(optimum: Optimum) -> Table:
    named = {"No cover": optimum.nothing, "As written": optimum.written, "Best": optimum.best}
    trials = {name: trial for name, trial in named.items() if trial is not None}
    columns = {"Choice": list(trials), **_columns(optimum.problem, list(trials.values()))}
    unit = optimum.problem.resolved.study.unit
    caption = f"Cost and profit are a year's{f', in {unit}' if unit else ''}"
    return Table("programmes", caption, list(columns), list(zip(*columns.values(), strict=True)))


def frontier_table(optimum: Optimum) -> Table:
    columns = _columns(optimum.problem, optimum.frontier)
    return Table(
        "frontier", "The frontier", list(columns), list(zip(*columns.values(), strict=True))
    )


def objective_label(problem: Problem, name: str = "") -> str:
    """Of the problem's objective, or of the one named."""
    goal, target = problem.goal, percent(problem.resolved.position.target)
    horizon = years(problem.resolved.grid.horizon)
    return {
        "ruin": "Ultimate ruin" if goal.ultimate else f"Ruin in {horizon}",
        "capital": f"Capital for {target} {'ultimate ruin' if goal.ultimate else f'in {horizon}'}",
        "var": f"VaR {percent(goal.level, 6)} of net cost",
        "tvar": f"TVaR {percent(goal.level, 6)} of net cost",
        "adjustment": "Adjustment coefficient R",
        "utility": f"Certainty equivalent at a = {number(goal.risk_aversion)}",
        "growth": "Expected log growth",
    }[name or goal.objective]


def objective_text(problem: Problem, figure: Interval, unit: str = "", name: str = "") -> str:
    goal = problem.goal
    kind = OBJECTIVES[name or goal.objective].kind
    if kind == "probability":
        return percent(figure.value, 4) if goal.ultimate else percent_with_interval(*figure)
    if kind == "rate":
        return rate_text(figure) if figure.high > figure.low else percent(figure.value, 4)
    return amount_text(figure, unit if kind == "money" else "")


def amount_text(amount: Interval, unit: str = "") -> str:
    """With its interval, unless that is too narrow to show in four digits."""
    if not math.isfinite(amount.value):
        return "none" if math.isnan(amount.value) else "−∞" if amount.value < 0 else "infinite"
    is_close = amount.high - amount.low <= 1e-3 * abs(amount.value)
    return money(amount.value, unit) if is_close else with_interval(*amount, unit)


def optimum_notes(optimum: Optimum) -> Iterator[str]:
    problem = optimum.problem
    yield from _problem_notes(problem)
    if optimum.written and (names := problem.goal.broken_by(optimum.written)):
        breaks = " and the ".join(CONSTRAINTS[name] for name in names)
        yield f"The programme as written does not meet the {breaks}."
    for term, value in optimum.range_ends:
        yield f"{term.name} is at an end of its range, {number(value)}; a wider may do better."
    if optimum.best.treaties:
        yield from _price_notes(problem, optimum.best)
    yield from _accuracy_notes(optimum)


def _trial_document(trial: Trial) -> dict[str, Any]:
    figures = {name: getattr(trial, name) for name in ("objective", "ruin", "capital")}
    return {
        "reinsurance": [treaty_table(treaty) for treaty in trial.treaties],
        "premium": trial.premium,
        "profit_given_up": trial.profit_given_up,
        **{name: figure for name, figure in figures.items() if figure is not None},
    }


def _columns(problem: Problem, trials: Sequence[Trial]) -> dict[str, Sequence[str | Cell]]:
    """One for each figure that all these trials have."""
    columns: dict[str, Sequence[str | Cell]] = {
        "Programme": [programme_text(trial.treaties) for trial in trials],
        "Cost": [Cell(trial.premium, number(trial.premium)) for trial in trials],
        "Profit given up": [Cell(t.profit_given_up, number(t.profit_given_up)) for t in trials],
    }
    for key, name in (("objective", ""), ("ruin", "ruin"), ("capital", "capital")):
        if all(figures := [getattr(trial, key) for trial in trials]):
            cells = [Cell(f, objective_text(problem, f, name=name)) for f in figures]
            columns[objective_label(problem, name)] = cells
    return columns


def _problem_notes(problem: Problem) -> Iterator[str]:
    resolved, buyer, unit = problem.resolved, problem.evaluator.buyer, problem.resolved.study.unit
    if not resolved.model.programme:
        yield (
            "The study has no treaties, so an unlimited excess of loss layer is tried, at a "
            f"loading of {percent(problem.quotes.model.programme.treaties[0].loading)}."
        )
    if resolved.study.sweep:
        yield "The sweep is left out: the search is for the study's own values."
    if buyer is not None:
        yield (
            f"Growth is over one year, from a wealth of {money(buyer.wealth, unit)} with an income "
            f"of {money(buyer.income, unit)}. A year that ends in ruin counts as a wealth of "
            f"{money(buyer.ruined_wealth, unit)}; growth.floor sets another."
        )
    yield from problem.quotes.notes()


def _price_notes(problem: Problem, best: Trial) -> Iterator[str]:
    theta, unit = problem.resolved.position.theta, problem.resolved.study.unit
    profit, given_up = float(problem.evaluator.gross.expected_profit(theta)), best.profit_given_up
    # A commission equal to the expense ratio is a loading of just θ, so leave room for rounding.
    if 0.999 * given_up <= theta * (best.premium - given_up):
        yield (
            "The cover's loading is no higher than the company's own, so there may be no end to "
            "what is worth ceding. Check the price, or set a budget or a minimum retention."
        )
    elif given_up > profit > 0 and problem.goal.objective != "growth":
        yield (
            "The best programme gives up more than the whole expected profit, "
            f"{money(profit, unit)} a year, so the company would lose money on average. Set a "
            "budget or a minimum retention, or take a cheaper point of the frontier."
        )


def _accuracy_notes(optimum: Optimum) -> Iterator[str]:
    problem, ours, none = optimum.problem, optimum.best.objective, optimum.nothing.objective
    objective = OBJECTIVES[problem.goal.objective]
    if not math.isfinite(none.value):
        yield f"Without cover there is no {objective.noun}. {objective.missing}"
    if ours.value == math.inf:
        yield f"The best programme keeps no claims, so its {objective.noun} is infinite."
    if not problem.simulates:
        return
    if optimum.best.treaties and ours.low <= none.high and none.low <= ours.high:
        yield "On fresh paths the intervals of the best programme and of buying nothing overlap."
    if problem.goal.objective == "ruin" and optimum.frontier[-1].objective.value == 0:
        yield (
            "No path of the search was ruined under this programme, so it is the cheapest of "
            "several that the paths cannot tell apart. The least required capital can."
        )
    if unranked := sum(math.isnan(trial.objective.value) for trial in optimum.tried):
        yield f"{unranked} of the programmes tried could not be ranked. {objective.missing}"
