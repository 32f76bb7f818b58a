"""Monte Carlo: one set of paths for the whole θ × u × time cube."""

from ruinlab.simulation.bins import Bins, deficit_bins
from ruinlab.simulation.causes import Causes, Claim, Story, causes, story
from ruinlab.simulation.cells import Cell, Pooled, cell, pooled, position_cell
from ruinlab.simulation.dataset import to_dataset
from ruinlab.simulation.intervals import (
    Interval,
    IntervalMethod,
    histogram_quantile,
    probability,
    wilson,
)
from ruinlab.simulation.plan import Plan, entries_a_path
from ruinlab.simulation.replay import Fan, SurplusPath, fan, replay, replays_faithfully
from ruinlab.simulation.tally import Tally, run_paths
from ruinlab.simulation.tasks import run_plans
from ruinlab.simulation.yearly import YearlyTotals, yearly_totals

__all__ = [
    "Bins",
    "Causes",
    "Cell",
    "Claim",
    "Fan",
    "Interval",
    "IntervalMethod",
    "Plan",
    "Pooled",
    "Story",
    "SurplusPath",
    "Tally",
    "YearlyTotals",
    "causes",
    "cell",
    "deficit_bins",
    "entries_a_path",
    "fan",
    "histogram_quantile",
    "pooled",
    "position_cell",
    "probability",
    "replay",
    "replays_faithfully",
    "run_paths",
    "run_plans",
    "story",
    "to_dataset",
    "wilson",
    "yearly_totals",
]
