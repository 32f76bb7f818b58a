"""From a study and a goal to a problem that can be searched: defaults filled, sizes checked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ruinlab.analysis.growth.buyer import Buyer
from ruinlab.analysis.optimize.bench import Bench
from ruinlab.analysis.optimize.goal import OBJECTIVE_KEYS, Goal
from ruinlab.analysis.optimize.quotes import Quotes
from ruinlab.analysis.optimize.search import usual_points
from ruinlab.analysis.optimize.terms import Term, read_terms
from ruinlab.analysis.optimize.years import has_exact_year
from ruinlab.compound.years import FEWEST_YEARS, MOST_YEARS
from ruinlab.errors import NoSolverError, StudyError
from ruinlab.formatting import money, number, percent, rounded
from ruinlab.model import Programme, RiskModel, make_treaty
from ruinlab.study import ResolvedStudy, priced
from ruinlab.theory import why_no_solver
from ruinlab.theory.process import why_no_process

MOST_CLAIMS = 1e12
_LEVEL = 0.995
_CLAIMS_A_TRIAL = 1e6
_MOST_YEARS_A_TRIAL = 200_000
# How many paths or years a search wants beyond the quantile that it measures, and the least.
_IN_THE_TAIL, _FEWEST_IN_THE_TAIL = 50, 10
# Near a ceiling, this many ruins make the interval ±10%, which is all the caution that it costs.
_RUINS_AT_THE_CEILING = 400


@dataclass(frozen=True, eq=False)
class Problem:
    resolved: ResolvedStudy
    bench: Bench
    quotes: Quotes
    terms: tuple[Term, ...]
    """Before any minimum retention narrows them."""
    simulates: bool
    notes: tuple[str, ...]

    @property
    def goal(self) -> Goal:
        return self.bench.goal

    @property
    def digits(self) -> int:
        """Of a term. Simulation cannot tell finer ones apart."""
        return 3 if self.simulates else 5

    @property
    def resolution(self) -> float:
        return 2e-3 if self.simulates else 1e-5

    @property
    def usual_trials(self) -> int:
        return usual_points(len(self.terms), self.resolution)

    @property
    def claims(self) -> float:
        """About how many the search simulates."""
        bench = self.bench
        span = bench.paths * bench.horizon if bench.runs_paths else bench.years
        return self.simulates * self.usual_trials * span * bench.gross.arrivals.rate

    @property
    def fresh_bench(self) -> Bench:
        """Other claims than the search saw, and no fewer."""
        bench = self.bench
        paths = max(bench.paths, self.resolved.paths)
        return replace(bench, seed=bench.seed + 2**63, paths=paths, thorough=True)


def pose(resolved: ResolvedStudy, goal: Goal) -> Problem:
    """Raises a RuinlabError for a goal that does not suit the study, before any long work."""
    model, horizon = _template(resolved, goal), resolved.grid.horizon
    goal = _with_defaults(goal, resolved)
    _check_solvers(goal, model)
    buyer = Buyer.of(resolved) if goal.objective == "growth" else None
    seed = resolved.study.simulation.seed
    bench = Bench(model.gross(), resolved.position, horizon, goal, buyer, 0, 0, seed)
    bench = replace(bench, years=_years(goal, model))
    if bench.runs_paths:
        bench = replace(bench, paths=_paths(goal, resolved))
    quotes = Quotes(model)
    terms = read_terms(goal.vary, model, horizon)
    simulates = bench.runs_paths or _simulates_years(goal, model, buyer)
    notes = (*_notes(resolved, model, buyer), *quotes.notes())
    problem = Problem(resolved, bench, quotes, terms, simulates, notes)
    if problem.claims > MOST_CLAIMS:
        raise StudyError(
            f"paths: the search would simulate {number(problem.claims, 2)} claims, past the limit "
            f"of {number(MOST_CLAIMS)}. Take fewer paths, or an objective that is exact."
        )
    return problem


def _template(resolved: ResolvedStudy, goal: Goal) -> RiskModel:
    """The study's programme, or without one an unlimited layer on each claim."""
    model = resolved.model
    if model.programme:
        if goal.loading is not None:
            raise StudyError("loading: is for a study without treaties; these have their prices.")
        return model
    usual = round(max(0.3, 2 * resolved.position.theta), 2)
    loading = usual if goal.loading is None else goal.loading
    retention = rounded(model.claims.mean, 2)
    layer = make_treaty({"kind": "excess_of_loss", "retention": retention, "loading": loading})
    return priced(replace(model, programme=Programme((layer,))))


