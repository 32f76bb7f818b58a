"""Growth in words, tables and JSON."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ruinlab.analysis.growth import (
    LEVELS,
    TAIL_LEVELS,
    Account,
    Choice,
    Growth,
    Strategy,
    rests_on_position,
)
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table
from ruinlab.exhibits.result import Result
from ruinlab.formatting import (
    MISSING,
    money,
    number,
    percent,
    percent_with_interval,
    with_interval,
    with_unit,
    years,
)
from ruinlab.model import Floats
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation import Interval

STRATEGY_NAMES: dict[Strategy, str] = {
    "uninsured": "Uninsured",
    "programme": "The study's treaties",
    "best": "Best retention each year",
}
_RUIN_WORTH_NAMING = 1e-6
_SETTINGS = ("wealth", "income", "years", "loading", "retention_per", "floor")
_FINAL = {"mean": "Mean", "median": "Median", "standard_deviation": "Standard deviation"}
_RATES = {
    "time_average": "Time average",
    "time_average_of_survivors": "Of survivors",
    "ensemble_average": "Ensemble average",
}


@dataclass(frozen=True, repr=False)
class GrowthResult(Result):
    """The retention under which wealth compounds fastest, and wealth with and without cover."""

    _growth: Growth

    def _document(self) -> dict[str, Any]:
        growth, buyer = self._growth, self._growth.buyer
        strategies = {
            name: {
                **{key: getattr(wealth, key) for key in (*_RATES, "ruin_probability")},
                "mean_wealth": wealth.mean,
                "wealth_quantiles": dict(zip(LEVELS, wealth.quantiles, strict=True)),
                "ruined": wealth.ruined,
                "final_wealth": wealth.final,
            }
            for name, wealth in growth.strategies.items()
        }
        return {
            **{key: getattr(buyer, key) for key in _SETTINGS},
            "losses": "fractions" if buyer.fractions else "amounts",
            "one_year": {"best": asdict(growth.best), "uninsured": asdict(growth.uninsured)},
            "wealths": buyer.wealths,
            "loadings": buyer.loadings,
            "retentions": growth.retentions,
            "policy": growth.policy_table,
            "policy_growth": growth.policy.growth,
            "paths": growth.paths,
            "strategies": strategies,
            "notes": [
                *self._notes(),
                "A retention of null means that no cover is worth its price.",
            ],
        }

    def _blocks(self) -> Iterator[Block]:
        yield Paragraph(headline(self._growth))
        for table in (retention_table, policy_table, rates_table, final_wealth_table):
            yield table(self._growth)

    def _notes(self) -> list[str]:
        resolved = self._growth.resolved
        about_study = resolved.notes if rests_on_position(resolved) else resolved.model_notes
        return [*about_study, *growth_notes(self._growth)]

    def _warnings(self) -> Sequence[ModelWarning]:
        return growth_warnings(self._growth)


def growth_warnings(growth: Growth) -> list[ModelWarning]:
    """The study's, but for that on a position which the buyer does not use."""
    used = rests_on_position(growth.resolved)
    return [w for w in growth.warnings if used or w.code != "assumed_position"]


def headline(growth: Growth) -> str:
    buyer, best, unit = growth.buyer, growth.best, growth.resolved.study.unit
    assumed = any(warning.code == "assumed_position" for warning in growth_warnings(growth))
    opening = "At an assumed position, with" if assumed else "With"
    opening += (
        f" a wealth of {money(buyer.wealth, unit)} and cover at a loading of "
        f"{percent(buyer.loading)}, one year's growth is greatest"
    )
    if math.isinf(best.retention):
        return f"{opening} with no cover: {_growth_text(best)}."
    subject = "the year's losses" if buyer.retention_per == "year" else "each loss"
    retention, premium = (
        f"{percent(amount)} of wealth" if buyer.fractions else money(amount, unit)
        for amount in (best.retention, best.premium)
    )
    return (
        f"{opening} at a retention of {retention} on {subject}, for a premium of {premium}: "
        f"{_growth_text(best)}, and uninsured {_growth_text(growth.uninsured)}."
    )


def retention_table(growth: Growth) -> Table:
    loadings = [Cell(loading, percent(loading)) for loading in growth.buyer.loadings]
    caption = "The best retention for one year, by loading and wealth"
    return Table("retentions", caption, *_by_wealth(growth, "Loading", loadings, growth.retentions))


def policy_table(growth: Growth) -> Table:
    labels = [Cell(year, str(year)) for year in range(1, growth.buyer.years + 1)]
    caption = f"The policy over {years(growth.buyer.years)}, by year and wealth"
    return Table("policy", caption, *_by_wealth(growth, "Year", labels, growth.policy_table))


