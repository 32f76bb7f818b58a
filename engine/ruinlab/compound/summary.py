"""The standard figures of a year's total, as the terminal and the page both show them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ruinlab.compound.estimate import Estimate
from ruinlab.compound.loss import HIGHEST_LEVEL, AggregateLoss, Method, check_level
from ruinlab.compound.simulated import FEWEST_BEYOND
from ruinlab.errors import RuinlabError
from ruinlab.formatting import number, rounded
from ruinlab.model import Side

LEVELS = (0.5, 0.9, 0.95, 0.99, 0.995)
RETURN_PERIODS = (10.0, 25.0, 50.0, 100.0, 200.0)
MOST_FIGURES = 100


@dataclass(frozen=True)
class Questions:
    """The levels of VaR and TVaR, the return periods in years, and the stop-loss retentions."""

    levels: Sequence[float] = LEVELS
    return_periods: Sequence[float] = RETURN_PERIODS
    retentions: Sequence[float] = ()

    def __post_init__(self) -> None:
        if max(map(len, (self.levels, self.return_periods, self.retentions))) > MOST_FIGURES:
            raise RuinlabError(f"Ask for at most {MOST_FIGURES} figures of each kind.")
        for level in self.levels:
            check_level(level)
        for period in self.return_periods:
            if not (period > 1 and 1 - 1 / period <= HIGHEST_LEVEL):
                raise RuinlabError(
                    f"A return period is more than 1 and at most 1e10 years; {period:g} is not."
                )
        for retention in self.retentions:
            if not 0 <= retention < math.inf:
                raise RuinlabError(f"A retention is an amount, 0 or more; {retention:g} is not.")


@dataclass(frozen=True)
class Summary:
    method: Method
    mean: Estimate
    sd: Estimate
    variance: Estimate
    skewness: Estimate
    mass_at_zero: Estimate
    value_at_risk: dict[float, Estimate]
    tail_value_at_risk: dict[float, Estimate]
    return_periods: dict[float, Estimate]
    """The amount that is exceeded once in so many years, on average."""
    stop_loss: dict[float, Estimate]
    notes: tuple[str, ...]

    def rows(self) -> list[tuple[str, Estimate]]:
        return [
            ("Mean", self.mean),
            ("Standard deviation", self.sd),
            ("Skewness", self.skewness),
            ("Chance of no loss", self.mass_at_zero),
            *((f"VaR {level_text(p)}", found) for p, found in self.value_at_risk.items()),
            *((f"TVaR {level_text(p)}", found) for p, found in self.tail_value_at_risk.items()),
            *((f"1 in {number(t, 10)} years", found) for t, found in self.return_periods.items()),
            *((f"Stop loss above {number(d, 10)}", found) for d, found in self.stop_loss.items()),
        ]


def level_text(level: float) -> str:
    return f"{number(100 * level, 12)}%"


def summarise_sides(
    sides: Mapping[Side, AggregateLoss], questions: Questions
) -> dict[Side, Summary]:
    found: dict[Side, Summary] = {}
    for side, loss in sides.items():
        again = side != "gross" and loss is sides["gross"]
        found[side] = found["gross"] if again else summarise(loss, side, questions)
    return found


def usual_retentions(gross: AggregateLoss) -> list[float]:
    """Round amounts near the mean, the 1-in-10 and the 1-in-100 year."""
    amounts = [gross.mean.value, *(gross.value_at_risk(level).value for level in (0.9, 0.99))]
    return sorted({rounded(amount, 3) for amount in amounts if amount > 0})


def error_note(summaries: Iterable[Summary]) -> str:
    """What the errors of these figures mean."""
    simulated = {summary.method == "simulation" for summary in summaries}
    meanings = {
        False: "an estimate meant to cover the numerical error",
        True: "one standard error where a figure is simulated",
    }
    return f"Each ± is {', or '.join(meanings[kind] for kind in sorted(simulated))}."


def summarise(loss: AggregateLoss, side: str, questions: Questions) -> Summary:
    value_at_risk = {level: loss.value_at_risk(level) for level in questions.levels}
    tails = {level: loss.tail_value_at_risk(level) for level in questions.levels}
    periods = {years: loss.value_at_risk(1 - 1 / years) for years in questions.return_periods}
    stop_loss = {retention: loss.stop_loss(retention) for retention in questions.retentions}
    asked = [*value_at_risk.values(), *periods.values(), *stop_loss.values()]
    notes = [*loss.notes, *_moment_notes(loss, side)]
    if any(math.isnan(found.value) for found in asked):
        notes.append(
            f"A figure with fewer than {FEWEST_BEYOND} simulated years beyond it is left out;"
            " simulate more years."
        )
    moments = loss.mean, loss.sd, loss.variance, loss.skewness, loss.mass_at_zero
    return Summary(loss.method, *moments, value_at_risk, tails, periods, stop_loss, tuple(notes))


def _moment_notes(loss: AggregateLoss, side: str) -> list[str]:
    because = f"as the claims' tail index is {number(loss.tail_index)}"
    if math.isinf(loss.variance.value):
        return [f"The {side} total has an infinite variance and no skewness, {because}."]
    if math.isinf(loss.skewness.value):
        return [f"The {side} total has an infinite skewness, {because}."]
    if math.isnan(loss.skewness.value):
        return [f"The {side} total never varies, so it has no skewness."]
    if math.isinf(loss.skewness.error):
        moments = "spread and skewness have" if math.isinf(loss.sd.error) else "skewness has"
        return [f"The {side} total's simulated {moments} no standard error, {because}."]
    return []
