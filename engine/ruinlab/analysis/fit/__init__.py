"""Which severity and frequency do the claims follow, and what does the choice do to ruin?"""

from ruinlab.analysis.fit.assessment import AssessedFit, Assessment, assess, assess_study
from ruinlab.analysis.fit.request import Findings, FitRequest
from ruinlab.analysis.fit.uncertainty import (
    Ruin,
    RuinInterval,
    SeverityComparison,
    compare_severities,
    ruin_interval,
)
from ruinlab.fitting import Fit, ParameterIntervals, Sample, diagnostics, parameter_intervals
