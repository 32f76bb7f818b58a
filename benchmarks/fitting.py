"""Fitting: against SciPy's general maximum likelihood, and as the claims grow."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.timing import Row, at_most, best_times
from ruinlab.analysis.fit import assess
from ruinlab.data import read_claims
from ruinlab.fitting import Sample, fit_severities, fit_severity, parameter_intervals
from ruinlab.study.claims_table import FitOptions


def measure() -> Iterator[Row]:
    amounts = np.random.default_rng(1).lognormal(9, 1.5, 1_000_000)
    every_severity, one_by_scipy = best_times(
        lambda: fit_severities(Sample.of(amounts)),
        lambda: stats.weibull_min.fit(amounts, floc=0),
        repeats=2,
    )
    yield at_most(
        "a million claims: all severities, over SciPy's one Weibull",
        every_severity / one_by_scipy,
        1,
    )

    many, few = (fit_severity("weibull", Sample.of(amounts[:size])) for size in (None, 1000))
    slow, quick = best_times(
        lambda: parameter_intervals(many, 100), lambda: parameter_intervals(few, 100)
    )
    yield at_most("a bootstrap of a million claims, over one of a thousand", slow / quick, 2)

    listing = pd.DataFrame({"year": 2016 + np.arange(100_000) % 10, "amount": amounts[:100_000]})
    text = listing.to_csv(index=False).encode()
    found = assess(text, FitOptions(), "lognormal")
    checking, reading = best_times(lambda: found.warnings("empirical"), lambda: read_claims(text))
    yield at_most("the warnings of 100,000 claims, over reading them", checking / reading, 2)
