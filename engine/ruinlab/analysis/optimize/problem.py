"""From a study and a goal to a problem that can be searched: defaults filled, sizes checked."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ruinlab.analysis.growth import Account, has_exact_year
from ruinlab.analysis.optimize.goal import OBJECTIVE_KEYS, OBJECTIVES, Goal, Treaties
from ruinlab.analysis.optimize.programme import with_treaties
from ruinlab.analysis.optimize.search import usual_points
from ruinlab.analysis.optimize.terms import Term, by_loading, read_terms, with_quotes, with_terms
from ruinlab.analysis.optimize.trials import Evaluator
from ruinlab.compound.years import FEWEST_YEARS, MOST_YEARS
from ruinlab.errors import StudyError, UnsupportedError
from ruinlab.formatting import number, percent, rounded
from ruinlab.model import Company, Line, Model, Programme, Treaty, features, make_treaty
from ruinlab.model.value import key_error
from ruinlab.simulation.yearly import company_at, paths_worth
from ruinlab.study import ResolvedStudy
from ruinlab.study.messages import as_study_error
from ruinlab.study.prices import priced_for_year
from ruinlab.theory import HORIZON_SUPPORT, why_no_horizon, why_no_solver

SUPPORT = features.Support("The search for reinsurance", *features.ONE_LINE, *features.COMPANY)
MOST_CLAIMS = 1e12
MOST_LISTED = 2_000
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
    line: Line
    """With the treaties whose terms are searched: its own, or one that is tried for want of any."""
    terms: tuple[Term, ...]
    """Before any minimum retention narrows them."""
    simulates: bool

    @property
    def goal(self) -> Goal:
        return self.evaluator.goal

    @property
    def written(self) -> Treaties:
        return self.resolved.study.losses[self.evaluator.place].reinsurance

    @cached_property
    def by_loading(self) -> Programme:
        return by_loading(self.line)

    @property
    def digits(self) -> int:
        """Of a term. Neither simulation nor the solver by a horizon can tell finer ones apart."""
        return 3 if self.simulates or self.evaluator.solves_horizon else 5

    @property
    def resolution(self) -> float:
        return 2e-3 if self.digits == 3 else 1e-5

    @property
    def usual_trials(self) -> int:
        listed = math.prod(len(term.choices) for term in self.terms)
        return (
            2 + listed
            if 0 < listed <= MOST_LISTED
            else usual_points(len(self.terms), self.resolution, self.evaluator.solves_horizon)
        )

    @property
    def claims(self) -> float:
        """About how many the search simulates."""
        first = self.evaluator
        span = first.paths * first.horizon if first.runs_paths else first.years
        return self.simulates * self.usual_trials * span * _claims_a_year(first.model)

    @property
    def fresh(self) -> Evaluator:
        """Other claims than the search saw, and no fewer."""
        first = self.evaluator
        paths = max(first.paths, self.resolved.paths)
        return replace(first, seed=first.seed + 2**63, paths=paths, thorough=True)

    @property
    def fresh_effort(self) -> float:
        """The time of a trial on the fresh paths, in trials of the search."""
        return self.fresh.paths / self.evaluator.paths if self.evaluator.paths else 1.0

    def programme(self, values: dict[Term, float], without: int | None = None) -> Treaties | None:
        """The treaties at these terms; None if they make no programme."""
        keyed = {(term.treaty, term.key): value for term, value in values.items()}
        treaties = with_terms(self.by_loading, keyed, without)
        return None if treaties is None else with_quotes(treaties, self.line, self.by_loading)


def pose(resolved: ResolvedStudy, goal: Goal, treaties: Treaties | None = None) -> Problem:
    """Raises a RuinlabError for a goal that does not suit the study, before any long work.

    `treaties` are searched in place of the line's own.
    """
    SUPPORT.check(resolved.model)
    with as_study_error():
        return _pose(resolved, goal, treaties)


def _pose(resolved: ResolvedStudy, goal: Goal, treaties: Treaties | None) -> Problem:
    position, horizon, place = (
        resolved.position,
        resolved.grid.horizon,
        resolved.line_place(goal.line),
    )
    model, treaties = resolved.model, treaties or _treaties(resolved, goal, place)
    if treaties != resolved.company.lines[place].programme.treaties:
        model = with_treaties(model, place, treaties)
    model = priced_for_year(model) if goal.is_yearly else model
    goal, line = _with_defaults(goal, resolved), company_at(model, position.theta).lines[place]
    terms = read_terms(goal.vary, line, horizon)
    # A term may bring a feature that the treaty does not have as written, as a deductible does.
    widest = list(treaties)
    for term in terms:
        widest[term.treaty] = widest[term.treaty].model_copy(update={term.key: term.high})
    unpriced = with_treaties(model, place, tuple(widest), price=False)
    solvable = not (goal.paths or HORIZON_SUPPORT.lacks(unpriced) or why_no_horizon(model, horizon))
    OBJECTIVES[goal.objective].check(unpriced)
    if goal.ultimate and (reason := why_no_solver(unpriced)):
        raise UnsupportedError(f"{reason} Use ruin by the horizon, not ultimate ruin.")
    account = Account.of(resolved) if goal.objective == "growth" else None
    simulates_years = _simulates_years(goal, unpriced, account)
    evaluator = Evaluator(
        with_treaties(model, place, ()),
        place,
        position,
        horizon,
        goal,
        account,
        years=_years(goal, unpriced, simulates_years),
        seed=resolved.study.simulation.seed,
        solvable=solvable,
    )
    if evaluator.runs_paths:
        evaluator = replace(evaluator, paths=_paths(goal, resolved))
    problem = Problem(resolved, evaluator, line, terms, evaluator.runs_paths or simulates_years)
    if problem.claims > MOST_CLAIMS:
        raise key_error(
            "paths",
            f"would give the search {number(problem.claims, 2)} claims, past the limit of "
            f"{number(MOST_CLAIMS)}. Take fewer, or an objective that is exact.",
        )
    return problem


def new_treaty(kind: str, line: Line, loading: float) -> Treaty:
    """An unlimited layer or stop loss, from the mean of what it sees."""
    mean = line.claims.claims.mean if line.claims and kind != "stop_loss" else line.expected_claims
    return make_treaty({"kind": kind, "retention": rounded(mean, 2), "loading": loading})


def usual_loading(theta: float) -> float:
    return round(max(0.3, 2 * theta), 2)


def _treaties(resolved: ResolvedStudy, goal: Goal, place: int) -> Treaties:
    """The line's programme; without one a layer on each claim, or else a stop loss."""
    line = resolved.company.lines[place]
    if line.programme:
        if goal.loading is not None:
            raise key_error("loading", "is for a study without treaties; these have their prices.")
        return line.programme.treaties
    if not line.expected_claims:
        raise StudyError(f"{line.name} has only reserves, which no treaty covers. Choose another.")
    loading = usual_loading(resolved.position.theta) if goal.loading is None else goal.loading
    return (new_treaty("excess_of_loss" if line.claims else "stop_loss", line, loading),)


