"""Whether a probability of ruin meets its target."""

from enum import StrEnum


class Verdict(StrEnum):
    WITHIN = "within"
    BREACHED = "breached"
    TOO_CLOSE = "too close to call"


def judge(low: float, high: float, target: float) -> Verdict:
    """Within or breached only when the whole interval for ψ lies on one side of the target."""
    if high <= target:
        return Verdict.WITHIN
    return Verdict.BREACHED if low > target else Verdict.TOO_CLOSE
