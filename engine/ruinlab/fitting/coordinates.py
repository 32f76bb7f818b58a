"""A severity's free parameters as a point that may lie anywhere, read from its own fields."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from ruinlab.model import Floats, Severity


@dataclass(frozen=True)
class _Axis:
    """One parameter. A list of `shares` adds up to 1, so it has one coordinate fewer."""

    name: str
    low: float
    high: float
    length: int | None
    shares: bool

    @property
    def size(self) -> int:
        return 1 if self.length is None else self.length - self.shares

    def coordinates(self, value: Any) -> Floats:
        values = np.atleast_1d(np.asarray(value, dtype=float))
        if self.shares:
            return np.log(values[1:] / values[0])
        if self.low == -math.inf:
            return values
        if self.high == math.inf:
            return np.log(values - self.low)
        return special.logit((values - self.low) / (self.high - self.low))

    def value(self, coordinates: Floats) -> Any:
        if self.shares:
            values = special.softmax(np.append(0.0, coordinates))
        elif self.low == -math.inf:
            values = coordinates
        elif self.high == math.inf:
            values = self.low + np.exp(coordinates)
        else:
            values = self.low + (self.high - self.low) * special.expit(coordinates)
        return float(values[0]) if self.length is None else tuple(values.tolist())


class Coordinates:
    """Logarithms for positive parameters, log-odds for bounded ones, log-ratios for weights."""

    def __init__(self, severity: Severity) -> None:
        self._severity = severity
        self._axes = []
        for name, (low, high) in free_parameters(type(severity)).items():
            value = getattr(severity, name)
            length = len(value) if isinstance(value, tuple) else None
            self._axes.append(_Axis(name, low, high, length, shares=name == "weights"))
        self.origin = np.concatenate([a.coordinates(getattr(severity, a.name)) for a in self._axes])
        """The point of the severity that was given."""

    def severity_at(self, point: Floats) -> Severity:
        values, start = {}, 0
        for axis in self._axes:
            values[axis.name] = axis.value(point[start : start + axis.size])
            start += axis.size
        return self._severity.model_copy(update=values)


@cache
def free_parameters(family: type[Severity]) -> dict[str, tuple[float, float]]:
    """The parameters that a fit estimates, each with its bounds."""
    bounds = {}
    for name, schema in family.model_json_schema(mode="serialization")["properties"].items():
        if name != family.start_parameter:
            number = schema.get("items", schema)
            low = number.get("exclusiveMinimum", number.get("minimum", -math.inf))
            high = number.get("exclusiveMaximum", number.get("maximum", math.inf))
            bounds[name] = (family.fitted_above.get(name, low), high)
    return bounds


def flatten(severity: Severity) -> Floats:
    """The free parameters in one row."""
    return np.hstack([getattr(severity, name) for name in free_parameters(type(severity))])


def keyed_like(severity: Severity, row: Floats | None) -> dict[str, Any]:
    """A figure for each of `flatten`'s, keyed as the parameters are; None for those without."""
    figures: dict[str, Any] = dict.fromkeys(severity.parameters)
    if row is not None:
        rest = iter(row.tolist())
        for name in free_parameters(type(severity)):
            value = getattr(severity, name)
            figures[name] = [next(rest) for _ in value] if isinstance(value, tuple) else next(rest)
    return figures


def one_by_one(keyed: Mapping[str, Any]) -> dict[str, Any]:
    """Lists spelt out, for a table with a row for each figure: "rates 1", "rates 2"."""
    rows = {}
    for name, value in keyed.items():
        if isinstance(value, list):
            rows.update({f"{name} {place}": item for place, item in enumerate(value, 1)})
        else:
            rows[name] = value
    return rows
