"""What an optimisation is asked: the objective, the terms that may move, and the constraints."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ruinlab.model import Value
from ruinlab.model.value import NonNegative, Number, Positive, Whole, key_error

ObjectiveName = Literal["capital", "ruin", "var", "tvar", "adjustment", "utility", "growth"]

MOST_TERMS = 6
# The keys that only some objectives read.
OBJECTIVE_KEYS = {"level": ("var", "tvar"), "risk_aversion": ("utility",)}


class Goal(Value):
    """Each field is a flag of `ruinlab optimize` and a box on the Reinsurance page."""

    objective: ObjectiveName = Field("capital", description="What to make best")
    ultimate: bool = Field(
        False,
        title="Ruin ever, not by the horizon",
        description="Ruin, capital and the ceiling are those of ruin ever, from the exact solvers",
    )
    level: Number | None = Field(
        None, gt=0, le=0.999999, description="Of VaR or TVaR; 99.5% if empty"
    )
    risk_aversion: Positive | None = Field(
        None, description="a in the utility −exp(−a × wealth); ln(1/target)/u if empty"
    )
    vary: tuple[str, ...] = Field(
        (),
        max_length=MOST_TERMS,
        description="The terms to search, as 0.retention, 0.retention=5:50 or 0.ceded=0.2,0.4; "
        "each treaty's main term if empty",
    )
    budget: NonNegative | None = Field(
        None, title="Premium budget", description="The most that reinsurance may cost a year"
    )
    max_ruin: Number | None = Field(
        None, gt=0, lt=1, title="Ceiling on ruin", description="The highest probability of ruin"
    )
    min_retention: NonNegative | None = Field(
        None, title="Minimum retention", description="The lowest retention or line of any treaty"
    )
    loading: Number | None = Field(
        None, ge=-1, description="For a study without treaties: the loading of the layer tried"
    )
    paths: Whole | None = Field(
        None, ge=100, le=100_000_000, description="Simulated for each programme tried"
    )

    @model_validator(mode="after")
    def _keys_suit_the_objective(self) -> Self:
        for key, objectives in OBJECTIVE_KEYS.items():
            if getattr(self, key) is not None and self.objective not in objectives:
                raise key_error(key, f"is for the objective {' or '.join(objectives)}; remove it")
        return self
