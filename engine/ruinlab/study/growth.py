"""The study's `[growth]` table: the buyer of cover, whose wealth compounds."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

MOST_YEARS = 100


class GrowthTable(BaseModel):
    """Every key is optional; `ruinlab growth` fills the rest from the study and reports them."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    wealth: float | None = Field(
        None, gt=0, description="Wealth at the start. Default: the position's capital."
    )
    income: float | None = Field(
        None,
        description="Yearly income, before cover and losses. Default: the position's premium "
        "after expenses, or nothing where losses are fractions.",
    )
    losses: Literal["amounts", "fractions"] = Field(
        "amounts", description="Whether claims and treaty terms are money or fractions of wealth."
    )
    years: int | None = Field(
        None, ge=1, le=MOST_YEARS, description="The years planned. Default: the grid's horizon."
    )
    loading: float | None = Field(
        None,
        ge=0,
        le=100,
        description="The loading of the cover whose retention is chosen. "
        "Default: the first loading among the treaties, or 0.3.",
    )
    retention_per: Literal["year", "claim"] | None = Field(
        None,
        description="Whether that retention is on the year's total or on each claim. "
        "Default: the year for amounts; fractions are always retained claim by claim.",
    )
    floor: float = Field(0.0, ge=0, description="The wealth at or below which the buyer is ruined.")
    wealths: tuple[Annotated[float, Field(gt=0)], ...] | None = Field(
        None,
        min_length=1,
        max_length=50,
        description="The wealths at which the best retention is tabulated.",
    )
    loadings: tuple[Annotated[float, Field(ge=0, le=100)], ...] | None = Field(
        None,
        min_length=1,
        max_length=20,
        description="The loadings at which the best retention is tabulated.",
    )
    paths: int | None = Field(
        None, ge=100, le=200_000, description="Histories of wealth simulated. Default: 10,000."
    )

    @model_validator(mode="after")
    def _fractions_are_retained_by_claim(self) -> Self:
        if self.losses == "fractions" and self.retention_per == "year":
            raise ValueError(
                "losses that are fractions compound within the year and have no yearly total: "
                'leave out retention_per, or make it "claim"'
            )
        return self
