"""When claims come, and what the surplus earns between them."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from ruinlab.model import features
from ruinlab.model.severity.base import Severity
from ruinlab.model.severity.registry import make_severity, severity_class, severity_table
from ruinlab.model.value import NonNegative, Number, Positive, Value, Whole, key_error

PROCESS_KEYS = {
    "renewal": "waiting",
    "negative_binomial": "dispersion",
    "zero_inflated": "zero_probability",
}
"""The key that each process needs. The negative binomial may be zero-inflated too."""


def _unit_waits(table: Any) -> Severity:
    if isinstance(table, Mapping):
        table = {**severity_class(table.get("law")).at_unit_scale, **table}
    waits = make_severity(table)
    if not 0 < waits.mean < math.inf:
        raise key_error(waits.tail_parameter, "gives an infinite mean wait; choose a lighter tail")
    return waits


_Waits = Annotated[Severity, PlainValidator(_unit_waits), PlainSerializer(severity_table)]


class ArrivalProcess(Value):
    """The pattern of arrivals, whatever their rate."""

    process: Literal["poisson", "renewal", "negative_binomial", "zero_inflated"] = Field(
        default="poisson", description="How claims arrive"
    )
    waiting: _Waits | None = Field(
        default=None,
        description="The distribution of the waits between claims, scaled to the mean 1/rate",
    )
    dispersion: Number | None = Field(
        default=None, ge=1, description="The variance of a year's count over its mean"
    )
    zero_probability: Number | None = Field(
        default=None, ge=0, lt=1, description="The chance that a year is claim-free"
    )

    @model_validator(mode="after")
    def _keys_suit_the_process(self) -> Self:
        for process, key in PROCESS_KEYS.items():
            given = getattr(self, key) is not None
            if process == self.process and not given:
                raise key_error(key, f'is required with process = "{process}"')
            inflated = (self.process, key) == ("negative_binomial", "zero_probability")
            if process != self.process and given and not inflated:
                raise key_error(key, f'needs process = "{process}"; set that, or remove the key')
        return self


class Arrivals(ArrivalProcess):
    rate: Positive = Field(description="The expected number of claims a year")

    @property
    def is_poisson(self) -> bool:
        """True too for the other processes at the parameters where they are Poisson's."""
        if self.waiting is not None:
            parts = self.waiting.erlang_mixture
            return parts is not None and len(parts) == 1 and parts[0][1] == 1
        return self.dispersion in (None, 1) and not self.zero_probability

    @property
    def features(self) -> frozenset[str]:
        kind = features.YEARLY_RATE if self.waiting is None else features.RENEWAL
        known = ("process", "rate", *PROCESS_KEYS.values())
        return features.present({kind: not self.is_poisson}) | features.unknown(self, *known)

    @property
    def wait(self) -> Severity | None:
        """A renewal process's distribution of waits, in years."""
        if self.waiting is None:
            return None
        return self.waiting.scaled(1 / (self.rate * self.waiting.mean))

    def count_within(self, horizon: float) -> float:
        """About how many claims a path has: more than rate·horizon where waits come in bursts."""
        count, wait = self.rate * horizon, self.wait
        if wait is None:
            return count
        return max(count, horizon / max(float(wait.limited_mean(horizon)), 1e-300) - 1)

    def at_rate(self, rate: float) -> Self:
        return self.model_copy(update={"rate": rate})


class Investment(Value):
    """The surplus earns interest·dt + volatility·dW."""

    interest: Number = Field(default=0.0, ge=-1, le=10, description="The force of interest, a year")
    volatility: NonNegative = Field(
        default=0.0, le=10, description="The volatility of the return, a year"
    )
    steps_per_year: Whole = Field(
        default=32, description="With volatility: the return is drawn this often; a power of two"
    )

    @field_validator("steps_per_year")
    @classmethod
    def _is_a_power_of_two(cls, steps: int) -> int:
        if not 1 <= steps <= 4096 or steps.bit_count() != 1:
            raise ValueError("must be a power of two from 1 to 4096")
        return steps

    @property
    def features(self) -> frozenset[str]:
        has = {features.INTEREST: self.interest, features.RANDOM_RETURNS: self.volatility}
        known = ("interest", "volatility", "steps_per_year")
        return features.present(has) | features.unknown(self, *known)

    @property
    def earns_nothing(self) -> bool:
        return self.interest == 0 and self.volatility == 0
