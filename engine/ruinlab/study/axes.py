"""An axis of the grid or of a sweep: a list of values, or a range."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, model_validator

from ruinlab.formatting import rounded
from ruinlab.model.value import Number, Value, Whole, key_error
from ruinlab.study import limits

_NUMBERS = TypeAdapter(tuple[Number, ...])


class Range(Value):
    start: Number = Field(description="The first value")
    stop: Number = Field(description="The last value")
    num: Whole = Field(ge=1, le=limits.AXIS_VALUES, description="How many values")
    scale: Literal["linear", "log"] = Field(default="linear", description="How they are spaced")

    @model_validator(mode="before")
    @classmethod
    def _has_no_step(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and "step" in table:
            raise key_error("step", "unknown key. Give num, the number of values, in its place.")
        return table

    @model_validator(mode="after")
    def _has_logarithms(self) -> Self:
        if self.scale == "log" and min(self.start, self.stop) <= 0:
            key = "start" if self.start <= 0 else "stop"
            raise key_error(key, 'must be greater than 0 with scale = "log"')
        return self


def axis_values(axis: Range | tuple[float, ...]) -> tuple[float, ...]:
    if not isinstance(axis, Range):
        return axis
    if axis.scale == "log":
        return tuple(rounded(x, 14) for x in np.geomspace(axis.start, axis.stop, axis.num))
    # In exact decimals, so that the range holds 0.15 and 0, not their neighbours.
    start, stop = Fraction(repr(axis.start)), Fraction(repr(axis.stop))
    step = (stop - start) / max(axis.num - 1, 1)
    return tuple(float(start + place * step) for place in range(axis.num))


def _axis(written: Any) -> Range | tuple[float, ...]:
    axis: Range | tuple[float, ...]
    if isinstance(written, Range | Mapping):
        axis = Range.model_validate(written)
    elif isinstance(written, str):
        raise ValueError("must be a list of numbers, or { start = 0, stop = 1, num = 11 }")
    else:
        listed = list(written) if np.iterable(written) else [written]
        if not 1 <= len(listed) <= limits.AXIS_VALUES:
            raise ValueError(
                f"must have from 1 to {limits.AXIS_VALUES:,} values, not {len(listed):,}"
            )
        axis = _NUMBERS.validate_python(listed)
    distinct, counts = np.unique(axis_values(axis), return_counts=True)
    if counts.max() > 1:
        raise ValueError(
            f"holds {distinct[counts.argmax()]:g} more than once; give each value once"
        )
    return axis


def _written(axis: Range | tuple[float, ...]) -> Any:
    return axis.model_dump(exclude_defaults=True) if isinstance(axis, Range) else list(axis)


Axis = Annotated[Range | tuple[float, ...], PlainValidator(_axis), PlainSerializer(_written)]