def _with_defaults(goal: Goal, resolved: ResolvedStudy) -> Goal:
    position = resolved.position
    if goal.objective in OBJECTIVE_KEYS["level"] and goal.level is None:
        return goal.model_copy(update={"level": _LEVEL})
    if goal.objective == "utility" and goal.risk_aversion is None:
        if (free := position.u - resolved.company.ruin_level) <= 0:
            raise key_error("risk_aversion", "is required where the position has no capital.")
        # The aversion of one whose Lundberg bound e^(−a·u) just meets the target.
        aversion = rounded(-math.log(position.target) / free, 3)
        return goal.model_copy(update={"risk_aversion": aversion})
    return goal


def _simulates_years(goal: Goal, model: Model, account: Account | None) -> bool:
    if not goal.is_yearly:
        return False
    if isinstance(model, Company):
        return goal.objective != "utility" or not all(map(_has_exact_year, model.lines))
    compounds = account is not None and account.fractions
    return not has_exact_year(model) or (compounds and not model.programme.acts_claim_by_claim)


def _has_exact_year(line: Line) -> bool:
    claims = line.claims_model
    return claims is not None and not line.attritional and has_exact_year(claims)


def _claims_a_year(model: Model) -> float:
    """A company's month ends take about as long to simulate as claims."""
    return model.claim_rate + 12 * isinstance(model, Company)


def _paths(goal: Goal, resolved: ResolvedStudy) -> int:
    target = resolved.position.target
    rarest = min(target if goal.objective == "capital" else 1, goal.max_ruin or 1)
    fewest = math.ceil(_FEWEST_IN_THE_TAIL / rarest)
    if goal.paths is not None:
        return _enough(goal.paths, fewest, rarest)
    wanted = rounded(max(_IN_THE_TAIL / target, _RUINS_AT_THE_CEILING / (goal.max_ruin or 1)), 1)
    fewest = max(fewest, min(int(wanted), resolved.paths))
    claims = _claims_a_year(resolved.model) * resolved.grid.horizon
    return paths_worth(_CLAIMS_A_TRIAL, claims, fewest, resolved.paths)


def _years(goal: Goal, model: Model, simulated: bool) -> int:
    rarest = 1 - (goal.level or 0)
    if goal.paths is not None and simulated:
        fewest = max(math.ceil(round(_FEWEST_IN_THE_TAIL / rarest, 6)), FEWEST_YEARS)
        return min(_enough(goal.paths, fewest, rarest), MOST_YEARS)
    fewest = min(max(int(rounded(_IN_THE_TAIL / rarest, 1)), FEWEST_YEARS), MOST_YEARS)
    # Every line's sampling error is in a company's figure, which only one line's treaties move.
    claims = (10 if isinstance(model, Company) else 2) * _CLAIMS_A_TRIAL
    return paths_worth(claims, _claims_a_year(model), fewest, _MOST_YEARS_A_TRIAL)


def _enough(paths: int, fewest: int, chance: float) -> int:
    if paths < fewest:
        aim = f" to measure a chance of {percent(chance)}" if chance < 1 else ""
        raise key_error("paths", f"must be at least {fewest:,}{aim}, not {paths:,}.")
    return paths
