"""Telling another system of a breach."""

import json
from dataclasses import dataclass
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from ruinlab.errors import RuinlabError
from ruinlab.store import Run
from ruinlab.store.history import breach_sentence

_SECONDS_TO_ANSWER = 10


class _NoRedirects(HTTPRedirectHandler):
    """A redirected POST would arrive as an empty GET, and pass for delivered."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


@dataclass(frozen=True)
class Webhook:
    """Such an address often holds a secret, so no message repeats it."""

    url: str

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            usable = parts.scheme in ("http", "https") and parts.hostname and not parts.username
        except ValueError:
            usable = False
        if not usable:
            raise RuinlabError("--webhook must be an http:// or https:// address, with no user.")

    def announce(self, run: Run) -> None:
        body = json.dumps(_breach(run)).encode()
        request = Request(self.url, body, {"Content-Type": "application/json"})
        try:
            build_opener(_NoRedirects).open(request, timeout=_SECONDS_TO_ANSWER).close()
        except HTTPError as error:
            error.close()
            raise _undelivered(f"it answered {error.code}") from None
        except (OSError, HTTPException, ValueError) as error:
            raise _undelivered(getattr(error, "reason", type(error).__name__)) from None


def _breach(run: Run) -> dict[str, object]:
    return {
        "text": " ".join([breach_sentence(run), *(f"Warning: {w.text}" for w in run.warnings)]),
        "warnings": run.listed["warnings"],
        "study": run.name,
        "run": run.id,
        "created": run.created.isoformat(),
        "horizon": run.horizon,
        "target": run.target,
        "psi": run.psi,
        "psi_low": run.psi_low,
        "psi_high": run.psi_high,
    }


def _undelivered(cause: object) -> RuinlabError:
    return RuinlabError(f"The run is stored, but its breach did not reach the webhook: {cause}.")
