"""The best programme in words, tables and JSON."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruinlab.analysis.optimize import CONSTRAINTS, OBJECTIVES, Optimum, Problem, Trial
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table
from ruinlab.exhibits.growth import rate_text, ruined_wealth_text
from ruinlab.exhibits.result import Result
from ruinlab.exhibits.ruin import NEGLIGIBLE
from ruinlab.formatting import (
    money,
    number,
    percent,
    percent_with_interval,
    programme_text,
    treaty_text,
    with_interval,
    years,
)
from ruinlab.model import treaty_table
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation import Interval
from ruinlab.study import ResolvedStudy, Study, study_toml
from ruinlab.study.prices import implied_loading

# A programme whose gain is this share of the best one's is worth naming, if much cheaper.
_NEARLY = 0.95
# Smaller probabilities are written out only where they are what is ranked.
_REMOTE = 1e-6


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
            "line": problem.resolved.line_names[problem.evaluator.place],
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
        return optimum_warnings(self._optimum)


def is_assumed(resolved: ResolvedStudy) -> bool:
    return any(warning.code == "assumed_position" for warning in resolved.warnings)


def optimum_warnings(optimum: Optimum) -> list[ModelWarning]:
    """The study's, and one for a figure of the goal that was probably meant the other way round."""
    found, goal = list(optimum.warnings), optimum.problem.goal
    if goal.max_ruin and goal.max_ruin > 0.5:
        text = (
            f"A ceiling on ruin of {percent(goal.max_ruin)} looks like a confidence level, and "
            f"rules out next to nothing. For that confidence, give {percent(1 - goal.max_ruin)}."
        )
        found.append(ModelWarning("target_above_half", text))
    return found


def headline(optimum: Optimum) -> str:
    problem, best = optimum.problem, optimum.best
    objective, unit = OBJECTIVES[problem.goal.objective], problem.resolved.study.unit
    ours, none = (objective_text(problem, t.objective, unit) for t in (best, optimum.nothing))
    # No advice to buy rests on a price or a capital that nobody gave.
    assumed, line = is_assumed(problem.resolved), _on_line(problem)
    if written := _surely_better_as_written(optimum):
        return (
            f"The programme as written{line} beats the search's choice on fresh paths: its "
            f"{objective.noun} is {objective_text(problem, written.objective, unit)}, against "
            f"{ours} with {programme_text(best.treaties)}. It gives up "
            f"{money(written.profit_given_up, unit)} of expected profit a year, against "
            f"{money(best.profit_given_up, unit)}. Search on more paths before changing it."
        )
    verdict = f"the {objective.aim} {objective.noun}"
    verdict = (
        f"of the programmes that tie for {verdict}, the cheapest gives"
        if optimum.rival
        else f"{verdict} is"
    )
    verdict = (
        f"At an assumed position, {verdict} {ours}"
        if assumed
        else f"{verdict[0].upper()}{verdict[1:]} {ours}"
    )
    if best.treaties:
        verdict += (
            f"; without cover{line}, {none}. {'It is had with' if assumed else 'Buy'} "
            f"{programme_text(best.treaties)}{line}, which gives up "
            f"{money(best.profit_given_up, unit)} of expected profit a year."
        )
    else:
        verdict += f", without cover{line}." if assumed else f": buy nothing{line}."
    return " ".join([verdict, *(f"The {CONSTRAINTS[name]} binds." for name in optimum.binding)])


def _surely_better_as_written(optimum: Optimum) -> Trial | None:
    """The search has fewer paths than the finalists, so what tied there may not tie here."""
    written, problem = optimum.written, optimum.problem
    if not (written and problem.simulates) or problem.goal.broken_by(written):
        return None
    ours, best = written.objective, optimum.best.objective
    score = OBJECTIVES[problem.goal.objective].score
    apart = ours.high < best.low or best.high < ours.low
    return written if apart and score(written) < score(optimum.best) else None


def method_text(optimum: Optimum) -> str:
    problem, count = optimum.problem, len(optimum.tried)
    first, fresh = problem.evaluator, problem.fresh
    if not problem.simulates:
        how = "Seal's formula" if first.solves_horizon else "the exact solvers"
        return f"{count:,} programmes were tried, by {how}."
    noun = "paths" if first.paths else "years"
    return (
        f"{count:,} programmes were tried, all on the same {first.paths or first.years:,} {noun}, "
        "which the frontier shows. A winner is flattered by its luck, so the table beside it is "
        f"from {fresh.paths if first.paths else fresh.years:,} fresh {noun}. One programme's "
        "figure thus differs between the two, and from a run's, by sampling error. Intervals are "
        "95%."
    )


def finalists_table(optimum: Optimum) -> Table:
    chosen = "Cheapest of the best" if optimum.rival else "Best"
    named = {
        f"No cover{_on_line(optimum.problem)}": optimum.nothing,
        "As written": optimum.written,
        "The search's choice" if _surely_better_as_written(optimum) else chosen: optimum.best,
    }
    trials = {name: trial for name, trial in named.items() if trial is not None}
    columns = {"Choice": list(trials), **_columns(optimum.problem, list(trials.values()))}
    unit = optimum.problem.resolved.study.unit
    caption = f"Cost and profit are a year's{f', in {unit}' if unit else ''}"
    return Table("programmes", caption, list(columns), list(zip(*columns.values(), strict=True)))


