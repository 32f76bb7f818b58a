"""What all of the model's values share: frozen, finite, and strict about their keys."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from ruinlab.numerics.arrays import Floats as Floats


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


_NUMERIC = BeforeValidator(_no_truth_value)
Number = Annotated[float, Field(allow_inf_nan=False), _NUMERIC]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), _NUMERIC]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), _NUMERIC]
Amount = Annotated[float, Field(ge=0, le=1e30, allow_inf_nan=False), _NUMERIC]
"""Of money whose fourth power must not overflow."""
Whole = Annotated[int, _NUMERIC]


def key_error(key: str | tuple[str | int, ...], message: str) -> ValidationError:
    """The error for a validator to raise when it knows which key is at fault."""
    details = InitErrorDetails(
        type=PydanticCustomError("study", "{message}", {"message": message}),
        loc=key if isinstance(key, tuple) else (key,),
        input=None,
    )
    return ValidationError.from_exception_data("Study", [details])


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    choices = list(known)
    nearest = get_close_matches(str(word).lower(), choices, n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Use one of: {', '.join(choices)}."


def refuse_unknown_keys(table: Mapping[str, Any], known: Iterable[str]) -> None:
    choices = list(known)
    for key in table:
        if key not in choices:
            raise key_error(str(key), f"unknown key. {suggestion(key, choices)}")


class Value(BaseModel):
    """A frozen value that is also a table of the study file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _knows_every_key(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            refuse_unknown_keys(table, cls.model_fields)
        return table


def optional(description: str, default: Any = None, **bounds: Any) -> Any:
    """A key that is absent from a dump unless it is in use: stored fingerprints rest on dumps."""
    return Field(
        default=default, description=description, exclude_if=lambda v: v == default, **bounds
    )
