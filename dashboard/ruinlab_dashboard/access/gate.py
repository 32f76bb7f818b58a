"""Who is at the other end of a request or a socket, and what they may do at this moment.

A cookie says only who signed in. The password and rights files are read anew for each page, each
message on a socket and each action, so a change to them also reaches the windows that are open.
"""

import hashlib
import json
import logging
import secrets
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.server.auth_provider import AuthProvider
from panel.io.state import set_curdoc
from tornado.ioloop import IOLoop
from tornado.web import RequestHandler
from tornado.websocket import WebSocketHandler

from ruinlab.errors import RuinlabError, StoreError
from ruinlab.store import User
from ruinlab_dashboard import services
from ruinlab_dashboard.access.passwords import read_users
from ruinlab_dashboard.access.rights import read_rights

TRIES_A_MINUTE = 5
_COOKIE = "ruinlab"
_SECONDS_A_DAY = 86_400
_SECONDS_BETWEEN_CHECKS = 2
# A browser drops a cookie of over 4,096 bytes, and a provider may name hundreds of groups.
_CHARACTERS_OF_GROUPS = 2_000

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SignIn:
    name: str
    groups: Sequence[str]
    password: str
    """A digest that changes with the user's password."""
    time: float = field(default_factory=time.time)
    id: str = field(default_factory=partial(secrets.token_hex, 8))


class Gate(AuthProvider):
    login_url = "/login"
    logout_url = "/logout"
    login_handler: Any = None
    logout_handler: Any = None

    def __init__(
        self,
        handlers: tuple[type[RequestHandler], type[RequestHandler]],
        passwords: Path | None,
        rights: Path | None,
        days: float = 1,
    ) -> None:
        self.login_handler, self.logout_handler = handlers
        self.passwords, self.rights, self._days = passwords, rights, days
        self._tries: list[tuple[float, str]] = []
        self._ended: set[str] = set()
        read_rights(rights)
        super().__init__()

    def user(self, sign_in: SignIn) -> User:
        """Raises the reason, in words for the visitor, if they may not be here."""
        try:
            password = self._password(sign_in.name)
            role = read_rights(self.rights).role(sign_in.name, sign_in.groups)
        except RuinlabError as error:
            raise self.out_of_order(error) from error
        expired = time.time() - sign_in.time > self._days * _SECONDS_A_DAY
        if expired or password != sign_in.password or sign_in.id in self._ended:
            raise RuinlabError("Your sign-in has ended. Sign in again.")
        if role is None:
            raise RuinlabError(
                f"{sign_in.name} is not on the list of who may enter, by name or by group. Ask an "
                "administrator to add you."
            )
        return User(sign_in.name, role)

    def out_of_order(self, error: RuinlabError) -> RuinlabError:
        logger.error("Nobody can sign in. %s", error)
        return RuinlabError("The server cannot read its list of users. Tell an administrator.")

    def get_user(self, handler: Any) -> str | None:
        """Bokeh asks this of each request. The page finds the rights on the request."""
        if (sign_in := self.sign_in_of(handler)) is None or self.refusal(sign_in):
            return None
        handler.request.rights = partial(self.user, sign_in)
        if isinstance(handler, WebSocketHandler):
            _SocketGuard(handler, self, sign_in)
        return sign_in.name

    def sign_in_of(self, handler: RequestHandler) -> SignIn | None:
        cookie = handler.get_signed_cookie(_COOKIE, max_age_days=self._days)
        return SignIn(**json.loads(cookie)) if cookie else None

    def refusal(self, sign_in: SignIn) -> str:
        try:
            self.user(sign_in)
        except RuinlabError as error:
            return str(error)
        return ""

    def admit(self, handler: Any, name: str, claims: Mapping[str, Any]) -> None:
        """For one who has proved their name. Raises if they may not enter."""
        try:
            rights, password = read_rights(self.rights), self._password(name)
        except RuinlabError as error:
            raise self.out_of_order(error) from error
        named = claims.get(rights.groups_claim) or []
        groups = list(map(str, named if isinstance(named, list) else [named]))
        groups.sort(key=lambda group: group.casefold() not in rights.by_group)
        sizes = accumulate(len(json.dumps(group)) + 2 for group in groups)
        kept = groups[: sum(size <= _CHARACTERS_OF_GROUPS for size in sizes)]
        sign_in = SignIn(name, kept, password)
        role = self.user(sign_in).role.name.lower()
        self._record(handler, name, "sign in")
        logger.info("%r signed in from %s, as %s.", name, handler.request.remote_ip, role)
        handler.set_signed_cookie(
            _COOKIE, json.dumps(vars(sign_in)), self._days, **cookie_options(handler)
        )

    def refuse(self, handler: RequestHandler, name: str, reason: str) -> None:
        logger.warning("%r was refused from %s: %r", name, handler.request.remote_ip, reason)
        self._record(handler, name, "sign-in refused")

    def sign_out(self, handler: Any) -> None:
        """The user's other windows are signed out too."""
        if (sign_in := self.sign_in_of(handler)) and sign_in.id not in self._ended:
            self._ended.add(sign_in.id)
            self._record(handler, sign_in.name, "sign out")
        handler.clear_cookie(_COOKIE, path=cookie_options(handler)["path"])

    def may_try(self, address: str) -> bool:
        now = time.monotonic()
        self._tries = [(when, who) for when, who in self._tries if now - when < 60]
        if sum(who == address for _, who in self._tries) >= TRIES_A_MINUTE:
            return False
        self._tries.append((now, address))
        return True

    def excuse_try(self, address: str) -> None:
        """A try with the right password does not count."""
        if own := [one for one in self._tries if one[1] == address]:
            self._tries.remove(own[-1])

    def _password(self, name: str) -> str:
        hashed = read_users(self.passwords).get(name, "") if self.passwords else ""
        return hashlib.sha256(hashed.encode()).hexdigest()

    def _record(self, handler: RequestHandler, name: str, action: str) -> None:
        """A full disk must not keep the team from reading its runs."""
        try:
            services.store().audit.record(name, action, address=handler.request.remote_ip)
        except StoreError as error:
            logger.error("Not in the record: %s, %r. %s", action, name, error)


