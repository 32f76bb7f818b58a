"""Fifty visitors who each brush every five seconds, and what they leave behind."""

import asyncio
import itertools
import json
import re
import statistics
import tempfile
import time
from collections.abc import Iterator

import psutil
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from benchmarks.page import BOXES, Server, stored_demo
from benchmarks.timing import Row, at_most

VISITORS, BRUSHES, SECONDS_BETWEEN_BRUSHES = 50, 5, 5
SECONDS_TO_FORGET = 40  # Bokeh drops a session at most 32 s after its socket closes


def measure() -> Iterator[Row]:
    """Python keeps freed memory for reuse, so what shows a leak is growth in a second wave."""
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        stored_demo(server)
        process, sizes, waits = psutil.Process(server.process.pid), [], []
        for visitors in (VISITORS, VISITORS // 5):
            waits.append(asyncio.run(wave(server.url, visitors)))
            sizes.append(process.memory_info().rss / 1e6)
            if len(sizes) == 1:
                time.sleep(SECONDS_TO_FORGET)
        assert "Traceback" not in server.log(), server.log()
    slow = statistics.quantiles(waits[0], n=20)[-1]
    yield at_most(f"{VISITORS} visitors brushing, 95% answered within", slow, 1, " s")
    yield Row(
        "server memory with them, and with ten more after they left",
        "{:.0f}, {:.0f} MB".format(*sizes),
        "the ten add under 5%",
        sizes[1] < 1.05 * sizes[0],
    )


async def wave(url: str, count: int) -> list[float]:
    arriving = []
    for _ in range(count):
        arriving.append(asyncio.create_task((await _SocketVisitor.arrive(url)).settle()))
    visitors, spread = await asyncio.gather(*arriving), SECONDS_BETWEEN_BRUSHES / count
    waits = await asyncio.gather(*(one.brush(k * spread) for k, one in enumerate(visitors)))
    return list(itertools.chain(*waits))


class _SocketVisitor:
    """Speaks Bokeh's protocol and draws nothing: fifty browsers would measure this machine."""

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

    async def settle(self) -> "_SocketVisitor":
        """The rest of the page comes unasked to a visitor who reports no paint."""
        await self._hear("self-checks")
        return self

    async def brush(self, delay: float) -> list[float]:
        await asyncio.sleep(delay)
        waits = []
        for (x0, y0), (x1, y1) in BOXES[:BRUSHES]:
            start = time.perf_counter()
            box = [["type", "rect"], ["x0", x0], ["x1", x1], ["y0", y0], ["y1", y1]]
            geometry = ["geometry", {"type": "map", "entries": box}]
            await self._event(
                "selectiongeometry", [["model", {"id": self.surface}], geometry, ["final", True]]
            )
            await self._hear("The marked cell", "of ruin in")  # the first words, and the last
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

    async def _hear(self, *awaited: str) -> str:
        while awaited:
            message = await asyncio.wait_for(self.socket.read_message(), 120)
            assert message is not None, "the server closed the socket"
            awaited = tuple(w for w in awaited if not (isinstance(message, str) and w in message))
        return message


def _surface_id(node: object) -> str | None:
    if isinstance(node, dict) and "ruin-surface" in node.get("attributes", {}).get(
        "css_classes", ()
    ):
        return node["id"]
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return next(filter(None, map(_surface_id, children)), None)
