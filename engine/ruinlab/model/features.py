"""What a model has beyond Poisson arrivals of independent claims, and what a method supports.

A method says what it supports, never what it refuses. So a feature that is added to the model is
refused, by name, by every method that has not learnt it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from typing import Any, Protocol

from pydantic import BaseModel

from ruinlab.errors import UnsupportedError

# Each is worded to follow "does not support".
RENEWAL = "renewal arrivals"
YEARLY_RATE = "a claim rate that changes from year to year"
INTEREST = "interest"
RANDOM_RETURNS = "random returns"
TREATIES = "reinsurance"
ANNUAL_TERMS = (
    "annual terms of a treaty (a stop loss, limited reinstatements or an aggregate deductible)"
)
LARGE_EVENT_TABLE = "a large event table with secondary uncertainty"
LINES = "several lines"
ATTRITIONAL = "attritional losses"
RESERVES = "reserve risk"
UNCERTAINTY = "parameter uncertainty"
DEPENDENCE = "dependence"
GROWTH = "growth"
TAX = "tax"
DIVIDENDS = "dividends"
RUIN_LEVEL = "a ruin level"

# For brevity in declarations. A new feature joins none of these.
ONE_LINE = (
    RENEWAL,
    YEARLY_RATE,
    INTEREST,
    RANDOM_RETURNS,
    TREATIES,
    ANNUAL_TERMS,
    LARGE_EVENT_TABLE,
)
COMPANY = (
    LINES,
    ATTRITIONAL,
    RESERVES,
    UNCERTAINTY,
    DEPENDENCE,
    GROWTH,
    TAX,
    DIVIDENDS,
    RUIN_LEVEL,
)


class HasFeatures(Protocol):
    @property
    def features(self) -> frozenset[str]: ...


class Support:
    """A method's declaration, such as `Support("Seal's formula", TREATIES)`."""

    def __init__(self, method: str, *supported: str) -> None:
        self.method, self.supported = method, frozenset(supported)

    def lacks(self, model: HasFeatures) -> list[str]:
        return sorted(model.features - self.supported)

    def refusal(self, model: HasFeatures) -> str | None:
        """The sentence that names what stands in the way; None where the method applies."""
        lacking = self.lacks(model)
        return f"{self.method} does not support {_listed(lacking)}." if lacking else None

    def check(self, model: HasFeatures, advice: str = "") -> None:
        if refusal := self.refusal(model):
            raise UnsupportedError(f"{refusal} {advice}".strip())


def present(has: Mapping[str, Any]) -> frozenset[str]:
    return frozenset(feature for feature, given in has.items() if given)


def unknown(value: Any, *known: str) -> frozenset[str]:
    """The other fields of a value that are in use: each is a feature, until it is given a name."""
    if isinstance(value, BaseModel):
        defaults = {name: field.default for name, field in type(value).model_fields.items()}
    else:
        defaults = {field.name: field.default for field in fields(value)}
    return frozenset(
        name.replace("_", " ")
        for name, default in defaults.items()
        if name not in known and (default is MISSING or getattr(value, name) != default)
    )


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last
