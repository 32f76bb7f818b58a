from ruinlab.analysis.ruin.focus import Focus as Focus
from ruinlab.analysis.ruin.focus import Surface

Plane = Surface
