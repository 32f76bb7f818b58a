"""What a search is asked, and how a programme does against it. Constraints are hard."""

import math
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from ruinlab import theory
from ruinlab.model import Model, Treaty, Value, features
from ruinlab.model.value import NonNegative, Number, Positive, Whole, key_error
from ruinlab.simulation import Interval

Treaties = tuple[Treaty, ...]
ObjectiveName = Literal["capital", "ruin", "var", "tvar", "adjustment", "utility", "growth"]

MOST_TERMS = 6
# The keys that only some objectives read.
OBJECTIVE_KEYS = {"level": ("var", "tvar"), "risk_aversion": ("utility",)}
RETAINED_KEYS = ("retention", "line")
CONSTRAINTS = {
    "budget": "premium budget",
    "max_ruin": "ceiling on ruin",
    "min_retention": "minimum retention",
}
# Buying nothing meets the other two, so a search that cannot meet all gives way on ruin alone.
_BEFORE_RUIN = 1e9


@dataclass(frozen=True)
class Trial:
    """One programme's figures. An interval is 95% if simulated, else the numerical error.

    NaN is for what does not exist or cannot be told; None for what was not asked.
    """

    treaties: Treaties
    premium: float
    """The expected payments to reinsurers a year: with reinstatement premiums, less commission."""
    profit_given_up: float
    objective: Interval
    ruin: Interval | None = None
    capital: Interval | None = None

    @property
    def lowest_retention(self) -> float:
        kept = (getattr(t, key, math.inf) for t in self.treaties for key in RETAINED_KEYS)
        return min(kept, default=math.inf)


@dataclass(frozen=True)
class Objective:
    noun: str
    aim: Literal["least", "greatest"]
    kind: Literal["money", "probability", "rate", "number"]
    missing: str = ""
    """Why a programme may have no such figure."""
    supported: frozenset[str] = frozenset((*features.ONE_LINE, *features.COMPANY))

    def check(self, model: Model) -> None:
        support = features.Support(f"The {self.aim} {self.noun}", *self.supported)
        support.check(model, "Choose another objective.")

    def score(self, trial: Trial) -> float:
        """Less is better, and a figure that does not exist is worst."""
        value = trial.objective.value
        return math.inf if math.isnan(value) else value if self.aim == "least" else -value


_NO_CAPITAL = "No capital is enough where ruin is certain, or the tail is too heavy to measure it."
_TOO_FEW_YEARS = "Too few of the simulated years lie beyond the level; take more paths."
_NO_ADJUSTMENT = (
    "It needs a net premium above the expected net claims, and a tail that is light or capped by "
    "an unlimited layer."
)
_NO_UTILITY = (
    "Expected utility is −∞ where the net claims are heavy-tailed, and past measuring where a few "
    "simulated years decide it: cap the tail, or lower the risk aversion."
)
# A year's result is taken before tax and dividends, and does not depend on the ruin level.
_PLAN = (features.GROWTH, features.TAX, features.DIVIDENDS, features.RUIN_LEVEL)
# A lognormal factor or reserve, which no treaty caps, makes any expected utility −∞.
_UTILITY = frozenset((*features.ONE_LINE, *_PLAN, features.LINES, features.ATTRITIONAL))
_GROWTH = frozenset((*features.ONE_LINE, *features.COMPANY)) - set(_PLAN[1:])
OBJECTIVES: dict[str, Objective] = {
    "capital": Objective("required capital", "least", "money", _NO_CAPITAL),
    "ruin": Objective("probability of ruin", "least", "probability"),
    "var": Objective("VaR of a year's net cost", "least", "money", _TOO_FEW_YEARS),
    "tvar": Objective("TVaR of a year's net cost", "least", "money", _TOO_FEW_YEARS),
    "adjustment": Objective(
        "adjustment coefficient", "greatest", "number", _NO_ADJUSTMENT, theory.SUPPORT.supported
    ),
    "utility": Objective(
        "certainty equivalent of a year's profit", "greatest", "money", _NO_UTILITY, _UTILITY
    ),
    "growth": Objective("expected log growth", "greatest", "rate", supported=_GROWTH),
}


class Goal(Value):
    """Each field is a flag of `ruinlab optimize` and a box on the Reinsurance page."""

    objective: ObjectiveName = Field("capital", description="What to make best")
    line: str | None = Field(None, description="Whose treaties are searched, among several lines")
    ultimate: bool = Field(
        False,
        title="Ultimate ruin, not by the horizon",
        description="Ruin, capital and the ceiling are those of ultimate ruin, solved exactly",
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
        None,
        ge=100,
        le=100_000_000,
        description="For each programme; if empty, ruin is solved exactly where it can be",
    )

    @model_validator(mode="after")
    def _keys_suit_the_objective(self) -> Self:
        for key, objectives in OBJECTIVE_KEYS.items():
            if getattr(self, key) is not None and self.objective not in objectives:
                raise key_error(key, f"is for the objective {' or '.join(objectives)}; remove it")
        return self

    @property
    def is_yearly(self) -> bool:
        """Whether the objective is a figure of one stationary year."""
        return self.objective not in ("ruin", "capital", "adjustment")

    def slacks(self, trial: Trial, expected_claims: float = 1.0) -> dict[str, float]:
        """The room left under each constraint; negative where it is broken.

        The ceiling must hold at the high end of the probability's interval.
        """
        found = {}
        if self.budget is not None:
            found["budget"] = _BEFORE_RUIN * (self.budget - trial.premium) / expected_claims
        if self.max_ruin is not None:
            assert trial.ruin is not None
            found["max_ruin"] = math.log(self.max_ruin / max(trial.ruin.high, 1e-300))
        if self.min_retention is not None:
            is_met = trial.lowest_retention >= self.min_retention
            found["min_retention"] = _BEFORE_RUIN * (1 if is_met else -1)
        return found

    def broken_by(self, trial: Trial) -> list[str]:
        return [name for name, slack in self.slacks(trial).items() if slack < 0]
