"""Writes the demos' files, all of them invented."""

import numpy as np

from ruinlab.demos import FOLDER


def fire_claims() -> str:
    """Ten years of claims, with a Pareto tail."""
    generator = np.random.default_rng(2016)
    count = generator.poisson(1200)
    days = np.datetime64("2016-01-01") + np.sort(generator.integers(0, 3653, count))
    ordinary = generator.lognormal(-1.2, 0.8, count)
    large = 1.0 + generator.pareto(1.8, count)
    amounts = np.where(generator.random(count) < 0.12, large, ordinary)
    rows = (f"{day},{amount:.4f}\n" for day, amount in zip(days, amounts, strict=True))
    return "date,generated_loss\n" + "".join(rows)


def liability_triangle() -> str:
    """Cumulative paid claims. Increments are gamma, with variance in step with the mean."""
    generator, dispersion = np.random.default_rng(2016), 0.14
    shares = np.array([0.10, 0.19, 0.20, 0.16, 0.12, 0.09, 0.06, 0.04, 0.025, 0.015])
    lines = [f"accident year,premium,{','.join(str(12 * age) for age in range(1, 11))}"]
    for place in range(10):
        premium = round(31 * 1.03**place, 1)
        paid = generator.gamma(0.62 * premium * shares[: 10 - place] / dispersion, dispersion)
        lines.append(
            ",".join([str(2016 + place), str(premium), *map("{:.4f}".format, paid.cumsum())])
        )
    return "\n".join(lines) + "\n"


def windstorm_events() -> str:
    """An event loss table in RMS's layout, in which the larger storms are the rarer."""
    generator = np.random.default_rng(2016)
    means = np.geomspace(0.8, 160, 60) * generator.lognormal(0, 0.1, 60)
    rates = 0.1 * means**-1.1 * generator.lognormal(0, 0.3, 60)
    rows = (
        f"{7001 + k},{rate:.4g},{m:.4g},{0.3 * m:.4g},{0.15 * m:.4g},{600 + 9 * m:.0f}\n"
        for k, (rate, m) in enumerate(zip(rates, means, strict=True))
    )
    return "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE\n" + "".join(rows)


FILES = {
    "fire-claims.csv": fire_claims,
    "liability-paid.csv": liability_triangle,
    "windstorm-events.csv": windstorm_events,
}

if __name__ == "__main__":
    for name, generate in FILES.items():
        (FOLDER / name).write_text(generate())
