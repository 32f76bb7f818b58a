"""What would restore a breached target? Each remedy alone, with what it costs a year."""

import math
from dataclasses import dataclass, replace

from ruinlab.analysis.crossings import Search, crossings
from ruinlab.analysis.optimize import Cover, cheapest_cover
from ruinlab.analysis.trials import UNKNOWN, Outcome, Trial, Trials
from ruinlab.model import Company
from ruinlab.parallel import ParallelMap
from ruinlab.simulation import Interval
from ruinlab.study import Scenario

COST_OF_CAPITAL = 0.06
MOST_PRICE_RISE = 3.0


@dataclass(frozen=True)
class Remedy:
    """`size` has no value where the remedy is not enough, and nothing where it does not apply."""

    kind: str
    """"capital" (an amount), "price" (a share of the premium), "dividend" (a share of profit after
    tax), or "reinsurance" (the further payments to reinsurers a year)."""
    size: Interval
    unit_cost: float
    """What a size of 1 costs a year."""
    cover: Cover | None = None

    @property
    def cost(self) -> Interval:
        if self.cover:
            return Interval(*[self.cover.extra_profit_given_up] * 3)
        return Interval(*(self.unit_cost * end for end in self.size))


def remedies(
    base: Trial, found: Outcome, trials: Trials, cost_of_capital: float, parallel_map: ParallelMap
) -> tuple[Remedy, ...]:
    """`found` is the outcome of `base`, whose probability of ruin is above the target."""
    model, at = base.model, base.position
    extra = Interval(*(max(end - at.u, 0.0) for end in found.capital))
    dearer = Search(lambda x: base.with_model(model, 1 + x), 0.05, MOST_PRICE_RISE, {0.0: found})
    searches, profit = [dearer], 0.0
    if isinstance(model, Company) and (paid := model.plan.dividend):

        def paying_less(cut: float) -> Trial:
            plan = model.plan.model_copy(update={"dividend": paid - cut})
            return replace(base, model=replace(model, plan=plan))

        searches.append(Search(paying_less, paid, paid, {0.0: found}))
        earned = model.expected_profit(at.theta) + at.u * math.expm1(model.investment.interest)
        profit = max(earned, 0.0) * (1 - model.plan.tax)
    rise, cut, *_ = *crossings(searches, trials, parallel_map), UNKNOWN
    cover = cheapest_cover(trials.resolved, parallel_map, Scenario({}, model, at))
    return (
        Remedy("capital", extra, cost_of_capital),
        Remedy("price", rise, model.written_premium(at.theta)),
        Remedy("dividend", cut, profit),
        Remedy("reinsurance", Interval(*[cover.extra_cost] * 3) if cover else UNKNOWN, 0.0, cover),
    )
