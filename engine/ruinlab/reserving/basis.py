"""The actuary's choices for one valuation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ruinlab.data.wording import listed, option
from ruinlab.errors import DataError

METHODS = {
    "chain_ladder": "Chain ladder",
    "expected_claims": "Expected claims",
    "bornhuetter_ferguson": "Bornhuetter–Ferguson",
    "cape_cod": "Cape Cod",
}
AVERAGES = ("volume", "simple")
TAIL_CURVES = ("exponential", "inverse_power")
VARIANCE_RULES = ("mack", "log_linear")
MAX_REPLICATES = 100_000

_FEWEST_REPLICATES = 200
_LARGEST_FACTOR = 1e6


@dataclass(frozen=True)
class Basis:
    method: str = "chain_ladder"
    average: str = "volume"
    last: int | None = None
    """Average only each step's latest links, this many."""
    selected: Mapping[str, float] = field(default_factory=dict)
    """Factors that replace the averages, keyed by the age that each starts from."""
    tail: float | str = 1.0
    """A factor, or the curve to fit."""
    variance_rule: str = "mack"
    premiums: tuple[float, ...] = ()
    """One for all origins or one each, in place of the file's."""
    loss_ratio: float | None = None
    """The loss ratio expected before any claim was seen."""
    expense_ratio: float | None = None
    recent: int | None = None
    """Take the ultimate loss ratio over the latest origins only, this many."""
    replicates: int | None = None
    """None suits the count to the triangle's size; 0 skips the bootstrap."""
    seed: int = 1

    def __post_init__(self) -> None:
        for key, choices in (
            ("method", tuple(METHODS)),
            ("average", AVERAGES),
            ("variance_rule", VARIANCE_RULES),
        ):
            _require(getattr(self, key) in choices, key, f"one of {listed(choices)}")
        fitted = self.tail in TAIL_CURVES
        _require(
            fitted or (not isinstance(self.tail, str) and 0 < self.tail < _LARGEST_FACTOR),
            "tail",
            f"a positive factor such as 1.05, or the curve {' or '.join(TAIL_CURVES)}",
        )
        factors = self.selected.values()
        _require(all(0 < f < _LARGEST_FACTOR for f in factors), "select", "a positive factor")
        _require(all(0 < p < 1e100 for p in self.premiums), "premium", "positive")
        prior, expenses = self.loss_ratio, self.expense_ratio
        _require(prior is None or 0 < prior < math.inf, "loss_ratio", "positive, such as 0.7")
        _require(expenses is None or 0 <= expenses < 1, "expense_ratio", "from 0 to below 1")
        for key in ("last", "recent"):
            _require(getattr(self, key) is None or getattr(self, key) >= 1, key, "at least 1")
        _require(
            not self.replicates or _FEWEST_REPLICATES <= self.replicates <= MAX_REPLICATES,
            "replicates",
            f"0, or from {_FEWEST_REPLICATES} to {MAX_REPLICATES:,}",
        )
        _require(self.seed >= 0, "seed", "0 or more")


def _require(holds: bool, key: str, what: str) -> None:
    if not holds:
        raise DataError(f"{option(key)} must be {what}.")
