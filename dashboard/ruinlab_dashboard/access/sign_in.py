"""Sign-in for pages and sockets: by a file of hashed passwords, or by Panel's OAuth."""

import asyncio
import hashlib
import logging
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.server.auth_provider import AuthProvider
from jinja2 import Template
from tornado.web import RequestHandler

from ruinlab.errors import RuinlabError
from ruinlab_dashboard.access import passwords

TRIES_A_MINUTE = 5
_DAYS_SIGNED_IN = 1
_PAGE = Path(__file__).with_name("sign_in.html")
# One hash at a time: each takes 64 MB, and anyone may ask for one.
_HASHING = ThreadPoolExecutor(1, "passwords")

logger = logging.getLogger(__name__)


def by_password(file: Path) -> dict[str, Any]:
    """The options of Panel's server that ask for a name and password in `file`."""
    if not passwords.read_users(file):
        raise RuinlabError(f"{file} has no users. Add one with `ruinlab password {file} NAME`.")
    return {"auth_provider": _PasswordProvider(file), "cookie_secret": _cookie_secret()}


def by_oauth(provider: str) -> dict[str, Any]:
    """The options for one of Panel's OAuth providers, which PANEL_OAUTH_* variables describe."""
    from panel.auth import AUTH_PROVIDERS

    known = sorted(set(AUTH_PROVIDERS) - {"pam", "password"})
    if provider not in known:
        raise RuinlabError(f"--oauth is {provider!r}. Choose one of {', '.join(known)}.")
    if not pn.config.oauth_key or not (pn.config.oauth_secret or provider == "auth_code"):
        raise RuinlabError("--oauth needs PANEL_OAUTH_KEY and PANEL_OAUTH_SECRET to be set.")
    if pn.config.oauth_optional or pn.config.oauth_guest_endpoints:
        raise RuinlabError(
            "PANEL_OAUTH_OPTIONAL and PANEL_OAUTH_GUEST_ENDPOINTS would let guests in. Unset them."
        )
    return {
        "oauth_provider": provider,
        "cookie_secret": _cookie_secret(),
        "logout_template": str(_PAGE),
        "oauth_error_template": str(_PAGE),
    }


def _cookie_secret() -> str:
    return pn.config.cookie_secret or secrets.token_urlsafe(32)


class _PasswordProvider(AuthProvider):
    """The file is read at each request: removing a user or changing a password signs them out."""

    login_url = "/login"
    logout_url = "/logout"

    def __init__(self, file: Path) -> None:
        self.file = file
        self._tries: list[tuple[float, str]] = []
        super().__init__()

    @property
    def login_handler(self) -> type[RequestHandler]:
        return _Login

    @property
    def logout_handler(self) -> type[RequestHandler]:
        return _Logout

    def get_user(self, handler: RequestHandler) -> str | None:
        name, seal = (
            (handler.get_signed_cookie(cookie, max_age_days=_DAYS_SIGNED_IN) or b"").decode()
            for cookie in ("user", "seal")
        )
        return name if seal and seal == self.seal(name) else None

    def seal(self, name: str) -> str:
        """A digest that changes with the user's password; empty for one who is not in the file."""
        try:
            hashed = passwords.read_users(self.file).get(name)
        except RuinlabError as error:
            logger.error("Nobody can sign in. %s", error)
            return ""
        return hashlib.sha256(hashed.encode()).hexdigest() if hashed else ""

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


class _SignInPage(RequestHandler):
    application: Any

    @property
    def home(self) -> str:
        return f"{self.application.prefix}/"

    def show(self, status: int = 200, **values: object) -> None:
        self.set_status(status)
        self.write(Template(_PAGE.read_text(encoding="utf-8")).render(values))


class _Login(_SignInPage):
    def get(self) -> None:
        self.show(asking=True)

    async def post(self) -> None:
        provider, address = self.application.auth_provider, self.request.remote_ip
        name = self.get_body_argument("username", "")
        password = self.get_body_argument("password", "", strip=False)
        if not provider.may_try(address):
            self.show(429, asking=True, name=name, error="Too many tries. Wait a minute.")
        elif await _is_right(provider.file, name, password):
            logger.info("%r signed in from %s.", name, address)
            provider.excuse_try(address)
            self._remember(user=name, seal=provider.seal(name))
            self.redirect(self._destination())
        else:
            logger.warning("A sign-in from %s was refused.", address)
            self.show(401, asking=True, name=name, error="The name or the password is wrong.")

    def _remember(self, **cookies: str) -> None:
        secure: dict[str, Any] = {"secure": True} if self.request.protocol == "https" else {}
        for cookie, value in cookies.items():
            self.set_signed_cookie(
                cookie,
                value,
                _DAYS_SIGNED_IN,
                path=self.home,
                httponly=True,
                samesite="Lax",
                **secure,
            )

    def _destination(self) -> str:
        """The one page, at the view that a link asked for: never another site."""
        _, mark, query = self.get_query_argument("next", "").partition("?")
        return self.home + mark + query if query.isprintable() else self.home


class _Logout(_SignInPage):
    def get(self) -> None:
        self.clear_cookie("user", path=self.home)
        self.clear_cookie("seal", path=self.home)
        self.show()


async def _is_right(file: Path, name: str, password: str) -> bool:
    try:
        return await asyncio.wrap_future(_HASHING.submit(passwords.is_right, file, name, password))
    except RuinlabError as error:
        logger.error("Nobody can sign in. %s", error)
        return False
