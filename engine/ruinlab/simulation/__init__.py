"""Monte Carlo: one set of paths for the whole θ × u × time cube."""

from ruinlab.simulation.bins import Bins, deficit_bins
from ruinlab.simulation.cells import Cell, Pooled, cell, pooled, position_cell
from ruinlab.simulation.dataset import to_dataset
from ruinlab.simulation.intervals import (
    Interval,
    IntervalMethod,
    histogram_quantile,
    probability,
    wilson,
)
from ruinlab.simulation.plan import Plan
from ruinlab.simulation.replay import SurplusPath, replay, replays_faithfully
from ruinlab.simulation.tally import Tally, run_paths
from ruinlab.simulation.tasks import run_plans
from ruinlab.simulation.yearly import YearlyTotals, yearly_totals

__all__ = [
    "Bins",
    "Cell",
    "Interval",
    "IntervalMethod",
    "Plan",
    "Pooled",
    "SurplusPath",
    "Tally",
    "YearlyTotals",
    "cell",
    "deficit_bins",
    "histogram_quantile",
    "pooled",
    "position_cell",
    "probability",
    "replay",
    "replays_faithfully",
    "run_paths",
    "run_plans",
    "to_dataset",
    "wilson",
    "yearly_totals",
]
