"""What a user may say about a file. Each field is a study key and a command-line flag."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator


def _is_unset(value: object) -> bool:
    """Stored runs' fingerprints are of dumps without the keys that are marked with this."""
    return value is None


class TableOptions(BaseModel):
    """How any table is written: claims and triangles alike."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    sheet: str | None = Field(default=None, description="The workbook's sheet, by name.")
    header_row: int | None = Field(
        default=None,
        ge=0,
        description="The row that names the columns, from 1; 0 where there is none.",
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="The order of day, month and year in dates such as 03/04/2021."
    )
    encoding: str | None = Field(
        default=None, description="A text file's encoding, such as cp1252."
    )
    separator: str | None = Field(
        default=None, description='The character between columns, or "tab", "space" or "none".'
    )
    where: dict[str, str] | None = Field(
        default=None,
        exclude_if=_is_unset,
        description="Use only the rows with these values in these columns, such as line=Motor.",
    )

    @field_validator("where", mode="before")
    @classmethod
    def _conditions_as_text(cls, given: Any) -> Any:
        """A mapping, or "COLUMN=VALUE" once or in a list, as the command line gives it."""
        if isinstance(given, str | list | tuple):
            pairs = [str(c).partition("=") for c in ([given] if isinstance(given, str) else given)]
            if not all(column.strip() and equals for column, equals, _ in pairs):
                raise ValueError("must be written COLUMN=VALUE, such as line=Motor")
            given = {column.strip(): value for column, _, value in pairs}
            if len(given) < len(pairs):
                raise ValueError("must give each column one value")
        if not isinstance(given, Mapping):
            return given
        if any(isinstance(value, list | tuple | set | Mapping) for value in given.values()):
            raise ValueError("must give each column one value")
        return {str(column): str(value).strip() for column, value in given.items()} or None


class ReadOptions(TableOptions):
    """Which columns of a claims file mean what. A column is given by its name or its number."""

    column: str | None = Field(default=None, description="The column of claim amounts.")
    date_column: str | None = Field(
        default=None, description='The column of dates or years, or "none" to use no dates.'
    )
    duration: float | None = Field(
        default=None,
        gt=0,
        description="The years that the file covers. Default: the span of its dates.",
    )
    censored_column: str | None = Field(
        default=None, description="The column that marks amounts which are only lower bounds."
    )
    sum_insured_column: str | None = Field(
        default=None, description="The column of sums insured, for a surplus treaty."
    )
    event_column: str | None = Field(
        default=None, description="The column that names each claim's event, for cover per event."
    )
    inflation: float | None = Field(
        default=None,
        gt=-1,
        le=1,
        description="Yearly claims inflation, such as 0.03: brings amounts to today's money.",
    )
    money_year: int | None = Field(
        default=None,
        ge=1800,
        le=2200,
        description="The year to whose money inflation brings amounts. Default: this year.",
    )
    rows: Literal["sum", "last", "each"] | None = Field(
        default=None,
        exclude_if=_is_unset,
        description="What several rows of one claim are: payments to add up (sum), valuations of "
        "which the last counts (last), or claims of their own (each).",
    )


class TriangleOptions(TableOptions):
    """How a development triangle is laid out."""

    layout: Literal["wide", "long", "transposed"] | None = Field(
        default=None,
        description="A row an origin (wide), a row a cell (long), or a column an origin.",
    )
    values: Literal["cumulative", "incremental"] | None = Field(
        default=None, description="Whether each cell is the total so far or one period's movement."
    )
    ages: Literal["lags", "calendar"] | None = Field(
        default=None,
        description="Whether development counts from each origin or names calendar periods.",
    )
    zeros: Literal["future", "values"] | None = Field(
        default=None, description="What zeros past the latest diagonal are."
    )
    origin_column: str | None = Field(
        default=None,
        description='The column of origin periods, or "none" if a wide table has none.',
    )
    age_column: str | None = Field(
        default=None, description="A long table's column of development, or of payment dates."
    )
    column: str | None = Field(default=None, description="A long table's column of amounts.")
    premium_column: str | None = Field(
        default=None, description='The column of premiums or exposures, or "none" to use none.'
    )
    period: Literal["year", "quarter"] | None = Field(
        default=None, description="The periods by which a listing of payments is added up."
    )
    short_diagonal: Literal["drop", "keep"] | None = Field(
        default=None,
        description="A last diagonal short of a full period: drop it, or keep it as if full.",
    )
