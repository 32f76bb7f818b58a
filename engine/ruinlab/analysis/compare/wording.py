"""Changes of a probability in words: percentage points, always with their sign."""

from ruinlab.formatting import number, with_interval
from ruinlab.simulation import Interval


def points(change: float, digits: int = 3) -> str:
    """A change in percentage points, without the unit: +0.42."""
    return ("+" if change > 0 else "") + number(100 * change, digits).replace("-", "−")


def points_with_interval(change: Interval) -> str:
    """+0.42 points (0.31–0.53), to the digits that the interval supports."""
    value, low, high = (100 * end for end in change)
    text = with_interval(value, low, high, "points").replace("-", "−")
    return f"+{text}" if change.value > 0 else text