def cookie_options(handler: Any) -> dict[str, Any]:
    secure = {"secure": True} if handler.request.protocol == "https" else {}
    path = handler.application.prefix or "/"
    return {"path": path, "httponly": True, "samesite": "Lax", **secure}


class _SocketGuard:
    """Once its user may no longer be here, a window is not heard, and is sent to sign in."""

    def __init__(self, socket: Any, gate: Gate, sign_in: SignIn) -> None:
        self._socket, self._gate, self._sign_in = socket, gate, sign_in
        self._shut = False
        self._deliver, socket.on_message = socket.on_message, self._on_message
        self._open, socket.open = socket.open, self._on_open

    def _on_open(self, *args: Any, **options: Any) -> Any:
        # Not sooner: Bokeh may ask for the user in a thread, whose loop never runs.
        IOLoop.current().call_later(_SECONDS_BETWEEN_CHECKS, self._patrol)
        return self._open(*args, **options)

    def _on_message(self, message: str | bytes) -> Any:
        return self._deliver(message) if self._is_open() else None

    def _patrol(self) -> None:
        if self._socket.ws_connection and self._is_open():
            IOLoop.current().call_later(_SECONDS_BETWEEN_CHECKS, self._patrol)

    def _is_open(self) -> bool:
        if not self._shut and (reason := self._gate.refusal(self._sign_in)):
            self._shut = True
            logger.warning("A window of %r was closed: %s", self._sign_in.name, reason)
            IOLoop.current().call_later(1, self._socket.close)
            with suppress(AttributeError):  # The socket has no page yet, or no longer.
                document = self._socket.connection.session.document
                document.add_next_tick_callback(partial(_reload, document))
        return not self._shut


async def _reload(document: Any) -> None:
    with set_curdoc(document):
        pn.state.location.reload = True
