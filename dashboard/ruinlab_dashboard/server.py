"""The web server of `ruinlab serve`: the page, sign-in, a health check, and a clean stop."""

import asyncio
import gc
import logging
import re
import signal
import sys
import warnings
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from panel.io.server import get_server
from tornado.web import ErrorHandler, RedirectHandler, RequestHandler
from tornado.websocket import WebSocketClosedError

from ruinlab.errors import RuinlabError, StoreError
from ruinlab_dashboard import services
from ruinlab_dashboard.access import hosts, sign_in
from ruinlab_dashboard.shell import build_page, warm_up

# The page asks for its icon under the prefix, and Bokeh has it only at the root.
_ICON = "static/extensions/panel/images/favicon.ico"
_SECONDS_TO_CLOSE_PAGES = 5
_COLLECTIONS_TO_A_FULL_ONE = 5000

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entrance:
    """How browsers get in."""

    address: str
    port: int
    prefix: str
    origins: tuple[str, ...]
    passwords: Path | None
    oauth: str | None
    no_sign_in: bool
    rights: Path | None = None

    def sign_in_options(self) -> dict[str, Any]:
        if sum(map(bool, (self.passwords, self.oauth, self.no_sign_in))) > 1:
            raise RuinlabError("Give only one of --passwords, --oauth and --no-sign-in.")
        reachable = hosts.reaches_beyond(self.address, self.origins)
        if self.passwords:
            return sign_in.by_password(self.passwords, self.rights)
        if self.oauth:
            return sign_in.by_oauth(self.oauth, self.rights)
        if self.rights:
            raise RuinlabError("--rights needs to know who is who: add --passwords or --oauth.")
        if reachable and not self.no_sign_in:
            raise RuinlabError(
                "Other machines could reach this server, so it needs sign-in: add --passwords "
                "FILE or --oauth PROVIDER. To let in anyone who can reach it, add --no-sign-in."
            )
        return {}


class _Health(RequestHandler):
    """200 while the store takes a write. A lost cluster is told, but no restart mends it."""

    async def get(self) -> None:
        try:
            await asyncio.to_thread(services.store().check_writable)
        except StoreError as error:
            logger.error("%s", error)
            self.set_status(503)
        store = "ok" if self.get_status() == 200 else "failed"
        cluster = services.cluster().status()
        others = {"left_out": cluster.left_out} if cluster.left_out else {}
        self.write({"store": store, "workers": cluster.workers, **others})


def run_server(entrance: Entrance, settings: services.Settings) -> None:
    """Serves until Ctrl-C or SIGTERM."""
    options = entrance.sign_in_options()
    # A browser may spell out a widget in the event that it sends. Bokeh takes the one that it has.
    warnings.filterwarnings("ignore", "reference already known")
    services.configure(replace(settings, needs_sign_in=bool(options)))
    try:
        asyncio.run(_serve(entrance, options))
    finally:
        services.stop()


async def _serve(entrance: Entrance, sign_in_options: dict[str, Any]) -> None:
    stopped, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopped.set))
    loop.set_exception_handler(_unless_visitor_left)
    server = listen(build_page, entrance, sign_in_options)
    # Started later, the cluster would stall the first visitor's page for seconds.
    services.cluster().start(wait=True)
    services.start()
    warm_up()
    # A full collection would search all the libraries, and hold every page up for 0.3 s.
    gc.freeze()
    # With fifty visitors it takes 1.4 s all the same, and finds next to nothing. Panel asks for one
    # whenever a visitor has left, so Python's own can be rare.
    gc.set_threshold(*gc.get_threshold()[:2], _COLLECTIONS_TO_A_FULL_ONE)
    server.start()
    host = "localhost" if entrance.address in ("0.0.0.0", "::") else entrance.address
    url = f"http://{host}:{server.port}{server.prefix}/"
    logger.info("The store is %s.", services.store().folder)
    print(f"ruinlab is at {url} (Ctrl-C stops it)", flush=True)
    if sys.stdout.isatty():
        loop.run_in_executor(None, webbrowser.open, url)
    await stopped.wait()
    logger.info("Stopping.")
    server.unlisten()
    # Bokeh 3.10 runs the pages' timers in threads, and they must end before the loop does.
    if hasattr(server, "stop_async"):
        with suppress(TimeoutError):
            await asyncio.wait_for(server.stop_async(), _SECONDS_TO_CLOSE_PAGES)


def _unless_visitor_left(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A window that is closed while the page writes to it is no fault."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def listen(page: Callable[[], object], entrance: Entrance, sign_in_options: dict[str, Any]) -> Any:
    """A Panel server on the running loop, bound but not yet started."""
    try:
        server = get_server(
            {"/": page},
            title="ruinlab",
            address=entrance.address,
            port=entrance.port,
            prefix=entrance.prefix,
            websocket_origin=hosts.socket_origins(
                entrance.address, entrance.port, entrance.origins
            ),
            use_xheaders=bool(entrance.origins),
            # Bokeh copies a request's cookies and headers into a token that stands in the page.
            include_cookies=[],
            include_headers=["Host"],
            extra_patterns=[
                ("/health", _Health),
                ("/favicon.ico", RedirectHandler, {"url": _ICON}),
            ],
            **sign_in_options,
        )
    except OSError as error:
        raise RuinlabError(
            f"Cannot listen on {entrance.address}, port {entrance.port}: {error.strerror}. "
            "Choose another --port or --address."
        ) from error
    if not (sign_in_options or entrance.no_sign_in):
        _refuse_other_hosts(server, entrance.address)
    return server


def _refuse_other_hosts(server: Any, address: str) -> None:
    """Or a web site whose name resolves to loopback could read the page in a visitor's browser."""
    own = "|".join(map(re.escape, ("localhost", "127.0.0.1", "[::1]", address)))
    server._tornado.add_handlers(f"(?!({own})$).*", [(".*", ErrorHandler, {"status_code": 403})])
