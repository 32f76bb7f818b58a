"""The pages that sign a user in and out: by a file of hashed passwords, or by Panel's OAuth."""

import asyncio
import secrets
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import panel as pn
from cryptography.fernet import Fernet
from jinja2 import Template
from panel.auth import AUTH_PROVIDERS
from panel.util import decode_token
from tornado.web import HTTPError, RequestHandler

from ruinlab.errors import RuinlabError
from ruinlab_dashboard.access import passwords
from ruinlab_dashboard.access.gate import Gate, cookie_options

_PAGE = Path(__file__).with_name("sign_in.html")
_TOKENS = ("access_token", "id_token", "refresh_token")
_NOBODY = "unknown"
# One hash at a time: each takes 64 MB, and anyone may ask for one.
_HASHING = ThreadPoolExecutor(1, "passwords")


def by_password(file: Path, rights: Path | None) -> dict[str, Any]:
    """The options of Panel's server that ask for a name and password in `file`."""
    if not passwords.read_users(file):
        raise RuinlabError(f"{file} has no users. Add one with `ruinlab password {file} NAME`.")
    return _options(Gate((_PasswordLogin, _Logout), file, rights))


def by_oauth(provider: str, rights: Path | None) -> dict[str, Any]:
    """The options for one of Panel's OAuth providers, which PANEL_OAUTH_* variables describe."""
    known = sorted(set(AUTH_PROVIDERS) - {"pam", "password"})
    if provider not in known:
        raise RuinlabError(f"--oauth is {provider!r}. Choose one of {', '.join(known)}.")
    if not pn.config.oauth_key or not (pn.config.oauth_secret or provider == "auth_code"):
        raise RuinlabError("--oauth needs PANEL_OAUTH_KEY and PANEL_OAUTH_SECRET to be set.")
    if pn.config.oauth_optional or pn.config.oauth_guest_endpoints:
        raise RuinlabError(
            "PANEL_OAUTH_OPTIONAL and PANEL_OAUTH_GUEST_ENDPOINTS would let guests in. Unset them."
        )
    try:
        key = pn.config.oauth_encryption_key
        pn.state.encryption = Fernet(key) if key else None
    except ValueError:
        raise RuinlabError(
            "PANEL_OAUTH_ENCRYPTION must be 32 bytes in URL-safe base64. `panel oauth-secret` "
            "prints such a key."
        ) from None
    login = type("Login", (_OAuthLogin, AUTH_PROVIDERS[provider]), {})
    return _options(Gate((login, _Logout), None, rights, pn.config.oauth_expiry))


def _options(gate: Gate) -> dict[str, Any]:
    secret = pn.config.cookie_secret or secrets.token_urlsafe(32)
    return {"auth_provider": gate, "cookie_secret": secret}


class _SignInPage(RequestHandler):
    application: Any

    @property
    def gate(self) -> Gate:
        return self.application.auth_provider

    def show(self, status: int = 200, **values: object) -> None:
        self.set_status(status)
        self.write(Template(_PAGE.read_text(encoding="utf-8")).render(values))


class _Logout(_SignInPage):
    def get(self) -> None:
        self.gate.sign_out(self)
        for token in _TOKENS:
            self.clear_cookie(token, path=cookie_options(self)["path"])
        self.show()


class _PasswordLogin(_SignInPage):
    def get(self) -> None:
        earlier = self.gate.sign_in_of(self)
        self.show(asking=True, error=earlier and self.gate.refusal(earlier))

    async def post(self) -> None:
        name = self.get_body_argument("username", "")
        password = self.get_body_argument("password", "", strip=False)
        if not self.gate.may_try(self.request.remote_ip or ""):
            self.show(429, asking=True, name=name, error="Too many tries. Wait a minute.")
        elif await self._is_right(name, password):
            self.gate.excuse_try(self.request.remote_ip or "")
            try:
                self.gate.admit(self, name, {})
                self.redirect(self._destination())
            except RuinlabError as error:
                self.gate.refuse(self, name, str(error))
                self.show(403, asking=True, name=name, error=error)

    async def _is_right(self, name: str, password: str) -> bool:
        """If not, shows why."""
        file, known, reason = self.gate.passwords, False, "The name or the password is wrong."
        assert file is not None
        try:
            if await asyncio.wrap_future(_HASHING.submit(passwords.is_right, file, name, password)):
                return True
            known = name in passwords.read_users(file)
        except RuinlabError as error:
            reason = str(self.gate.out_of_order(error))
        # What is no user's name may be a password in the wrong field.
        self.gate.refuse(self, name if known else _NOBODY, reason)
        self.show(401, asking=True, name=name, error=reason)
        return False

    def _destination(self) -> str:
        """The one page, at the view that a link asked for: never another site."""
        home = f"{self.application.prefix}/"
        _, mark, query = self.get_query_argument("next", "").partition("?")
        return home + mark + query if query.isprintable() else home


class _OAuthLogin(_SignInPage):
    """Goes before one of Panel's handlers, which speaks to the provider."""

    _login_endpoint = Gate.login_url

    def initialize(self) -> None:
        self._received: dict[str, Any] = {}

    @property
    def _redirect_uri(self) -> str:
        own = f"{self.request.protocol}://{self.request.host}{self.application.prefix}"
        return pn.config.oauth_redirect_uri or own + Gate.login_url

    async def get(self) -> None:
        # With PKCE, Panel would answer a provider's refusal by asking again, without end.
        if error := self.get_argument("error", ""):
            raise HTTPError(401, "%s", self.get_argument("error_description", error))
        await super().get()  # type: ignore[misc]

    def set_secure_cookie(self, name: str, value: Any, *args: Any, **options: Any) -> None:
        """Panel hands over what the provider sent only by making cookies of it."""
        if name in ("user", "oauth_expiry", *_TOKENS):
            self._received[name] = value
        else:
            self.set_signed_cookie(name, value, *args, **options)

    async def get_authenticated_user(self, *args: Any, **options: Any) -> str | None:
        if (name := await super().get_authenticated_user(*args, **options)) is None:  # type: ignore[misc]
            return None
        sent, key = self._received["id_token"], pn.state.encryption
        try:
            self.gate.admit(self, name, decode_token(key.decrypt(sent).decode() if key else sent))
        except RuinlabError as error:
            raise HTTPError(403, "%s", str(error)) from error
        # Nothing here needs the tokens, so no browser gets them in the clear.
        for token in self._received.keys() & _TOKENS if key else ():
            days = pn.config.oauth_expiry
            self.set_signed_cookie(token, self._received[token], days, **cookie_options(self))
        return name

    def write_error(self, status_code: int, **details: Any) -> None:
        error, name = details["exc_info"][1], self._received.get("user")
        if not isinstance(error, HTTPError):
            reason = "The server got no usable answer from the provider. Tell an administrator."
        else:
            reason = (error.get_message() or error.reason or "It gave no reason")[:300]
            reason = reason if name else f"The sign-in at the provider failed: {reason}"
        # Anyone can make a nameless sign-in fail, and must not fill the record that way.
        if name or self.gate.may_try(self.request.remote_ip or ""):
            self.gate.refuse(self, name or _NOBODY, reason)
        self.show(status_code, error=reason)
