"""Laws fitted to claims and to yearly counts, and how sure each fit is."""

from ruinlab.fitting.assessment import AssessedFit, Assessment, assess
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
    fitted_laws,
)
from ruinlab.fitting.goodness import Goodness, goodness_of
from ruinlab.fitting.information import cramer_rao_bound
from ruinlab.fitting.sample import Sample
from ruinlab.fitting.splicing import splice

__all__ = [
    "MOST_EXPONENTIALS",
    "SPLICED",
    "TAIL_SEVERITIES",
    "AssessedFit",
    "Assessment",
    "CountAnalysis",
    "CountFit",
    "Failure",
    "Fit",
    "FitError",
    "Goodness",
    "ParameterIntervals",
    "Sample",
    "analyse_counts",
    "assess",
    "best_fit",
    "cramer_rao_bound",
    "fit_severities",
    "fit_severity",
    "fitted_laws",
    "goodness_of",
    "parameter_intervals",
    "splice",
]