def _with_defaults(goal: Goal, resolved: ResolvedStudy) -> Goal:
    position = resolved.position
    if goal.objective in OBJECTIVE_KEYS["level"] and goal.level is None:
        return goal.model_copy(update={"level": _LEVEL})
    if goal.objective == "utility" and goal.risk_aversion is None:
        if position.u == 0:
            raise StudyError("risk_aversion: is required where the position has no capital.")
        # The aversion of one whose Lundberg bound e^(−a·u) just meets the target.
        aversion = rounded(-math.log(position.target) / position.u, 3)
        return goal.model_copy(update={"risk_aversion": aversion})
    return goal


def _check_solvers(goal: Goal, model: RiskModel) -> None:
    if goal.ultimate and (reason := why_no_solver(model)):
        raise NoSolverError(f"{reason} Use ruin by the horizon, without --ultimate.")
    if goal.objective == "adjustment" and (reason := why_no_process(model)):
        raise NoSolverError(
            f"There is no adjustment coefficient. {reason} Choose another objective."
        )


def _simulates_years(goal: Goal, model: RiskModel, buyer: Buyer | None) -> bool:
    if goal.objective in ("ruin", "capital", "adjustment"):
        return False
    compounds = buyer is not None and buyer.fractions
    return not has_exact_year(model) or (compounds and not model.programme.acts_claim_by_claim)


def _paths(goal: Goal, resolved: ResolvedStudy) -> int:
    target = resolved.position.target
    rarest = min(target if goal.objective == "capital" else 1, goal.max_ruin or 1)
    fewest = math.ceil(_FEWEST_IN_THE_TAIL / rarest)
    if goal.paths is not None:
        return _enough(goal.paths, fewest, rarest)
    affordable = _CLAIMS_A_TRIAL / (resolved.model.arrivals.rate * resolved.grid.horizon)
    wanted = max(affordable, _IN_THE_TAIL / target, _RUINS_AT_THE_CEILING / (goal.max_ruin or 1))
    return max(min(int(rounded(wanted, 1)), resolved.paths), fewest)


def _years(goal: Goal, model: RiskModel) -> int:
    rarest = 1 - (goal.level or 0)
    if goal.paths is not None and not has_exact_year(model):
        fewest = max(math.ceil(round(_FEWEST_IN_THE_TAIL / rarest, 6)), FEWEST_YEARS)
        return min(_enough(goal.paths, fewest, rarest), MOST_YEARS)
    affordable = min(2 * _CLAIMS_A_TRIAL / model.arrivals.rate, _MOST_YEARS_A_TRIAL)
    wanted = rounded(max(affordable, _IN_THE_TAIL / rarest), 1)
    return int(np.clip(wanted, FEWEST_YEARS, MOST_YEARS))


def _enough(paths: int, fewest: int, chance: float) -> int:
    if paths < fewest:
        aim = f" to measure a chance of {percent(chance)}" if chance < 1 else ""
        raise StudyError(f"paths: {paths:,} are too few{aim}; take at least {fewest:,}.")
    return paths


def _notes(resolved: ResolvedStudy, model: RiskModel, buyer: Buyer | None) -> Iterator[str]:
    if not resolved.model.programme:
        yield (
            "The study has no treaties, so an unlimited excess of loss layer is tried, at a "
            f"loading of {percent(model.programme.treaties[0].loading)}."
        )
    if resolved.study.sweep:
        yield "The sweep is left out: the search is for the study's own values."
    if buyer is not None:
        unit = resolved.study.unit
        yield (
            f"Growth is over one year, from a wealth of {money(buyer.wealth, unit)} with an income "
            f"of {money(buyer.income, unit)}. A year that ends in ruin counts as a wealth of "
            f"{money(buyer.ruined_wealth, unit)}; growth.floor sets another."
        )
