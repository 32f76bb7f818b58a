"""The study: all that a run depends on, as the user writes it."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator, model_validator

from ruinlab.model import BusinessPlan, Dependence, Investment
from ruinlab.model.company import nearest_correlation
from ruinlab.model.value import key_error, optional, suggestion
from ruinlab.study import limits
from ruinlab.study.axes import Axis, axis_values
from ruinlab.study.growth import GrowthTable
from ruinlab.study.lines import LineTable, Losses, PlainText
from ruinlab.study.messages import problems
from ruinlab.study.schedule import ScheduleTable
from ruinlab.study.size import check_grid_size
from ruinlab.study.tables import GridTable, PositionTable, SimulationTable

_SWEPT_TABLES = (
    *("claims", "arrivals", "attritional", "reserves", "uncertainty", "reinsurance"),
    *("lines", "investment", "dependence", "plan"),
)
_TABLES_OF_DEFAULTS = ("uncertainty", "dependence", "plan")


class Study(Losses):
    """A line of claims or a company, the grid of questions put to it, and where it stands.

    Make one with `load_study`, or from a dictionary with `Study.model_validate`.
    """

    name: PlainText = Field("study", min_length=1, max_length=200, description="The study's name")
    unit: PlainText = Field("", max_length=40, description="The unit of money, for labels")
    lines: tuple[LineTable, ...] = optional("The lines of business", (), max_length=limits.LINES)
    dependence: Dependence | None = optional("How the lines' years move together")
    plan: BusinessPlan | None = optional("Growth, tax and dividends")
    investment: Investment = Field(default_factory=Investment)
    position: PositionTable = Field(default_factory=PositionTable)
    grid: GridTable = Field(default_factory=GridTable)
    simulation: SimulationTable = Field(default_factory=SimulationTable)
    sweep: dict[str, Axis] = Field(default_factory=dict)
    growth: GrowthTable | None = None
    schedule: ScheduleTable | None = None

    @property
    def losses(self) -> tuple[Losses, ...]:
        """Each line's tables, wherever they stand."""
        return self.lines or (self,)

    @property
    def line_names(self) -> tuple[str, ...]:
        return tuple(line.name for line in self.lines or (self,))

    def key(self, place: int, key: str) -> str:
        """The study's dotted key for one of a line's."""
        return f"lines.{place}.{key}".rstrip(".") if self.lines else key

    def about(self, place: int, sentence: str) -> str:
        """A sentence on one line, which names it where there could be others."""
        return f"{self.lines[place].name}: {sentence}" if self.lines else sentence

    @property
    def files(self) -> dict[str, str]:
        """Each file that it reads, by its key."""
        return {
            self.key(place, f"{name}.file"): table.file
            for place, line in enumerate(self.losses)
            for name, table in (("claims", line.claims), ("reserves", line.reserves))
            if table is not None and table.file is not None
        }

    @property
    def holds_premium(self) -> bool:
        """Whether θ follows the sweep: as asked, or since a line's premium is itself swept."""
        parts = (key.split(".") for key in self.sweep)
        swept = any(p[0] == "lines" and p[2:] in (["premium"], ["loss_ratio"]) for p in parts)
        return swept or self.position.hold == "premium"

    @field_validator("sweep", mode="before")
    @classmethod
    def _dotted_keys(cls, sweep: Any) -> Any:
        return dict(_flattened(sweep)) if isinstance(sweep, Mapping) else sweep

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if self.lines:
            self._check_lines()
        else:
            self._check_losses()
        self._check_correlation()
        if self.grid.u is not None and min(axis_values(self.grid.u)) < self.position.ruin_level:
            message = "must be at least position.ruin_level: with less, ruin has already come"
            raise key_error(("grid", "u"), message)
        check_grid_size(self.grid, self.sweep, len(self.losses))
        self._check_sweep()
        return self

    def _check_lines(self) -> None:
        misplaced = "belongs to a line where a study has [[lines]]; move it there"
        for key, field in Losses.model_fields.items():
            if getattr(self, key) != field.get_default(call_default_factory=True):
                raise key_error(key, misplaced)
        for key in ("premium", "loss_ratio", "expense_ratio"):
            if getattr(self.position, key):
                raise key_error(("position", key), misplaced)
        for place, name in enumerate(self.line_names):
            if name in self.line_names[:place]:
                raise key_error(("lines", place, "name"), "is another line's too; change one")

    def _check_correlation(self) -> None:
        if self.dependence is None:
            return
        given, size, key = (
            self.dependence.correlation,
            len(self.losses),
            ("dependence", "correlation"),
        )
        if isinstance(given, tuple):
            if [len(row) for row in given] != [size] * size:
                raise key_error(key, f"must have {size} rows of {size} numbers, one for each line")
            matrix = np.array(given)
        else:
            matrix = self.dependence.matrix(size)
        if not np.allclose(matrix, matrix.T, 0, 1e-12):
            fault = "it is not symmetric"
        elif np.any(np.diag(matrix) != 1):
            fault = "its diagonal is not all 1"
        elif np.linalg.eigvalsh(matrix)[0] < -1e-10:
            fault = "no lines can be correlated in all these ways at once"
        else:
            return
        nearest = nearest_correlation(matrix)
        offer = nearest.tolist() if isinstance(given, tuple) else nearest[0, 1]
        raise key_error(key, f"is no correlation matrix: {fault}. The nearest valid one is {offer}")

    def _check_sweep(self) -> None:
        fitted = [
            self.key(place, "claims.")
            for place, line in enumerate(self.losses)
            if line.claims and line.claims.needs_fit
        ]
        for key, axis in self.sweep.items():
            if key.split(".")[0] not in _SWEPT_TABLES and key != "position.expense_ratio":
                tables = ", ".join(_SWEPT_TABLES)
                message = f'cannot be swept; take a number of {tables}, as in "arrivals.rate"'
                raise key_error(("sweep", key), message)
            if not key.startswith(tuple(fitted)):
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
        if part in _TABLES_OF_DEFAULTS and isinstance(holder, dict):
            holder.setdefault(part, {})
        holder = holder[_place(holder, part, key)]
    # A key that is absent may still be valid; validating the scenario will tell.
    place = last if isinstance(holder, dict) else _place(holder, last, key)
    present = holder.get(place) if isinstance(holder, dict) else holder[place]
    if not isinstance(present, int | float | None):
        raise key_error(("sweep", key), "is not a number, so it cannot be swept")
    holder[place] = value
    if last in ("premium", "loss_ratio") and path[0] == "lines" and len(path) == 2:
        holder["loss_ratio" if last == "premium" else "premium"] = None


def _place(holder: Any, part: str, key: str) -> Any:
    if isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
        return int(part)
    if isinstance(holder, dict) and holder.get(part) is not None:
        return part
    hint = suggestion(part, holder) if isinstance(holder, dict) else "Lists count from 0."
    raise key_error(("sweep", key), f'the study has no "{part}" there. {hint}')
