"""Monte Carlo: one set of paths for the whole θ × u × time cube."""

from ruinlab.simulation.bins import deficit_bins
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
from ruinlab.simulation.tasks import Step, finish, run_plans
from ruinlab.simulation.yearly import yearly_totals
