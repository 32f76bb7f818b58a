"""The study's `[growth]` table: the buyer of cover, whose wealth compounds."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ruinlab.model.value import NonNegative, Number, Positive, Value, Whole, key_error

MOST_YEARS = 100


class GrowthTable(Value):
    """Every key is optional; `ruinlab growth` fills the rest from the study and reports them."""

    wealth: Number | None = Field(
        default=None, gt=0, description="Wealth at the start. Default: the position's capital."
    )
    income: Number | None = Field(
        default=None,
        description="Yearly income, before cover and losses. Default: the position's premium "
        "after expenses, or nothing where losses are fractions.",
    )
    losses: Literal["amounts", "fractions"] = Field(
        default="amounts",
        description="Whether claims and treaty terms are money or fractions of wealth.",
    )
    years: Whole | None = Field(
        default=None,
        ge=1,
        le=MOST_YEARS,
        description="The years planned. Default: the grid's horizon.",
    )
    loading: Number | None = Field(
        default=None,
        ge=0,
        le=100,
        description="The loading of the cover whose retention is chosen. "
        "Default: the first loading among the treaties, or 0.3.",
    )
    retention_per: Literal["year", "claim"] | None = Field(
        default=None,
        description="Whether that retention is on the year's total or on each claim. "
        "Default: the year for amounts; fractions are always retained claim by claim.",
    )
    floor: NonNegative = Field(
        default=0.0, description="The wealth at or below which the buyer is ruined."
    )
    wealths: tuple[Positive, ...] | None = Field(
        default=None,
        min_length=1,
        max_length=50,
        description="The wealths at which the best retention is tabulated.",
    )
    loadings: tuple[Annotated[Number, Field(ge=0, le=100)], ...] | None = Field(
        default=None,
        min_length=1,
        max_length=20,
        description="The loadings at which the best retention is tabulated.",
    )
    paths: Whole | None = Field(
        default=None,
        ge=100,
        le=200_000,
        description="Histories of wealth simulated. Default: 10,000.",
    )

    @model_validator(mode="after")
    def _fractions_are_retained_by_claim(self) -> Self:
        if self.losses == "fractions" and self.retention_per == "year":
            raise key_error(
                "retention_per",
                "losses that are fractions compound within the year and have no yearly total: "
                'leave it out, or make it "claim"',
            )
        return self
