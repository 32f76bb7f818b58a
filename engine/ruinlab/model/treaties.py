"""Treaties. Each is a function of a claim, then a function of the year's running total."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ruinlab.model.piecewise import PiecewiseLinear
from ruinlab.model.value import Floats, NonNegative, Number, Positive, Value, key_error, suggestion


class Treaty(Value):
    """What all treaties share: one price, paid evenly through the year."""

    price_keys: ClassVar[tuple[str, ...]] = ("loading", "premium")
    covers_attritional: ClassVar[bool] = False
    """Whether it sees the attritional losses too; its `per_claim` must then be a share."""

    kind: str
    loading: Number | None = Field(
        None, ge=-1, description="Price: expected payments are (1 + loading) × expected recoveries"
    )
    premium: NonNegative | None = Field(None, description="Price: a quoted amount a year")

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        given = [key for key in self.price_keys if getattr(self, key) is not None]
        if len(given) != 1:
            choices = ", ".join(self.price_keys)
            key = given[1] if given else "loading"
            raise key_error(key, f"a treaty has exactly one price; give one of: {choices}")
        return self

    @property
    def per_claim(self) -> PiecewiseLinear | None:
        """The cover's part of a claim, before annual terms; None if the amount cannot tell."""
        return PiecewiseLinear()

    @property
    def per_year(self) -> PiecewiseLinear | None:
        """A year's recoveries from its total of those parts; None without annual terms."""
        return None

    @property
    def reinstatement_cost(self) -> PiecewiseLinear | None:
        """A year's reinstatement premiums from that same total, in initial premiums."""
        return None

    @property
    def per_event(self) -> bool:
        return False

    @property
    def ceding_commission(self) -> float | None:
        return None

    def part_of(self, claims: Floats, sums_insured: Floats | None) -> Floats:
        """The cover's part of each claim that it sees, before annual terms."""
        function = self.per_claim
        assert function is not None
        return function(claims)


class _Proportional(Treaty):
    price_keys = ("loading", "premium", "commission")

    commission: Number | None = Field(
        None, ge=0, le=1, description="Price: the share of the ceded premium that is paid back"
    )

    @property
    def ceding_commission(self) -> float | None:
        return self.commission


class QuotaShare(_Proportional):
    """A fixed share of every claim."""

    covers_attritional = True

    kind: Literal["quota_share"] = "quota_share"
    ceded: Number = Field(ge=0, le=1, description="The share of each claim that is ceded")

    @property
    def per_claim(self) -> PiecewiseLinear:
        return PiecewiseLinear.share(self.ceded)


class Surplus(_Proportional):
    """The share of a risk's sum insured that lies above one line, up to `lines` lines."""

    kind: Literal["surplus"] = "surplus"
    line: Positive = Field(description="The sum insured that is kept on each risk")
    lines: Positive = Field(description="The treaty's capacity, in lines")

    @property
    def per_claim(self) -> None:
        return None

    def part_of(self, claims: Floats, sums_insured: Floats | None) -> Floats:
        assert sums_insured is not None
        ceded = np.clip(sums_insured - self.line, 0.0, self.lines * self.line)
        return claims * ceded / np.maximum(sums_insured, self.line)


class ExcessOfLoss(Treaty):
    """The part of each claim, or of each event's total, between retention and retention + limit."""

    kind: Literal["excess_of_loss"] = "excess_of_loss"
    retention: NonNegative = Field(description="Where the layer starts")
    limit: Positive | None = Field(None, description="The layer's width; none if empty")
    per: Literal["risk", "event"] = Field("risk", description="What the retention applies to")
    reinstatements: tuple[NonNegative, ...] | None = Field(
        None,
        max_length=100,
        description="The price of each, as a share of the premium; unlimited and free if empty",
    )
    aggregate_deductible: NonNegative | None = Field(
        None, description="Each year the layer pays only what its recoveries exceed this by"
    )

    @model_validator(mode="after")
    def _reinstates_a_limit(self) -> Self:
        if self.reinstatements is not None and self.limit is None:
            raise key_error("limit", "is required with reinstatements: it is what they reinstate")
        return self

    @property
    def top(self) -> float:
        return math.inf if self.limit is None else self.retention + self.limit

    @property
    def per_claim(self) -> PiecewiseLinear:
        return PiecewiseLinear.layer(self.retention, self.limit)

    @property
    def per_year(self) -> PiecewiseLinear | None:
        deductible = self.aggregate_deductible or 0.0
        if self.reinstatements is None or self.limit is None:
            return PiecewiseLinear.layer(deductible) if deductible else None
        return PiecewiseLinear.layer(deductible, (len(self.reinstatements) + 1) * self.limit)

    @property
    def reinstatement_cost(self) -> PiecewiseLinear | None:
        if self.reinstatements is None or self.limit is None or not any(self.reinstatements):
            return None
        prices = (*self.reinstatements, 0.0)
        cost = PiecewiseLinear(
            tuple(k * self.limit for k in range(len(prices))),
            tuple(price / self.limit for price in prices),
        )
        deductible = self.aggregate_deductible
        return PiecewiseLinear.layer(deductible).then(cost) if deductible else cost

    @property
    def per_event(self) -> bool:
        return self.per == "event"


class StopLoss(Treaty):
    """The part of each year's running total between retention and retention + limit."""

    covers_attritional = True

    kind: Literal["stop_loss"] = "stop_loss"
    retention: NonNegative = Field(description="The year's total that is kept")
    limit: Positive | None = Field(None, description="The most that a year recovers; none if empty")

    @property
    def per_year(self) -> PiecewiseLinear:
        return PiecewiseLinear.layer(self.retention, self.limit)


TREATIES: dict[str, type[Treaty]] = {
    treaty.model_fields["kind"].default: treaty
    for treaty in (ExcessOfLoss, QuotaShare, StopLoss, Surplus)
}


def make_treaty(table: Mapping[str, Any] | Treaty) -> Treaty:
    if isinstance(table, Treaty):
        return table
    if not isinstance(table, Mapping):
        raise ValueError("must be a table, written [[reinsurance]]")
    kind = table.get("kind")
    if not isinstance(kind, str) or kind not in TREATIES:
        problem = "is required." if kind is None else f'there is no treaty "{kind}".'
        raise key_error("kind", f"{problem} {suggestion(kind, TREATIES)}")
    return TREATIES[kind].model_validate(table)


def treaty_table(treaty: Treaty) -> dict[str, Any]:
    """The treaty as a study has it, with its price last."""
    table = treaty.model_dump(mode="json", exclude_none=True)
    return dict(sorted(table.items(), key=lambda item: item[0] in treaty.price_keys))


TreatyField = Annotated[Treaty, PlainValidator(make_treaty), PlainSerializer(treaty_table)]