def frontier_table(optimum: Optimum) -> Table:
    columns, first = _columns(optimum.problem, optimum.frontier), optimum.problem.evaluator
    sample = f"{first.paths:,} paths" if first.paths else f"{first.years:,} years"
    caption = "The frontier" + f", on the search's own {sample}" * optimum.problem.simulates
    return Table("frontier", caption, list(columns), list(zip(*columns.values(), strict=True)))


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
        return ruin_text(
            figure,
            problem.evaluator.runs_paths,
            NEGLIGIBLE if goal.objective == "ruin" else _REMOTE,
        )
    if kind == "rate":
        return rate_text(figure) if figure.high > figure.low else percent(figure.value, 4)
    return amount_text(figure, unit if kind == "money" else "")


def ruin_text(ruin: Interval, simulated: bool, least: float = _REMOTE) -> str:
    """A solved probability has the digits that its error leaves, and no powers of ten."""
    width = ruin.high - ruin.low
    if simulated:
        return percent_with_interval(*ruin)
    if width > 0.2 * ruin.value or ruin.high < least:
        return percent_with_interval(0, 0, max(ruin.high, 0.99 * least))
    return percent(ruin.value, 4 if width < 1e-3 * ruin.value else 2)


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
        yield (
            f"Treaty {term.treaty + 1}'s {term.key.replace('_', ' ')} is at an end of its range, "
            f"{number(value)}; a wider may do better."
        )
    yield from _cheaper_notes(optimum)
    if optimum.best.treaties:
        yield from _price_notes(problem, optimum.best)
    yield from _accuracy_notes(optimum)


def _on_line(problem: Problem) -> str:
    return f" on {problem.line.name}" if len(problem.resolved.line_names) > 1 else ""


def _cheaper_notes(optimum: Optimum) -> Iterator[str]:
    problem, unit = optimum.problem, optimum.problem.resolved.study.unit
    if rival := optimum.rival:
        yield (
            f"The search's best figure, {objective_text(problem, rival.objective, unit)}, came "
            f"from {programme_text(rival.treaties)}, which gives up "
            f"{money(rival.profit_given_up, unit)} a year. The programme shown lies within that "
            "figure's error, and costs less."
        )
    first, best = optimum.frontier[0], optimum.frontier[-1]
    if gain := best.objective.value - first.objective.value:
        nearly = (
            t
            for t in optimum.frontier
            if (t.objective.value - first.objective.value) / gain >= _NEARLY
        )
        if (trial := next(nearly, best)).profit_given_up <= 0.7 * best.profit_given_up > 0:
            yield (
                f"At least {percent(_NEARLY)} of the gain costs only "
                f"{money(trial.profit_given_up, unit)} of expected profit a year: "
                f"{programme_text(trial.treaties)} gives "
                f"{objective_text(problem, trial.objective, unit)}."
            )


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
        unasked = key == "ruin" and is_assumed(problem.resolved) and not problem.goal.max_ruin
        if not unasked and all(figures := [getattr(trial, key) for trial in trials]):
            cells = [Cell(f, objective_text(problem, f, name=name)) for f in figures]
            columns[objective_label(problem, name)] = cells
    return columns


def _problem_notes(problem: Problem) -> Iterator[str]:
    resolved, buyer, unit = problem.resolved, problem.evaluator.account, problem.resolved.study.unit
    line, several = problem.line, len(resolved.line_names) > 1
    if not problem.written:
        kind = "excess of loss layer" if line.claims else "stop loss"
        yield (
            f"{line.name if several else 'The study'} has no treaties, so an unlimited {kind} is "
            f"tried, at a loading of {percent(line.programme.treaties[0].loading)}."
        )
    if several:
        yield (
            f"Cost and profit given up are those of the treaties on {line.name}. Every other "
            "figure is the whole company's, with the other lines' treaties as they are."
        )
    if resolved.study.sweep:
        yield "The sweep is left out: the search is for the study's own values."
    if buyer is not None:
        yield (
            f"Growth is over one year, from a wealth of {money(buyer.wealth, unit)} with an income "
            f"of {money(buyer.income, unit)}. A year that ends in ruin counts as "
            f"{ruined_wealth_text(buyer, unit)}."
        )
    level, loading = problem.goal.level, problem.goal.loading
    if level and level < 0.5:
        yield f"A level of {percent(level)} is a good year; a bad one is {percent(1 - level)}."
    if loading and loading >= 5:
        yield f"The loading is read as {percent(loading)}. If {loading:g}% was meant, write that."
    for place, (treaty, price) in enumerate(
        zip(line.programme.treaties, line.prices, strict=True), 1
    ):
        if treaty.premium is not None:
            yield (
                f"Treaty {place} has a quoted premium, which holds only for {treaty_text(treaty)} "
                "as written. Any other cover is priced at the loading that the quote implies, "
                f"{percent(implied_loading(price))}: ask for a new quote."
            )


def _price_notes(problem: Problem, best: Trial) -> Iterator[str]:
    theta, unit = problem.resolved.position.theta, problem.resolved.study.unit
    profit, given_up = float(problem.evaluator.model.expected_profit(theta)), best.profit_given_up
    # A commission equal to the expense ratio is a loading of just θ, so leave room for rounding.
    own = problem.line.gross().expected_profit() / problem.line.expected_claims
    if 0.999 * given_up <= own * (best.premium - given_up):
        whose = "line" if _on_line(problem) else "company"
        yield (
            f"The cover's loading is no higher than the {whose}'s own, so there may be no end to "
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
    if problem.goal.objective == "ruin" and min(t.objective.value for t in optimum.tried) == 0:
        yield (
            "Under some programmes no path of the search was ruined, so the paths cannot tell "
            "those apart. The least required capital can."
        )
    if unranked := sum(math.isnan(trial.objective.value) for trial in optimum.tried):
        yield f"{unranked} of the programmes tried could not be ranked. {objective.missing}"
