"""The study: all that a run depends on, as the user writes it."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from ruinlab.model import Investment, Programme, Value
from ruinlab.model.treaties import TreatyField
from ruinlab.model.value import key_error, suggestion
from ruinlab.study import limits
from ruinlab.study.axes import Axis, axis_values
from ruinlab.study.claims_table import ClaimsTable
from ruinlab.study.growth import GrowthTable
from ruinlab.study.messages import problems
from ruinlab.study.schedule import ScheduleTable
from ruinlab.study.size import check_grid_size
from ruinlab.study.tables import ArrivalsTable, GridTable, PositionTable, SimulationTable

_SWEPT_TABLES = ("claims", "arrivals", "investment", "reinsurance")
_TREATY_COLUMNS = ("sum_insured_column", "event_column")


class Study(Value):
    """A model of claims, the grid of questions put to it, and where the company stands.

    Make one with `load_study`, or from a dictionary with `Study.model_validate`.
    """

    name: str = Field("study", min_length=1, max_length=200, description="The study's name")
    unit: str = Field("", max_length=40, description="The unit of money, for labels")
    claims: ClaimsTable
    arrivals: ArrivalsTable = Field(default_factory=ArrivalsTable)
    investment: Investment = Field(default_factory=Investment)
    reinsurance: tuple[TreatyField, ...] = Field((), max_length=limits.TREATIES)
    position: PositionTable = Field(default_factory=PositionTable)
    grid: GridTable = Field(default_factory=GridTable)
    simulation: SimulationTable = Field(default_factory=SimulationTable)
    sweep: dict[str, Axis] = Field(default_factory=dict)
    growth: GrowthTable | None = None
    schedule: ScheduleTable | None = None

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

    @field_validator("name", "unit")
    @classmethod
    def _is_plain_text(cls, text: str) -> str:
        """NetCDF cannot hold a NUL, and a terminal would obey an escape."""
        if found := re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", text):
            raise ValueError(f"holds the control character {found[0]!r}; remove it")
        return text

    @field_validator("sweep", mode="before")
    @classmethod
    def _dotted_keys(cls, sweep: Any) -> Any:
        return dict(_flattened(sweep)) if isinstance(sweep, Mapping) else sweep

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if self.arrivals.rate is None and self.claims.file is None:
            raise key_error(("arrivals", "rate"), "is required: the expected claims a year")
        check_grid_size(self.grid, self.sweep)
        self._check_treaties()
        self._check_sweep()
        return self

    def _check_treaties(self) -> None:
        for earlier, place in Programme(self.reinsurance).overlaps():
            raise key_error(
                ("reinsurance", place, "retention"),
                f"this layer overlaps reinsurance.{earlier}; in a tower, start each layer at or "
                "above the retention + limit of the one below",
            )
        for place, treaty in enumerate(self.reinsurance):
            needs = "event_column" if treaty.per_event else None
            needs = "sum_insured_column" if treaty.per_claim is None else needs
            if needs and getattr(self.claims, needs) is None:
                message = f"is required by reinsurance.{place}, with a claims file that has it"
                raise key_error(("claims", needs), message)
        for key in _TREATY_COLUMNS:
            if getattr(self.claims, key) is not None and self.claims.law != "empirical":
                message = 'needs law = "empirical", which resamples the rows of the file whole'
                raise key_error(("claims", key), message)

    def _check_sweep(self) -> None:
        for key, axis in self.sweep.items():
            if key.split(".")[0] not in _SWEPT_TABLES and key != "position.expense_ratio":
                tables = ", ".join(_SWEPT_TABLES)
                message = f'cannot be swept; take a number of {tables}, as in "arrivals.rate"'
                raise key_error(("sweep", key), message)
            if not (self.claims.needs_fit and key.startswith("claims.")):
                for value in axis_values(axis):
                    scenario_study(self, {key: value})


def scenario_study(study: Study, values: Mapping[str, float]) -> Study:
    """The study without its sweep, at these values of the swept keys."""
    tables = study.model_dump(mode="json", exclude={"sweep"})
    for key, value in values.items():
        _set_number(tables, key, value)
    try:
        return Study.model_validate(tables)
    except ValidationError as error:
        at = ", ".join(f"{value:g}" for value in values.values())
        message = f"at {at}, {problems(error)[0]}"
        raise key_error(("sweep", ", ".join(values)), message) from None


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted claims.sigma as nested tables."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value and not value.keys() & {"start", "stop", "num"}:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _set_number(tables: dict[str, Any], key: str, value: float) -> None:
    *path, last = key.split(".")
    holder: Any = tables
    for part in path:
        holder = holder[_place(holder, part, key)]
    # A key that is absent may still be valid; validating the scenario will tell.
    place = last if isinstance(holder, dict) else _place(holder, last, key)
    present = holder.get(place) if isinstance(holder, dict) else holder[place]
    if not isinstance(present, int | float | None):
        raise key_error(("sweep", key), "is not a number, so it cannot be swept")
    holder[place] = value


def _place(holder: Any, part: str, key: str) -> Any:
    if isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
        return int(part)
    if isinstance(holder, dict) and holder.get(part) is not None:
        return part
    hint = suggestion(part, holder) if isinstance(holder, dict) else "Lists count from 0."
    raise key_error(("sweep", key), f'the study has no "{part}" there. {hint}')
