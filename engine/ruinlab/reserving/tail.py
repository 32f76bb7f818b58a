"""A tail factor from a curve through the age-to-age factors."""

import numpy as np

from ruinlab import formatting
from ruinlab.data.wording import option
from ruinlab.errors import DataError

_FURTHER_STEPS = 100
# A curve whose last step still adds this much has not died away, and its product means nothing.
_LARGEST_LAST_EXCESS = 1e-3


def fit_tail(factors: np.ndarray, curve: str) -> tuple[float, str]:
    """The product of 100 further factors, and a sentence about it.

    Least squares of ln(f − 1) on the step k (exponential) or on ln k (Sherman's inverse power),
    over the factors above 1.
    """
    name = curve.replace("_", " ")
    steps = np.arange(1.0, len(factors) + _FURTHER_STEPS + 1)
    seen, further = np.split(steps if curve == "exponential" else np.log(steps), [len(factors)])
    rising = factors > 1
    advice = f"Give {option('tail')} as a factor."
    if rising.sum() < 2:
        raise DataError(f"a tail curve needs at least two factors above 1. {advice}")
    slope, intercept = np.polyfit(seen[rising], np.log(factors[rising] - 1), 1)
    if slope >= 0 or intercept + slope * further[-1] > np.log(_LARGEST_LAST_EXCESS):
        raise DataError(f"the factors do not die away along an {name} curve. {advice}")
    tail = float(np.prod(1 + np.exp(intercept + slope * further)))
    return tail, (
        f"The tail factor {formatting.number(tail, 5)} extends an {name} curve through the "
        f"{int(rising.sum())} factors above 1 for {_FURTHER_STEPS} more steps."
    )
