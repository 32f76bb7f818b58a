"""What a user may say about a file. Each field is a study key and a command-line flag."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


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
        default=None, description="A long table's column of development."
    )
    column: str | None = Field(default=None, description="A long table's column of amounts.")
    premium_column: str | None = Field(
        default=None, description='The column of premiums or exposures, or "none" to use none.'
    )
