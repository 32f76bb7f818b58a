"""One look for every page. Each colour reads on the light and the dark background alike.

The hues are Okabe and Ito's, which stay apart in the common kinds of colour blindness, moved to a
middle lightness. No mark is told by colour alone: give it a dash, a marker or a label too.
"""

from itertools import pairwise
from typing import Any

BLUE = "#2b7fd0"  # the estimate; what survives; net
ORANGE = "#dd6218"  # ruin; a breach; ceded
GREEN = "#009e73"  # exact theory; within the target
PURPLE = "#c064a4"  # bounds and approximations
AMBER = "#c29200"  # a warning; too close to call
SKY = "#4fb0d8"
GREY = "#8791a0"  # context: gross, targets, reference lines
SERIES = (BLUE, ORANGE, GREEN, PURPLE, AMBER, SKY, GREY)
DASHES = ("solid", "dashed", "dotted", "dashdot", "dotdash")

# Marks that lie on a surface, whose own colours do not change with the theme.
INK = "#14181f"
PAPER = "#ffffff"
NO_RUIN = "#d9dee6"


def _ramp(*stops: str, steps: int = 32) -> tuple[str, ...]:
    channels = [bytes.fromhex(stop[1:]) for stop in stops]
    blends = (
        bytes(round(a + (b - a) * step / steps) for a, b in zip(low, high, strict=True))
        for low, high in pairwise(channels)
        for step in range(steps)
    )
    return (*(f"#{blend.hex()}" for blend in blends), stops[-1])


# Lightness falls steadily, so the order survives greyscale: darker is more.
SEQUENTIAL = _ramp("#fdf6d8", "#fbd98a", "#f5a85a", "#e5703f", "#bf4048", "#822a5c", "#3f1d52")
DIVERGING = _ramp("#17518f", BLUE, "#a9cdee", "#f4f4f2", "#f6c29b", ORANGE, "#8f3508")


def _material(palette: dict[str, Any]) -> dict[str, Any]:
    return {
        "palette": palette,
        "shape": {"borderRadius": 6},
        "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
        "components": {"MuiButton": {"defaultProps": {"disableElevation": True}}},
    }


MATERIAL = {
    "light": _material(
        {
            "primary": {"main": "#1c69b5"},
            "background": {"default": "#f1f3f6", "paper": PAPER},
            "text": {"primary": "#1b2330", "secondary": "#566170"},
        }
    ),
    "dark": _material(
        {
            "primary": {"main": "#74b4f0"},
            "background": {"default": "#10141a", "paper": "#1a2029"},
            "text": {"primary": "#e7ebf1", "secondary": "#a3adbb"},
        }
    ),
}
