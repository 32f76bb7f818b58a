"""The Surface page in a real browser: a drag, a Run, and ten visitors at once."""

import asyncio
import itertools
import json
import re
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from benchmarks.timing import Row, at_most

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from visiting import Server, Visit, launch_chromium

PLOTS = [f"ruin-{name}" for name in ("surface", "paths", "slice", "time", "deficit", "convergence")]
VISITORS, BRUSHES, SECONDS_BETWEEN_BRUSHES = 10, 8, 5
SECONDS_TO_FORGET = 40  # Bokeh drops a session at most 32 s after its socket closes

_TIMER = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_BOXES = [((0.02 + 0.02 * k, 10 + 3 * k), (0.15 + 0.03 * k, 50 + 5 * k)) for k in range(9)]


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        with sync_playwright() as playwright:
            visit = Visit(launch_chromium(playwright), server.url).open()
            visit.sees("paths in run")
            rows = list(_one_visitor(visit))
            assert not visit.problems, visit.problems
        yield from rows
        yield from _ten_visitors(server)


def _one_visitor(visit: Visit) -> Iterator[Row]:
    yield at_most("drag to all plots drawn, median", _drags(visit), 0.3, " s")
    firsts = []
    for seed in (2, 3, 4):
        visit.type("Seed", seed)
        visit.sees("before your changes")
        firsts.append(_timed(visit, PLOTS[:1], lambda: visit.press("Run")))
        visit.page.get_by_role("button", name="More paths").wait_for()
    yield at_most("Run to a first surface, median", statistics.median(firsts), 1, " s")

    # In another window, so that what is timed here is the drag and not that run's own surfaces.
    other = Visit(visit.page.context.browser, visit.url).open()
    other.type("Paths", 30_000_000)
    other.press("Run")
    other.press("Start")
    other.sees("paths so far")
    running = other.page.url
    other.close()
    yield at_most("the same drag while a run fills both cores", _drags(visit), 0.6, " s")
    visit.open(running).press("Cancel")
    visit.sees("Cancelled")


def _drags(visit: Visit) -> float:
    drags = [lambda box=box: visit.drag(".ruin-surface", *box) for box in _BOXES]
    return statistics.median(_timed(visit, PLOTS, drag) for drag in drags)


def _timed(visit: Visit, plots: list[str], gesture) -> float:
    visit.page.wait_for_timeout(700)
    visit.page.evaluate(_TIMER, plots)
    gesture()
    return visit.page.wait_for_function("timing()", polling=100).json_value()


def _ten_visitors(server: Server) -> Iterator[Row]:
    """Python keeps freed memory for reuse, so what shows a leak is growth in a second wave."""
    process = psutil.Process(server.process.pid)
    waits, sizes = [], []
    for _ in range(2):
        time.sleep(SECONDS_TO_FORGET)
        sizes.append(process.memory_info().rss / 1e6)
        waits += asyncio.run(_wave(server.url))
    time.sleep(SECONDS_TO_FORGET)
    before, first, second = *sizes, process.memory_info().rss / 1e6
    assert "Traceback" not in server.log(), server.log()
    slow = statistics.quantiles(waits, n=20)[-1]
    yield at_most(f"{VISITORS} visitors brushing, 95% answered within", slow, 1, " s")
    yield Row(
        "server memory before, and after each of two such waves has left",
        f"{before:.0f}, {first:.0f}, {second:.0f} MB",
        "the second adds under 5%",
        second < 1.05 * first,
    )


async def _wave(url: str) -> list[float]:
    visitors = [await _SocketVisitor.arrive(url) for _ in range(VISITORS)]
    spread = SECONDS_BETWEEN_BRUSHES / VISITORS
    waits = await asyncio.gather(*(one.brush(k * spread) for k, one in enumerate(visitors)))
    return list(itertools.chain(*waits))


class _SocketVisitor:
    """Speaks Bokeh's protocol and draws nothing: ten browsers would measure this machine."""

    @classmethod
    async def arrive(cls, url: str) -> "_SocketVisitor":
        self = cls()
        page = (await AsyncHTTPClient().fetch(url, request_timeout=120)).body.decode()
        token = re.search(r'"token":\s*"([^"]+)"', page)[1]
        self.socket = await websocket_connect(
            url.replace("http", "ws", 1) + "ws", subprotocols=["bokeh", token]
        )
        await self._hear("ACK")
        await self._say("PULL-DOC-REQ", {})
        self.surface = _surface_id(json.loads(await self._hear("ruin-surface")))
        await self._event("document_ready", [])
        return self

    async def brush(self, delay: float) -> list[float]:
        await asyncio.sleep(delay)
        waits = []
        for (x0, y0), (x1, y1) in _BOXES[:BRUSHES]:
            start = time.perf_counter()
            box = [["type", "rect"], ["x0", x0], ["x1", x1], ["y0", y0], ["y1", y1]]
            geometry = ["geometry", {"type": "map", "entries": box}]
            await self._event(
                "selectiongeometry", [["model", {"id": self.surface}], geometry, ["final", True]]
            )
            await self._hear("The marked cell")
            waits.append(time.perf_counter() - start)
            await asyncio.sleep(SECONDS_BETWEEN_BRUSHES - waits[-1])
        self.socket.close()
        return waits

    async def _event(self, name: str, entries: list) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        await self._say("PATCH-DOC", {"events": [sent]})

    async def _say(self, kind: str, content: dict) -> None:
        for part in ({"msgid": str(time.time_ns()), "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def _hear(self, words: str) -> str:
        while True:
            message = await asyncio.wait_for(self.socket.read_message(), 60)
            assert message is not None, "the server closed the socket"
            if isinstance(message, str) and words in message:
                return message


def _surface_id(node: object) -> str | None:
    if isinstance(node, dict) and "ruin-surface" in node.get("attributes", {}).get(
        "css_classes", ()
    ):
        return node["id"]
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return next(filter(None, map(_surface_id, children)), None)
