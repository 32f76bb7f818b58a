"""The page in a real browser, beside a bare Panel page: opening, a drag, another page, a Run."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.timing import Row, at_most
from ruinlab.demos import FIRST, demo_files
from ruinlab_dashboard.pages import PAGES

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from visiting import Server, Visit, answers, eventually, free_port, launch_chromium

BOXES = [((0.02 + 0.02 * k, 10 + 3 * k), (0.15 + 0.03 * k, 50 + 5 * k)) for k in range(7)]

_PLOTS = [
    f"ruin-{name}" for name in ("surface", "paths", "slice", "time", "deficit", "convergence")
]
_TIMER = Path(__file__).with_suffix(".js")
_OPENINGS = 3


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server, _bare_page() as bare:
        company, line = (stored_demo(server, name) for name in (_company_demo(), FIRST))
        with sync_playwright() as playwright:
            browser = launch_chromium(playwright)
            opening, visit = _opened(browser, bare)
            drag = _drags(visit, ["ruin-slice"])
            visit.close()

            ours, visit = _opened(browser, server.url)
            rows = [_beside("address to the surface painted", ours, opening, 1.5)]
            visit.sees("self-checks")
            rows.append(_beside("drag to all plots painted", _drags(visit, _PLOTS), drag, 1.3))
            visit.open(run=company).sees("What ruins us")
            ours = _drags(visit, [*_PLOTS, "ruin-causes"])
            rows.append(_beside("the same for the demo company", ours, drag, 1.3))

            turns = {page: _turned(visit, line, page) for page in list(PAGES)[1:]}
            slowest = max(turns, key=turns.get)
            name = f"first click on another page to it painted; the slowest, {slowest}"
            rows.append(_beside(name, turns[slowest], opening, 1))
            rows += _running(visit.open(run=line))
            assert not visit.problems, visit.problems
    yield from rows


def stored_demo(server: Server, name: str = FIRST) -> str:
    """Runs a demo into the server's store, and gives the run's id."""
    run = ["run", demo_files()[name], "--store", server.store, "--workers", "1", "--json"]
    command = [sys.executable, "-c", "from ruinlab.cli import main; main()", *run]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["run"]


def _company_demo() -> str:
    return next(name for name, file in demo_files().items() if "[[lines]]" in file.read_text())


@contextmanager
def _bare_page() -> Iterator[str]:
    port, page = free_port(), Path(__file__).with_name("bare_page.py")
    options = [
        f"--port={port}",
        "--address=127.0.0.1",
        f"--allow-websocket-origin=127.0.0.1:{port}",
    ]
    command = [sys.executable, "-m", "panel", "serve", page, *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: answers(f"http://127.0.0.1:{port}/{page.stem}"))
            yield f"http://127.0.0.1:{port}/{page.stem}"
        finally:
            process.terminate()


def _beside(name: str, ours: float, bare: float, most: float) -> Row:
    return at_most(f"{name} ({ours:.2f} s), over the bare page's ({bare:.2f} s)", ours / bare, most)


def _opened(browser: object, url: str) -> tuple[float, Visit]:
    """The median for a window with an empty cache, and the last such window."""
    seconds, visit = [], None
    for _ in range(_OPENINGS):
        if visit:
            visit.page.wait_for_timeout(2000)
            visit.close()
        visit = Visit(browser, url, (1366, 768))
        visit.page.add_init_script(path=_TIMER)
        visit.page.goto(url, wait_until="commit")
        seconds.append(visit.page.evaluate("timing.opened('ruin-surface')"))
    return statistics.median(seconds), visit


def _timed(visit: Visit, timing: str, gesture: Callable[[], object]) -> float:
    visit.page.wait_for_timeout(700)
    visit.page.evaluate(f"() => {{ window.seconds = timing.{timing} }}")
    gesture()
    return visit.page.evaluate("seconds")


def _drags(visit: Visit, plots: list[str]) -> float:
    """Over the same parts of the surface, whatever its axes."""
    visit.page.evaluate(f"Promise.all({plots}.map(timing.opened))")
    ends = "['x', 'y'].map((a) => timing.plots('ruin-surface')[0].model[`${a}_range`].end)"
    right, top = visit.page.evaluate(ends)
    boxes = [[(x * right / 0.5, y * top / 150) for x, y in box] for box in BOXES]
    drags = [lambda box=box: visit.drag(".ruin-surface", *box) for box in boxes]
    return statistics.median(_timed(visit, f"redrawn({plots})", drag) for drag in drags)


def _turned(visit: Visit, run: str, page: str) -> float:
    visit.open(run=run).sees("self-checks")
    return _timed(visit, "turned('ruin-surface')", lambda: visit.go(page))


def _running(visit: Visit) -> Iterator[Row]:
    # In another window, so that what is timed here is the drag and not that run's own surfaces.
    other = Visit(visit.page.context.browser, visit.url).open(visit.page.url)
    other.type("Paths", 30_000_000)
    other.press("Run")
    other.press("Start")
    other.sees("paths so far")
    running = other.page.url
    other.close()
    yield at_most("a drag while a run fills both cores", _drags(visit, _PLOTS), 0.6, " s")
    visit.open(running).press("Cancel")
    visit.sees("Cancelled")
