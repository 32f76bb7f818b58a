from ruinlab.analysis.ruin.focus import Selection as Selection
from ruinlab.analysis.ruin.focus import Span as Span
from ruinlab.analysis.ruin.focus import nearest as nearest
from ruinlab.analysis.ruin.focus import scenario_of as scenario_of
