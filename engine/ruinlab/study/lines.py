"""A line of business as a study writes it."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ruinlab.data.options import TriangleOptions
from ruinlab.model import Attritional, Programme, Uncertainty, Value
from ruinlab.model.line import SEGMENTS, SOURCES
from ruinlab.model.treaties import TreatyField
from ruinlab.model.value import (
    Amount,
    NonNegative,
    Number,
    Positive,
    key_error,
    optional,
    refuse_unknown_keys,
    suggestion,
)
from ruinlab.study import limits
from ruinlab.study.claims_table import EVENT_TABLE, ClaimsTable, FileName
from ruinlab.study.tables import ArrivalsTable

_TREATY_COLUMNS = ("sum_insured_column", "event_column")


def _is_plain_text(text: str) -> str:
    """NetCDF cannot hold a NUL, and a terminal would obey an escape."""
    if found := re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", text):
        raise ValueError(f"holds the control character {found[0]!r}; remove it")
    return text


def _segment_number(given: Any) -> int:
    name = str(given).strip().lower()
    if name in SEGMENTS:
        return SEGMENTS.index(name) + 1
    if name.isdecimal() and 1 <= int(name) <= len(SEGMENTS):
        return int(name)
    named = [
        place
        for place, segment in enumerate(SEGMENTS, 1)
        if name and (segment.startswith(name) or segment.endswith(f" {name}"))
    ]
    if len(named) == 1:
        return named[0]
    raise ValueError(
        f"must be a number from 1 to {len(SEGMENTS)}, or its name. {suggestion(name, SEGMENTS)}"
    )


PlainText = Annotated[str, AfterValidator(_is_plain_text)]
Segment = Annotated[int, BeforeValidator(_segment_number)]


class ReservesTable(TriangleOptions):
    """An amount and its error, or a triangle that gives whichever of them is left out."""

    amount: Amount | None = Field(
        default=None, description="The reserves for earlier years, net of reinsurance"
    )
    cv: NonNegative | None = Field(
        default=None, le=10, description="The one-year standard error over the amount"
    )
    file: FileName | None = Field(default=None, description="A triangle of paid claims")

    @model_validator(mode="before")
    @classmethod
    def _knows_every_key(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            refuse_unknown_keys(table, cls.model_fields)
        return table

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.file is None:
            for key in self.read_options.model_dump(exclude_none=True):
                raise key_error(key, "says how to read a triangle; give `file`, or remove it")
            for key in ("amount", "cv"):
                if getattr(self, key) is None:
                    raise key_error(key, "is required, unless `file` names a triangle")
        return self

    @property
    def read_options(self) -> TriangleOptions:
        return TriangleOptions(**{key: getattr(self, key) for key in TriangleOptions.model_fields})


class Losses(Value):
    """A line's sources of loss and its treaties: in [[lines]], or at the top of a study."""

    claims: ClaimsTable | None = optional("The claims that are simulated one by one")
    arrivals: ArrivalsTable = Field(default_factory=ArrivalsTable)
    attritional: Attritional | None = optional("The many small claims, as one total a year")
    reserves: ReservesTable | None = optional("The risk that earlier years' claims cost more")
    uncertainty: Uncertainty | None = optional("How far the claim rate and size may be off")
    reinsurance: tuple[TreatyField, ...] = Field(default=(), max_length=limits.TREATIES)
    segment: Segment | None = optional("The segment of Solvency II, for the standard formula")

    @model_validator(mode="before")
    @classmethod
    def _columns_belong_to_the_claims(cls, tables: Any) -> Any:
        """A treaty may name the column that it needs; the claims table keeps it."""
        if not (isinstance(tables, Mapping) and isinstance(tables.get("claims"), Mapping)):
            return tables
        if not isinstance(tables.get("reinsurance"), list | tuple):
            return tables
        claims = dict(tables["claims"])
        treaties = [dict(t) if isinstance(t, Mapping) else t for t in tables["reinsurance"]]
        for place, treaty in enumerate(treaties):
            for key in _TREATY_COLUMNS:
                if isinstance(treaty, dict) and (column := treaty.pop(key, None)) is not None:
                    if claims.get(key) not in (None, column):
                        raise key_error(("reinsurance", place, key), f"differs from claims.{key}")
                    claims[key] = column
        return {**tables, "claims": claims, "reinsurance": treaties}

    @property
    def has_losses(self) -> bool:
        return any(getattr(self, source) is not None for source in SOURCES)

    def _check_losses(self) -> None:
        if not self.has_losses:
            raise key_error("claims", "is required, unless there is `attritional` or `reserves`")
        if self.claims is None:
            if self.arrivals != ArrivalsTable():
                raise key_error("claims", "is required with `arrivals`; give it, or remove those")
        elif self.arrivals.rate is None and self.claims.file is None:
            raise key_error(("arrivals", "rate"), "is required: the expected claims a year")
        self._check_treaties()
        self._check_towers()

    def _check_towers(self) -> None:
        for earlier, place in Programme(self.reinsurance).overlaps():
            raise key_error(
                ("reinsurance", place, "retention"),
                f"this layer overlaps reinsurance.{earlier}; in a tower, start each layer at or "
                "above the retention + limit of the one below",
            )

    def _check_treaties(self) -> None:
        claims = self.claims
        has_attritional = self.attritional or getattr(claims, "large_from", None)
        for place, treaty in enumerate(self.reinsurance):
            key = ("reinsurance", place, "kind")
            if claims is None and not (has_attritional and treaty.covers_attritional):
                raise key_error(
                    key,
                    "has nothing to cover: no treaty sees reserves, and only a quota share or a "
                    "stop loss sees attritional losses. Add `claims`, or remove the treaty",
                )
            by_rows = treaty.per_event and claims is not None and claims.law != EVENT_TABLE
            needs = "event_column" if by_rows else None
            needs = "sum_insured_column" if treaty.per_claim is None else needs
            if needs and getattr(claims, needs) is None:
                message = f"is required by reinsurance.{place}, with a claims file that has it"
                raise key_error(("claims", needs), message)
        for column in _TREATY_COLUMNS:
            if claims and getattr(claims, column) is not None and claims.law != "empirical":
                message = 'needs law = "empirical", which resamples the rows of the file whole'
                raise key_error(("claims", column), message)


class LineTable(Losses):
    name: PlainText = Field(min_length=1, max_length=200, description="The line's name")
    premium: NonNegative | None = Field(default=None, description="The written premium, a year")
    loss_ratio: Positive | None = Field(
        default=None, description="Expected claims over written premium"
    )
    expense_ratio: Number = Field(
        default=0.0, ge=0, lt=1, description="Expenses over written premium"
    )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.premium is not None and self.loss_ratio is not None:
            raise key_error("loss_ratio", "and premium both set the premium; keep one of them")
        self._check_losses()
        return self
