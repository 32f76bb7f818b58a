"""Growth in words, the same in the terminal and on the page."""

import math

from ruinlab.analysis.growth.analysis import Growth
from ruinlab.analysis.growth.histories import LEVELS, STRATEGY_NAMES
from ruinlab.analysis.growth.retention import Choice
from ruinlab.formatting import MISSING, money, percent, percent_with_interval, with_interval
from ruinlab.simulation import Interval

_RUIN_WORTH_NAMING = 1e-6
FORTUNE_HEADER = (
    "Strategy",
    "Time average",
    "Of survivors",
    "Ensemble average",
    "Ruin",
    "Median final wealth",
)


def headline(growth: Growth) -> str:
    buyer, best = growth.buyer, growth.best
    opening = (
        f"With a wealth of {money(buyer.wealth, growth.unit)} and cover at a loading of "
        f"{percent(buyer.loading)}, one year's growth is greatest"
    )
    if math.isinf(best.retention):
        return f"{opening} with no cover: {_growth_text(best)}."
    subject = "the year's losses" if buyer.retention_per == "year" else "each loss"
    return (
        f"{opening} at a retention of {buyer.amount_text(best.retention, growth.unit)} on {subject}"
        f", for a premium of {buyer.amount_text(best.premium, growth.unit)}: "
        f"{_growth_text(best)}, and uninsured {_growth_text(growth.uninsured)}."
    )


def fortune_rows(growth: Growth) -> list[list[str]]:
    return [
        [
            STRATEGY_NAMES[name],
            rate_text(fared.time_average),
            rate_text(fared.time_average_of_survivors),
            rate_text(fared.ensemble_average),
            percent_with_interval(*fared.ruin_probability),
            money(fared.quantiles[LEVELS.index(0.5), -1], growth.unit, 3),
        ]
        for name, fared in growth.fortunes.items()
    ]


def rate_text(rate: Interval) -> str:
    if not math.isfinite(rate.value):
        return "−∞" if rate.value < 0 else MISSING
    if math.isinf(rate.low):
        return f"{percent(rate.value)} (−∞ to {percent(rate.high)})"
    value, low, high = (100 * end for end in rate)
    return with_interval(value, low, high, "%").replace(" %", "%")


def _growth_text(choice: Choice) -> str:
    """The figure depends on how ruin is scored, so a real chance of it is named."""
    if choice.ruin_probability < _RUIN_WORTH_NAMING:
        return percent(choice.growth, 4)
    return (
        f"{percent(choice.growth)} (scoring a {percent(choice.ruin_probability, 2)} chance of ruin)"
    )
