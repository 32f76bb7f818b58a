"""Severities fitted to claims, frequencies fitted to yearly counts, and how sure each fit is."""

from ruinlab.fitting import checks
from ruinlab.fitting.bootstrap import ParameterIntervals, parameter_intervals
from ruinlab.fitting.counts import CountAnalysis, analyse_counts
from ruinlab.fitting.experience import Experience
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
from ruinlab.fitting.sample import Sample, observed_severity, splice
from ruinlab.fitting.thresholds import suggested_threshold
