"""One-year capital: the VaR and TVaR of the year's underwriting loss, and where they come from."""

from ruinlab.analysis.capital.capital import (
    LEVEL,
    TAIL_LEVEL,
    Capital,
    CapitalPlan,
    CapitalSide,
    QuickCapital,
    one_year_risk,
    plan_capital,
    quick_capital,
)
