"""An invented triangle of paid claims, with premiums, for trying the Reserves page."""

import numpy as np

_PAID_SHARES = np.array([0.27, 0.31, 0.17, 0.10, 0.06, 0.04, 0.023, 0.014, 0.008, 0.005])
_LOSS_RATIO, _DISPERSION = 0.63, 110


def generated_triangle() -> bytes:
    """Cumulative and wide, as CSV. Increments are gamma, with variance in step with the mean."""
    generator = np.random.default_rng(2016)
    count = len(_PAID_SHARES)
    lines = [f"accident year,premium,{','.join(str(12 * age) for age in range(1, count + 1))}"]
    for place in range(count):
        premium = round(90_000 * 1.04**place, -2)
        means = premium * _LOSS_RATIO * _PAID_SHARES[: count - place]
        paid = generator.gamma(means / _DISPERSION, _DISPERSION).cumsum()
        lines.append(",".join(f"{cell:.0f}" for cell in (2016 + place, premium, *paid)))
    return "\n".join(lines).encode()
