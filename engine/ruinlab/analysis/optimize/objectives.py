"""What can be optimised: its name, which way is better, and how it is written."""

import math
from dataclasses import dataclass
from typing import Literal

from ruinlab.analysis.optimize.bench import Trial
from ruinlab.analysis.optimize.goal import ObjectiveName


@dataclass(frozen=True)
class Objective:
    noun: str
    aim: Literal["least", "greatest"]
    kind: Literal["money", "probability", "rate", "number"]
    missing: str
    """Why a programme may have no such figure."""

    def score(self, trial: Trial) -> float:
        """Less is better, and a figure that does not exist is worst."""
        value = trial.objective.value
        if math.isnan(value):
            return math.inf
        return value if self.aim == "least" else -value


_TOO_FEW_YEARS = "Too few of the simulated years lie beyond the level; take more paths."

OBJECTIVES: dict[ObjectiveName, Objective] = {
    "capital": Objective(
        "required capital",
        "least",
        "money",
        "No capital is enough where ruin is certain, or the tail is too heavy to measure it.",
    ),
    "ruin": Objective("probability of ruin", "least", "probability", ""),
    "var": Objective("VaR of a year's net cost", "least", "money", _TOO_FEW_YEARS),
    "tvar": Objective("TVaR of a year's net cost", "least", "money", _TOO_FEW_YEARS),
    "adjustment": Objective(
        "adjustment coefficient",
        "greatest",
        "number",
        "It needs a net premium above the expected net claims, and a tail that is light or capped "
        "by an unlimited layer.",
    ),
    "utility": Objective(
        "certainty equivalent of a year's profit",
        "greatest",
        "money",
        "Expected utility is −∞ where the net claims are heavy-tailed, and past measuring where a "
        "few simulated years decide it: cap the tail, or lower the risk aversion.",
    ),
    "growth": Objective("expected log growth", "greatest", "rate", ""),
}
