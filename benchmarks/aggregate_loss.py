"""Against the PyPI package `aggregate` on its defaults: a heavy-tailed year, and ruin.

The year has Poisson(3) lognormal claims of σ = 2. Each side is timed from the model to four VaRs
and four TVaRs. The package is in the `benchmark` dependency group.
"""

import logging
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import ruinlab
from benchmarks.kernel import cube_study
from benchmarks.timing import Row, at_most, best_times
from ruinlab.compound import aggregate_loss
from ruinlab.model import Arrivals, Lognormal, RiskModel

LEVELS = (0.5, 0.95, 0.99, 0.995)
# VaR, then TVaR: computed without either program, and good to 2 parts in 100,000.
REFERENCE = np.array([315958, 4122720, 12307900, 18762900, 2109900, 10755800, 27422800, 39875200])
CLAIMS_A_PATH = 1_000
THEIR_PATHS, OUR_PATHS = 10_000, 100_000


def _our_year() -> list[float]:
    loss = aggregate_loss(RiskModel(Lognormal(mu=np.log(50_000), sigma=2), Arrivals(rate=3)))
    measures = loss.value_at_risk, loss.tail_value_at_risk
    return [measure(level).value for measure in measures for level in LEVELS]


def _their_year(build: Any) -> list[float]:
    year = build("agg Year 3 claims sev 50000 * lognorm 2 poisson")
    return [float(measure(level)) for measure in (year.q, year.tvar) for level in LEVELS]


def _year_rows(build: Any) -> Iterator[Row]:
    errors = np.abs(np.array([_our_year(), _their_year(build)]) / REFERENCE - 1)
    for name, part in (("VaR", errors[:, : len(LEVELS)]), ("TVaR", errors[:, len(LEVELS) :])):
        ours = part[0].max()
        theirs = ", ".join(f"{e:.1%} at {p:g}" for e, p in zip(part[1], LEVELS, strict=True))
        value = f"{ours:.4%} (`aggregate`: {theirs})"
        yield Row(f"largest error in a heavy-tailed {name}", value, "at most 0.05%", ours <= 5e-4)
    our_time, their_time = best_times(_our_year, lambda: _their_year(build), repeats=5)
    yield at_most("time for them, over that of `aggregate`", our_time / their_time, 1)


def _ruin_row(build: Any) -> Row:
    """Theirs answers one cell, and ours the whole cube. Their set-up is not counted."""
    book = build("agg Book 100 claims sev expon poisson")
    study = cube_study(CLAIMS_A_PATH, OUR_PATHS)

    def their_paths(paths: int) -> object:
        # Their public entries to this simulation also draw or tabulate, which would slow it.
        return book._ruin_paths(0.1, 20, n_sims=paths, n_plot=1, n_steps=CLAIMS_A_PATH)

    ours, theirs, set_up = best_times(
        lambda: ruinlab.simulate(study), lambda: their_paths(THEIR_PATHS), lambda: their_paths(1)
    )
    our_rate = OUR_PATHS * CLAIMS_A_PATH / ours
    their_rate = THEIR_PATHS * CLAIMS_A_PATH / (theirs - set_up)
    ratio = our_rate / their_rate
    value = f"{ratio:.1f} ({our_rate / 1e6:.0f} against {their_rate / 1e6:.1f} million)"
    return Row(
        "claims a second, over `aggregate`'s ruin simulation", value, "at least 10", ratio >= 10
    )


def measure() -> Iterator[Row]:
    try:
        from aggregate import build
    except ModuleNotFoundError:
        yield Row("against `aggregate`", "not installed", "uv sync --group benchmark", False)
        return
    logging.getLogger("aggregate").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        rows = [*_year_rows(build), _ruin_row(build)]
    yield from rows
