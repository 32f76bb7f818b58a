"""One year's expected log growth under the treaties of the buyer's own model."""

import math

import numpy as np

from ruinlab.analysis.growth.buyer import Buyer
from ruinlab.analysis.growth.outcomes import toll_outcomes, year_outcomes
from ruinlab.analysis.growth.retention import year_growth
from ruinlab.analysis.optimize.years import has_exact_year, occurrences
from ruinlab.compound import Estimate


def programme_growth(buyer: Buyer, years: int, seed: int) -> Estimate:
    """From this many years, with a standard error, where the year's toll has no exact law."""
    model = buyer.model
    premium = float(sum(model.treaty_premiums(buyer.theta)))
    if has_exact_year(model) and not buyer.fractions:
        return Estimate(year_growth(buyer, premium, year_outcomes(model))[0])
    if has_exact_year(model) and (retained := model.occurrence_severity("net")) is not None:
        return Estimate(year_growth(buyer, premium, toll_outcomes(buyer, retained))[0])
    tolls = np.zeros(years)
    for year, _, cost in occurrences(model, range(years), seed):
        np.add.at(tolls, year, buyer.toll(cost))
    rates = buyer.growth_of(buyer.left(buyer.wealth, premium, tolls))
    return Estimate(float(rates.mean()), float(rates.std(ddof=1)) / math.sqrt(years))
