"""Severities fitted to claims, frequencies fitted to yearly counts, and how sure each fit is."""

from ruinlab.fitting.bootstrap import ParameterIntervals, parameter_intervals
from ruinlab.fitting.counts import CountAnalysis, CountFit, analyse_counts
from ruinlab.fitting.fits import (
    MOST_EXPONENTIALS,
    SPLICED,
    TAIL_SEVERITIES,
    Failure,
    Fit,
    FitError,
    best_fit,
    fit_severities,
    fit_severity,
    fitted_severities,
)
from ruinlab.fitting.goodness import Goodness, cramer_rao_bound, goodness_of
from ruinlab.fitting.sample import Sample, splice

__all__ = [
    "MOST_EXPONENTIALS",
    "SPLICED",
    "TAIL_SEVERITIES",
    "CountAnalysis",
    "CountFit",
    "Failure",
    "Fit",
    "FitError",
    "Goodness",
    "ParameterIntervals",
    "Sample",
    "analyse_counts",
    "best_fit",
    "cramer_rao_bound",
    "fit_severities",
    "fit_severity",
    "fitted_severities",
    "goodness_of",
    "parameter_intervals",
    "splice",
]
