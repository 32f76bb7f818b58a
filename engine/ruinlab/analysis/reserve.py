"""From a development triangle to reserves, a loss ratio and θ."""

import re
from collections.abc import Mapping
from typing import Any

from ruinlab.data import Triangle, TriangleOptions, read_triangle
from ruinlab.reserving import METHODS, Basis, Valuation, value_reserves

__all__ = ["METHODS", "Basis", "Triangle", "TriangleOptions", "Valuation", "read_triangle"]

_SHORT_NAMES = {"bf": "bornhuetter_ferguson", "mack": "chain_ladder", "cl": "chain_ladder"}


def valued(triangle: Triangle, typed: Mapping[str, Any]) -> Valuation:
    """On the basis as it was typed. Raises pydantic's error for a choice that is not valid."""
    choices = dict(typed)
    for key in ("method", "average", "variance_rule", "tail"):
        if isinstance(choices.get(key), str):
            name = re.sub(r"[-– ]", "_", choices[key].strip().lower())
            choices[key] = _SHORT_NAMES.get(name, name) if key == "method" else name
    return value_reserves(triangle, Basis.model_validate(choices))
