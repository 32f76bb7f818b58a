"""The address holds the view, so that a reload or a colleague finds it again."""

import base64
import hashlib
import json
import math
import zlib
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from ruinlab.analysis.ruin import Selection, Span
from ruinlab.errors import RuinlabError
from ruinlab_dashboard import services
from ruinlab_dashboard.drafts import Draft, is_draft
from ruinlab_dashboard.pages import FIRST_PAGE, PAGES
from ruinlab_dashboard.session import Session

LINKED = [
    *("page", "tab", "run", "job", "draft", "line"),
    *("selection", "horizon", "swept", "marks", "address"),
]

_OWN_KEYS = ("page", "tab", "run", "job", "line", "theta", "u", "horizon", "draft")
_SWEPT, _MARK = "at.", "mark."
# Proxies refuse headers over 8 kB, and the socket's token repeats the address, encoded again.
_LONGEST_PACKED_DRAFT = 2400
_LARGEST_DRAFT = 1_000_000


def query(session: Session) -> str:
    """The session as the part of an address after the question mark."""
    chosen, run = session.selection, session.run
    keys = {
        "page": session.page.lower() if session.page != FIRST_PAGE else None,
        "tab": session.tab,
        "run": run and run.id,
        "job": session.job and session.job.id,
        "line": session.line,
        "theta": chosen and _span_text(chosen.theta),
        "u": chosen and _span_text(chosen.u),
        "horizon": "ever" if session.horizon == math.inf else _text(session.horizon),
        **{_SWEPT + name: _text(value) for name, value in session.swept.items()},
        **{_MARK + label: _text(theta) for label, theta in session.marks.items()},
        **session.address,
        "draft": None if run and run.draft == session.draft else _packed(session.draft),
    }
    return urlencode({key: text for key, text in keys.items() if text}, safe=":")


def restore(session: Session, keys: Mapping[str, str]) -> None:
    """Sets the session from an address. What cannot be used is said, and the rest is kept."""
    session.param.update(_place(keys), line=keys.get("line", ""))
    job = services.jobs().find(keys["job"]) if "job" in keys else None
    if "run" in keys:
        session.open_run(keys["run"])
    elif job is None and (latest := services.store().latest()):
        session.open_run(latest.id)
    session.job = job
    if "job" in keys and job is None:
        session.tell("The simulation in this link is over. Its run is on the Runs page.", "stale")
    session.address = {
        key: text
        for key, text in keys.items()
        if key not in _OWN_KEYS and not key.startswith((_SWEPT, _MARK, "bokeh-"))
    }
    with session.reporting():
        session.param.update(_view(keys))
    if "draft" in keys:
        with session.reporting():
            session.draft = _unpacked(keys["draft"])


def revisit(session: Session, keys: Mapping[str, str]) -> None:
    """For Back and Forward. Within one run they move only the page: no typing is undone."""
    if "run" in keys and keys["run"] != (session.run and session.run.id):
        typed = {"draft": _unpacked(keys["draft"])} if "draft" in keys else {}
        session.open_run(keys["run"], **_place(keys), **_view(keys), **typed)
    else:
        session.param.update(_place(keys))


def _place(keys: Mapping[str, str]) -> dict[str, Any]:
    page = {name.lower(): name for name in PAGES}.get(keys.get("page", ""), FIRST_PAGE)
    return {"page": page, "tab": keys.get("tab", "")}


def _view(keys: Mapping[str, str]) -> dict[str, Any]:
    view: dict[str, Any] = {"swept": _prefixed(keys, _SWEPT), "marks": _prefixed(keys, _MARK)}
    if "theta" in keys and "u" in keys:
        view["selection"] = Selection(_span(keys["theta"], "theta"), _span(keys["u"], "u"))
    if "horizon" in keys:
        ever = keys["horizon"] == "ever"
        view["horizon"] = math.inf if ever else _number(keys["horizon"], "horizon")
    return view


def _prefixed(keys: Mapping[str, str], prefix: str) -> dict[str, float]:
    return {k.removeprefix(prefix): _number(v, k) for k, v in keys.items() if k.startswith(prefix)}


def _text(value: float | None) -> str | None:
    return None if value is None else f"{value:.12g}"


def _span_text(span: Span) -> str:
    return ":".join(f"{end:.12g}" for end in sorted(set(span)))


def _number(text: str, key: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise RuinlabError(f"The link's {key} is not a number, so this is the run's default view.")


def _span(text: str, key: str) -> Span:
    ends = [_number(end, key) for end in text.split(":", 1)]
    return min(ends), max(ends)


def _packed(draft: Draft) -> str | None:
    if not draft:
        return None
    packed = zlib.compress(json.dumps(draft, separators=(",", ":"), default=str).encode(), 9)
    text = base64.urlsafe_b64encode(packed).decode().rstrip("=")
    return text if len(text) <= _LONGEST_PACKED_DRAFT else _shelved(text)


def _unpacked(text: str) -> Draft:
    try:
        packed = base64.urlsafe_b64decode(_SHELF.get(text, text) + "===")
        draft = json.loads(zlib.decompressobj().decompress(packed, _LARGEST_DRAFT))
        if is_draft(draft):
            return draft
    except (ValueError, RecursionError, zlib.error):
        pass
    raise RuinlabError("The study typed in this link is damaged or expired: ask for its file.")


# Drafts too long for an address wait here, under a short name, until the server stops.
_SHELF: dict[str, str] = {}
_SHELF_SIZE = 256


def _shelved(text: str) -> str:
    name = hashlib.sha256(text.encode()).hexdigest()[:24]
    _SHELF[name] = text
    if len(_SHELF) > _SHELF_SIZE:
        del _SHELF[next(iter(_SHELF))]
    return name