def rates_table(growth: Growth) -> Table:
    rows: list[list[str | Cell]] = []
    for name, wealth in growth.strategies.items():
        rates = [Cell(rate := getattr(wealth, key), rate_text(rate)) for key in _RATES]
        ruin = Cell(wealth.ruin_probability, percent_with_interval(*wealth.ruin_probability))
        rows.append([STRATEGY_NAMES[name], *rates, ruin])
    caption = (
        f"{growth.paths:,} histories of {years(growth.buyer.years)} on the same losses; growth is "
        "a year, with 95% intervals"
    )
    header = ["Strategy", *_RATES.values(), "Ruin"]
    return Table("strategies", caption, header, rows)


def final_wealth_table(growth: Growth) -> Table:
    all_wealth = list(growth.strategies.values())
    estimates = {
        name: [getattr(wealth.final, key) for wealth in all_wealth] for key, name in _FINAL.items()
    }
    for level in TAIL_LEVELS:
        estimates[f"VaR {percent(level)}"] = [w.final.value_at_risk[level] for w in all_wealth]
        estimates[f"TVaR {percent(level)}"] = [
            w.final.tail_value_at_risk[level] for w in all_wealth
        ]
    rows: list[list[str | Cell]] = [
        [name, *(Cell(x, with_interval(*x)) for x in row)] for name, row in estimates.items()
    ]
    caption = (
        f"{with_unit('Final wealth', growth.resolved.study.unit)}. VaR 95% is the wealth that 95% "
        "of histories reach, and TVaR 95% the mean of the worst 5%"
    )
    return Table(
        "final_wealth",
        caption,
        ["Measure", *map(STRATEGY_NAMES.__getitem__, growth.strategies)],
        rows,
    )


def growth_notes(growth: Growth) -> Iterator[str]:
    buyer, study = growth.buyer, growth.resolved.study
    if study.sweep:
        yield "The sweep is left out: growth is for the study's own values."
    if growth.simulated:
        yield "A year's losses come from simulation, so the retentions carry its sampling error."
    if buyer.fractions and (beyond := float(buyer.model.claims.sf(1.0))) > 1e-9:
        yield (
            f"{percent(beyond, 2)} of losses are more than all wealth. Cover is priced on them in "
            "full, and keeping one is ruin."
        )
    if not buyer.floor and max(growth.best.ruin_probability, growth.uninsured.ruin_probability):
        yield (
            "Where a choice can end in ruin, its expected log growth is strictly −∞. So that such "
            "choices can be ranked, ruin counts as "
            f"{ruined_wealth_text(buyer, study.unit)}."
        )
    if math.isnan(growth.strategies["best"].final.value_at_risk[TAIL_LEVELS[-1]].value):
        yield "A VaR or TVaR is not given where fewer than ten histories lie beyond it."
    for name, wealth in growth.strategies.items():
        if math.isinf(wealth.time_average.value):
            yield (
                f"{STRATEGY_NAMES[name]}: some histories lost everything, so there is no "
                "time-average growth but that of the survivors."
            )


def ruined_wealth_text(buyer: Account, unit: str) -> str:
    if buyer.floor:
        return f"the floor, {money(buyer.floor, unit)}"
    return "a billionth of the starting wealth; give the buyer a floor for another amount"


def rate_text(rate: Interval) -> str:
    if not math.isfinite(rate.value):
        return "−∞" if rate.value < 0 else MISSING
    if math.isinf(rate.low):
        return f"{percent(rate.value)} (−∞ to {percent(rate.high)})"
    value, low, high = (100 * end for end in rate)
    return with_interval(value, low, high, "%").replace(" %", "%")


def _by_wealth(
    growth: Growth, name: str, labels: Sequence[Cell], retentions: Floats
) -> tuple[list[str], list[list[Cell]]]:
    write = percent if growth.buyer.fractions else number
    rows = [
        [label, *(Cell(kept, "none" if math.isinf(kept) else write(kept)) for kept in row)]
        for label, row in zip(labels, retentions, strict=True)
    ]
    return [name, *(number(wealth, 6) for wealth in growth.buyer.wealths)], rows


def _growth_text(choice: Choice) -> str:
    """The figure depends on how ruin is scored, so a real chance of it is named."""
    if choice.ruin_probability < _RUIN_WORTH_NAMING:
        return percent(choice.growth, 4)
    chance = percent(choice.ruin_probability, 2)
    return f"{percent(choice.growth)} (scoring a {chance} chance of ruin)"
