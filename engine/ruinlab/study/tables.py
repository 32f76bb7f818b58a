"""The study's smaller tables. What is left empty gets a default when the study is resolved."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ruinlab.model import ArrivalProcess
from ruinlab.model.value import NonNegative, Number, Positive, Value, Whole, key_error, optional
from ruinlab.study import limits
from ruinlab.study.axes import Axis, axis_values

PREMIUM_KEYS = ("theta", "premium", "loss_ratio")


class ArrivalsTable(ArrivalProcess):
    rate: Positive | None = Field(
        default=None, description="The expected number of claims a year; from the file if empty"
    )


class PositionTable(Value):
    u: NonNegative | None = Field(default=None, le=limits.CAPITAL, description="The capital held")
    theta: Number | None = Field(
        default=None, ge=-1, description="The loading, after expenses and before reinsurance"
    )
    premium: NonNegative | None = Field(default=None, description="The written premium, a year")
    loss_ratio: Positive | None = Field(
        default=None, description="Expected claims over written premium"
    )
    expense_ratio: Number = Field(
        default=0.0, ge=0, lt=1, description="Expenses over written premium"
    )
    target: Number = Field(
        default=0.005,
        gt=0,
        lt=1,
        description="The probability of ruin by the horizon that is accepted",
    )
    ruin_level: NonNegative = optional("Ruin is a surplus below this", 0.0, le=limits.CAPITAL)
    hold: Literal["theta", "premium"] = optional("What a sweep keeps as it is", "theta")

    @property
    def premium_key(self) -> str | None:
        """The key that sets the premium, if any does."""
        return next((key for key in PREMIUM_KEYS if getattr(self, key) is not None), None)

    @model_validator(mode="after")
    def _has_one_premium(self) -> Self:
        given = [key for key in PREMIUM_KEYS if getattr(self, key) is not None]
        if len(given) > 1:
            raise key_error(given[1], f"and {given[0]} both set the premium; keep one of them")
        if self.u is not None and self.u < self.ruin_level:
            raise key_error("u", "must be at least ruin_level: with less, ruin has already come")
        return self


class GridTable(Value):
    theta: Axis | None = Field(default=None, description="The loadings")
    u: Axis | None = Field(default=None, description="The initial capitals")
    horizon: Positive = Field(default=10.0, le=limits.HORIZON, description="The years simulated")
    times: Whole = Field(
        default=50, ge=1, le=limits.TIME_STEPS, description="Equal steps to the horizon"
    )

    @model_validator(mode="after")
    def _axes_make_sense(self) -> Self:
        if self.theta is not None and min(axis_values(self.theta)) < -1:
            raise key_error("theta", "must be at least −1, where there is no premium at all")
        if self.u is not None and min(axis_values(self.u)) < 0:
            raise key_error("u", "must be at least 0: with less, ruin has already come")
        for key, axis, most in (
            ("theta", self.theta, limits.LOADING),
            ("u", self.u, limits.CAPITAL),
        ):
            if axis is not None and max(axis_values(axis)) > most:
                raise key_error(key, f"must be at most {most:,}; check its unit")
        return self


class SimulationTable(Value):
    paths: Whole | None = Field(
        default=None,
        ge=1,
        le=limits.PATHS,
        description="100,000 if empty; fewer where paths are long",
    )
    seed: Whole = Field(
        default=1, ge=0, lt=2**63, description="The same seed gives the same result"
    )
