"""The buyer of cover: a study's `[growth]` table with its defaults filled, and one year's account.

Each year the income arrives, the premium and the retained losses are paid, and what is left earns
the year's return. A buyer left with no more than the floor is ruined for good.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ruinlab.compound import Estimate
from ruinlab.formatting import money, number
from ruinlab.model import Floats, Investment, Model, RiskModel, features
from ruinlab.model.value import key_error
from ruinlab.study import ResolvedStudy
from ruinlab.study.growth import MOST_YEARS, GrowthTable
from ruinlab.study.limits import LOG_GROWTH
from ruinlab.study.messages import as_study_error
from ruinlab.study.prices import priced_for_year
from ruinlab.study.size import largest_log_growth

SUPPORT = features.Support("The growth analysis", *features.ONE_LINE)
# ln 0 cannot rank two choices that both risk ruin, so ruin scores as this share of the start.
RUIN_SCORE = 1e-9
# A loss of this fraction or more takes everything.
_WHOLE = 1 - 1e-15
_LOADING = 0.3
_WEALTH_STEPS = (0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0)
_LOADINGS = (0.1, 0.3, 0.5, 1.0)


@dataclass(frozen=True)
class Account:
    """What one year does to wealth, whatever the losses."""

    wealth: float
    income: float
    fractions: bool
    floor: float
    investment: Investment

    @staticmethod
    def of(resolved: ResolvedStudy) -> "Account":
        table, model = resolved.study.growth or GrowthTable(), resolved.model
        fractions = table.losses == "fractions"
        wealth = table.wealth or _default_wealth(resolved, fractions)
        with as_study_error(table="growth"):
            _check(table, model, wealth, resolved.study.unit)
        earned = 0.0 if fractions else float(model.premium(resolved.position.theta))
        income = earned if table.income is None else table.income
        return Account(wealth, income, fractions, table.floor, model.investment)

    @property
    def ruined_wealth(self) -> float:
        """What a ruined buyer's wealth counts as in a logarithm."""
        return self.floor or RUIN_SCORE * self.wealth

    @property
    def log_return(self) -> tuple[float, float]:
        """The mean and the standard deviation of a year's log return."""
        volatility = self.investment.volatility
        return self.investment.interest - volatility**2 / 2, volatility

    def additive(self, losses: Floats) -> Floats:
        """Losses in the form that adds up over a year: −ln(1 − x) for a fraction x."""
        return -np.log1p(-np.minimum(losses, _WHOLE)) if self.fractions else losses

    def left(self, wealth: Any, premium: Any, losses: Any) -> Any:
        """What a year of these `additive` losses leaves, before its return."""
        if not self.fractions:
            return wealth + self.income - premium - losses
        return (wealth + self.income) * np.maximum(1 - premium, 0.0) * np.exp(-losses)

    def is_ruined(self, left: Floats) -> Any:
        # Fractions never reach 0, so for them a loss of everything shows as next to nothing.
        return left <= (self.ruined_wealth if self.fractions else self.floor)

    def log_of(self, left: Floats) -> Floats:
        return np.log(np.maximum(left, self.ruined_wealth))

    def growth_of(self, left: Floats) -> Floats:
        """ln(wealth after the first year/wealth), on average over its return."""
        earned = np.where(self.is_ruined(left), 0.0, self.log_return[0])
        return self.log_of(left) - math.log(self.wealth) + earned

    def mean_growth(self, premium: float, losses: Floats) -> Estimate:
        """Over simulated years of these `additive` losses, with its standard error."""
        rates = self.growth_of(self.left(self.wealth, premium, losses))
        return Estimate(float(rates.mean()), float(rates.std(ddof=1)) / math.sqrt(rates.size))


@dataclass(frozen=True)
class Buyer(Account):
    """One who chooses a retention each year, on one line of claims."""

    model: RiskModel
    theta: float
    years: int
    loading: float
    retention_per: Literal["year", "claim"]
    wealths: tuple[float, ...]
    loadings: tuple[float, ...]

    @staticmethod
    def of(resolved: ResolvedStudy) -> "Buyer":
        SUPPORT.check(resolved.model, "It is for a buyer with one line of claims.")
        table, model = resolved.study.growth or GrowthTable(), resolved.one_line(SUPPORT)
        account = Account.of(resolved)
        loadings = (table.loading, *(treaty.loading for treaty in model.programme.treaties))
        loading = next((x for x in loadings if x is not None and x >= 0), _LOADING)
        wealths = table.wealths or (account.wealth * k for k in _WEALTH_STEPS)
        return Buyer(
            **vars(account),
            model=priced_for_year(model),
            theta=resolved.position.theta,
            years=table.years or min(math.ceil(resolved.grid.horizon), MOST_YEARS),
            loading=loading,
            retention_per=table.retention_per or ("claim" if account.fractions else "year"),
            wealths=tuple(sorted(set(wealths))),
            loadings=tuple(sorted(set(table.loadings or (*_LOADINGS, loading)))),
        )


def rests_on_position(resolved: ResolvedStudy) -> bool:
    """Whether the wealth, the income or a commission comes from the study's position."""
    table = resolved.study.growth or GrowthTable()
    defaults = table.losses == "amounts" and None in (table.wealth, table.income)
    prices = (price for line in resolved.company.lines for price in line.prices)
    return defaults or any(price.premium is None for price in prices)


def _default_wealth(resolved: ResolvedStudy, fractions: bool) -> float:
    if fractions and resolved.written.position.u is None:
        return 1.0
    return resolved.position.u


def _check(table: GrowthTable, model: Model, wealth: float, unit: str) -> None:
    if wealth <= 0:
        raise key_error("wealth", "is required where the position has no capital.")
    if table.floor >= wealth:
        raise key_error("floor", f"must be below the wealth, {money(wealth, unit)}.")
    if largest_log_growth(model.investment, table.years or 1) > LOG_GROWTH:
        raise key_error(
            "years", "are so many that at this return wealth would overflow; plan fewer."
        )
    if table.losses == "amounts":
        return
    if not isinstance(model, RiskModel):
        raise key_error("losses", 'must be "amounts" for a company.')
    if (median := float(model.claims.quantile(0.5))) >= 1:
        raise key_error(
            "losses",
            f"cannot be fractions: half the claims are {number(median)} or more, which would take "
            'all wealth. Write 10% as 0.1, or choose "amounts".',
        )
