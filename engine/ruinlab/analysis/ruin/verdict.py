"""Moved to the package's front door."""

from ruinlab.analysis.ruin.position import Verdict, judge

__all__ = ["Verdict", "judge"]
