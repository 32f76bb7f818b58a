"""From a study and a goal to a problem that can be searched: defaults filled, sizes checked."""

import math
from dataclasses import dataclass, replace

from ruinlab.analysis.growth import Buyer, has_exact_year
from ruinlab.analysis.optimize.goal import OBJECTIVE_KEYS, Goal
from ruinlab.analysis.optimize.quotes import Quotes
from ruinlab.analysis.optimize.search import usual_points
from ruinlab.analysis.optimize.terms import Term, read_terms
from ruinlab.analysis.optimize.trials import Evaluator
from ruinlab.compound.years import FEWEST_YEARS, MOST_YEARS
from ruinlab.errors import NoSolverError, StudyError
from ruinlab.formatting import number, percent, rounded
from ruinlab.model import Programme, RiskModel, features, make_treaty
from ruinlab.simulation.yearly import paths_worth
from ruinlab.study import ResolvedStudy, priced
from ruinlab.theory import why_no_solver
from ruinlab.theory.process import why_no_process

SUPPORT = features.Support("The search for reinsurance", *features.ONE_LINE)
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
    evaluator: Evaluator
    quotes: Quotes
    terms: tuple[Term, ...]
    """Before any minimum retention narrows them."""
    simulates: bool

    @property
    def goal(self) -> Goal:
        return self.evaluator.goal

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
        evaluator = self.evaluator
        span = evaluator.paths * evaluator.horizon if evaluator.runs_paths else evaluator.years
        return self.simulates * self.usual_trials * span * evaluator.gross.arrivals.rate

    @property
    def fresh(self) -> Evaluator:
        """Other claims than the search saw, and no fewer."""
        evaluator = self.evaluator
        paths = max(evaluator.paths, self.resolved.paths)
        return replace(evaluator, seed=evaluator.seed + 2**63, paths=paths, thorough=True)


def pose(resolved: ResolvedStudy, goal: Goal) -> Problem:
    """Raises a RuinlabError for a goal that does not suit the study, before any long work."""
    SUPPORT.check(resolved.model)
    model, horizon = _template(resolved, goal), resolved.grid.horizon
    goal = _with_defaults(goal, resolved)
    _check_solvers(goal, model)
    buyer = Buyer.of(resolved) if goal.objective == "growth" else None
    seed = resolved.study.simulation.seed
    evaluator = Evaluator(model.gross(), resolved.position, horizon, goal, buyer, 0, 0, seed)
    evaluator = replace(evaluator, years=_years(goal, model))
    if evaluator.runs_paths:
        evaluator = replace(evaluator, paths=_paths(goal, resolved))
    quotes = Quotes(model)
    terms = read_terms(goal.vary, model, horizon)
    simulates = evaluator.runs_paths or _simulates_years(goal, model, buyer)
    problem = Problem(resolved, evaluator, quotes, terms, simulates)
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
        raise NoSolverError(f"{reason} Use ruin by the horizon, not ultimate ruin.")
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
    wanted = rounded(max(_IN_THE_TAIL / target, _RUINS_AT_THE_CEILING / (goal.max_ruin or 1)), 1)
    fewest = max(fewest, min(int(wanted), resolved.paths))
    claims = resolved.model.arrivals.rate * resolved.grid.horizon
    return paths_worth(_CLAIMS_A_TRIAL, claims, fewest, resolved.paths)


def _years(goal: Goal, model: RiskModel) -> int:
    rarest = 1 - (goal.level or 0)
    if goal.paths is not None and not has_exact_year(model):
        fewest = max(math.ceil(round(_FEWEST_IN_THE_TAIL / rarest, 6)), FEWEST_YEARS)
        return min(_enough(goal.paths, fewest, rarest), MOST_YEARS)
    fewest = min(max(int(rounded(_IN_THE_TAIL / rarest, 1)), FEWEST_YEARS), MOST_YEARS)
    return paths_worth(2 * _CLAIMS_A_TRIAL, model.arrivals.rate, fewest, _MOST_YEARS_A_TRIAL)


def _enough(paths: int, fewest: int, chance: float) -> int:
    if paths < fewest:
        aim = f" to measure a chance of {percent(chance)}" if chance < 1 else ""
        raise StudyError(f"paths: {paths:,} are too few{aim}; take at least {fewest:,}.")
    return paths
