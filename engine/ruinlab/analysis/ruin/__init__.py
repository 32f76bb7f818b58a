"""How likely is ruin, when would it come, and how deep would it be?"""

from ruinlab.analysis.ruin.behind import (
    causes_in,
    classical,
    example_paths,
    fan_at,
    path_length,
    story_of,
)
from ruinlab.analysis.ruin.checks import Check, self_checks
from ruinlab.analysis.ruin.focus import Focus, Selection, Span, Surface, scenario_of
from ruinlab.analysis.ruin.position import PositionResult, Verdict, judge, warnings_of
from ruinlab.analysis.ruin.scenarios import (
    Swept,
    all_scenarios,
    choose_pair,
    choose_scenario,
    swept_dimensions,
)
from ruinlab.analysis.ruin.simulating import event_ids
from ruinlab.analysis.ruin.solving import exact_surface, solve_resolved, theory_notes
from ruinlab.analysis.ruin.theory_summary import TheorySummary, summarise
from ruinlab.simulation import Causes, Claim, Fan, causes, fan, story
from ruinlab.theory import AdjustmentEquation
