"""The actuary's choices for one valuation. Each field is a command-line flag."""

from typing import Annotated, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator

METHODS = {
    "chain_ladder": "Chain ladder",
    "expected_claims": "Expected claims",
    "bornhuetter_ferguson": "Bornhuetter–Ferguson",
    "cape_cod": "Cape Cod",
}
TailCurve = Literal["exponential", "inverse_power"]

_FEWEST_REPLICATES = 200
_LARGEST_FACTOR = 1_000_000


class Basis(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Literal["chain_ladder", "expected_claims", "bornhuetter_ferguson", "cape_cod"] = Field(
        default="chain_ladder", description="The method whose reserve and loss ratio are reported."
    )
    average: Literal["volume", "simple"] = Field(
        default="volume", description="Weigh the link ratios by volume, or equally."
    )
    last: int | None = Field(
        default=None, ge=1, description="Average only each step's latest links, this many."
    )
    select: dict[str, Annotated[float, Field(gt=0, lt=_LARGEST_FACTOR)]] = Field(
        default={},
        description="Factors that replace the averages, by the age that each starts from.",
    )
    tail: float | TailCurve = Field(
        default=1.0,
        description="A factor such as 1.05, or the curve to fit: exponential or inverse_power.",
    )
    variance_rule: Literal["mack", "log_linear"] = Field(
        default="mack", description="How the last step, which has one link, gets its variance."
    )
    premium: tuple[Annotated[float, Field(gt=0, lt=1e100)], ...] = Field(
        default=(), description="One premium for all origins or one each, in place of the file's."
    )
    loss_ratio: float | None = Field(
        default=None,
        gt=0,
        lt=1e100,
        description="The loss ratio expected before any claim was seen.",
    )
    expense_ratio: float | None = Field(
        default=None, ge=0, lt=1, description="Expenses over premium: turns the loss ratio into θ."
    )
    recent: int | None = Field(
        default=None,
        ge=1,
        description="Take the loss ratio and θ over the latest origins, this many.",
    )
    replicates: int | None = Field(
        default=None, ge=0, le=100_000, description="Of the bootstrap: usually 10,000; 0 for none."
    )
    seed: int = Field(default=1, ge=0, description="The same seed gives the same bootstrap.")

    @field_validator("tail", mode="before")
    @classmethod
    def _is_factor_or_curve(cls, tail: object) -> object:
        if isinstance(tail, str) and tail in get_args(TailCurve):
            return tail
        if isinstance(tail, int | float) and 1 / _LARGEST_FACTOR < tail < _LARGEST_FACTOR:
            return tail
        raise ValueError("must be a positive factor such as 1.05, exponential or inverse_power")

    @field_validator("replicates")
    @classmethod
    def _are_enough(cls, replicates: int | None) -> int | None:
        if replicates and replicates < _FEWEST_REPLICATES:
            raise ValueError(f"must be 0, or at least {_FEWEST_REPLICATES}")
        return replicates
