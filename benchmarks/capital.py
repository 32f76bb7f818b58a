"""One-year capital against the time that NumPy takes only to draw its claims, and against PAL.

PAL is used where it is installed: here, or in the Python that `PAL_PYTHON` names.
"""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import Row, at_most, best_times

YEARS, LINES, RATE, SHAPE = 1_000_000, 3, 20, 2.5
RETENTION, LIMIT, MEAN, CV, CORRELATION = 5.0, 20.0, 60.0, 0.1, 0.25


def _ours(lines: int = LINES, years: int = YEARS) -> float:
    import ruinlab

    line = {
        "premium": 110,
        "attritional": {"mean": MEAN, "cv": CV},
        "claims": {"law": "pareto", "shape": SHAPE, "minimum": 1},
        "arrivals": {"rate": RATE},
        "reinsurance": [
            {"kind": "excess_of_loss", "retention": RETENTION, "limit": LIMIT, "premium": 2}
        ],
    }
    tables = {
        "lines": [{"name": f"Line {k}", **line} for k in range(lines)],
        "dependence": {"correlation": CORRELATION},
        "position": {"u": 100},
    }
    found = ruinlab.capital(ruinlab.Study.model_validate(tables), years=years).to_dict()
    return float(found["tail_value_at_risk"]["value"]) + lines * 108


def _pal(years: int = YEARS) -> float:
    from pal import config, copulas, distributions
    from pal.contracts import XoL
    from pal.frequency_severity import FrequencySeverityModel

    config.n_sims, sigma = years, np.log1p(CV**2) ** 0.5
    small = distributions.LogNormal(np.log(MEAN) - sigma**2 / 2, sigma)
    lines: list[Any] = [small.generate() for _ in range(LINES)]
    copulas.GaussianCopula(np.where(np.eye(LINES), 1, CORRELATION).tolist()).apply(lines)
    for k in range(LINES):
        model = FrequencySeverityModel(distributions.Poisson(RATE), distributions.Pareto(SHAPE, 1))
        claims = model.generate()
        paid = XoL("layer", LIMIT, RETENTION, premium=2).apply(claims).recoveries
        lines[k] = (lines[k] + claims.aggregate() - paid.aggregate()).values
    total = np.sum(lines, axis=0)
    worst = total >= np.quantile(total, 0.99)
    np.quantile([total, *lines], 0.995, axis=1)
    return float(sum(line[worst].mean() for line in lines))


def _in_own_process(python: str, name: str) -> list[float] | None:
    """Seconds, peak megabytes, and the TVaR of the net claims."""
    done = subprocess.run([python, "-m", "benchmarks.capital", name], capture_output=True)
    if done.returncode and b"No module named 'pal'" in done.stderr:
        return None
    done.check_returncode()
    return [float(figure) for figure in done.stdout.split()[-3:]]


def _numpy() -> None:
    random = np.random.default_rng(1)
    for _ in range(LINES * RATE):
        random.pareto(SHAPE, YEARS)


def _against_pal() -> Iterator[Row]:
    _in_own_process(sys.executable, "ours")  # Compiling takes memory too, but only once.
    seconds, peak, tail = _in_own_process(sys.executable, "ours") or []
    yield at_most("capital: peak memory", peak, 300, " MB")
    if (pal := _in_own_process(os.environ.get("PAL_PYTHON", sys.executable), "pal")) is None:
        yield Row("capital against PAL", "PAL is not installed", "", True)
        return
    speed, gap = pal[0] / seconds, abs(tail / pal[2] - 1)
    words = f"capital: times as fast as PAL, which took {pal[1]:,.0f} MB"
    yield Row(words, f"{speed:.1f}", "at least 3.5", speed >= 3.5)
    yield at_most("capital: TVaR's difference from PAL's", 100 * gap, 3, "%")


def measure() -> Iterator[Row]:
    yield from _against_pal()
    _ours(years=1000)
    floor, ours, tenth = best_times(_numpy, _ours, lambda: _ours(years=YEARS // 10), repeats=2)
    yield at_most("capital of 1,000,000 years, over NumPy's 60 million draws", ours / floor, 1.2)
    yield at_most("capital: ten times the years, over the time", ours / tenth, 11)
    few, many = best_times(lambda: _ours(2, 200_000), lambda: _ours(20, 200_000), repeats=2)
    yield at_most("capital: ten times the lines, over the time", many / few, 11)


if __name__ == "__main__":
    run = {"ours": _ours, "pal": _pal}[sys.argv[1]]
    run(years=1000)
    began, answer = time.perf_counter(), run()
    # Linux's own count: that of `getrusage` starts from the parent's peak.
    [kibibytes] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    print(time.perf_counter() - began, int(kibibytes) * 1024 / 1e6, answer)
