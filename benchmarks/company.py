"""A company's surface on one core: against the cube of 100 claims a path, and as the work grows.

The company is the tests' whole one: four lines with treaties, reserves, an event table, Student's
copula and interest, over 5 years. It has 40 θ from 0 to 0.5, and 100 u from the ruin level to 200.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import ruinlab
from benchmarks.kernel import cube_study
from benchmarks.timing import Row, at_most, best_times

PATHS = 100_000
_CASES = Path(__file__).parents[1] / "tests" / "simulation" / "companies_computed_elsewhere.json"


def _company(folder: Path, paths: int, plan: bool = False, copies: int = 1) -> Callable[[], object]:
    cases = json.loads(_CASES.read_text())
    tables, events = cases["cases"][-1]["study"], folder / "events.csv"
    rows = [f"{k},{r},{m},{0.6 * m},0,{12 * m}" for k, (r, m) in enumerate(cases["events"])]
    events.write_text("\n".join(["EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE", *rows]))
    tables["lines"][-1]["claims"]["file"] = str(events)
    if copies > 1:
        lines = copies * tables["lines"]
        tables["lines"] = [{**line, "name": f"Line {k}"} for k, line in enumerate(lines)]
        tables["dependence"]["correlation"] = 0.25
    grid = {
        "theta": {"start": 0, "stop": 0.5, "num": 40},
        "u": {"start": 10, "stop": 200 * copies, "num": 100},
        "horizon": 5,
        "times": 50,
    }
    changes = {"grid": grid, "simulation": {"paths": paths}, "plan": tables["plan"] if plan else {}}
    return partial(ruinlab.simulate, ruinlab.Study.model_validate(tables | changes))


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        company = partial(_company, Path(folder))
        cube, plain, paying, few, fewer_but_wide = best_times(
            partial(ruinlab.simulate, cube_study(100, PATHS)),
            company(PATHS),
            company(PATHS, plan=True),
            company(PATHS // 10),
            company(PATHS // 10, copies=10),
        )
    yield at_most("a company's surface over the cube of 100 claims a path", plain / cube, 6)
    yield at_most("the same with growth, tax and dividends", paying / cube, 20)
    yield at_most("a company, ten times the paths: time", plain / few, 11)
    yield at_most("a company, ten times the lines (40): time", fewer_but_wide / few, 11)
