"""Writes the demo's claims file: ten years of invented fire claims, with a Pareto tail."""

import numpy as np

from ruinlab.demos import FOLDER


def fire_claims() -> str:
    generator = np.random.default_rng(2016)
    count = generator.poisson(1200)
    days = np.datetime64("2016-01-01") + np.sort(generator.integers(0, 3653, count))
    ordinary = generator.lognormal(-1.2, 0.8, count)
    large = 1.0 + generator.pareto(1.8, count)
    amounts = np.where(generator.random(count) < 0.12, large, ordinary)
    rows = (f"{day},{amount:.4f}\n" for day, amount in zip(days, amounts, strict=True))
    return "date,generated_loss\n" + "".join(rows)


if __name__ == "__main__":
    (FOLDER / "fire-claims.csv").write_text(fire_claims())
