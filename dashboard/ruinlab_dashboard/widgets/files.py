"""Files to and from the visitor. Both travel over the page's own socket, behind its sign-in."""

import re
from base64 import b64encode
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

import panel_material_ui as pmui
from panel.custom import JSComponent

from ruinlab_dashboard.session import Session

MAX_UPLOAD = 200 * 2**20
# Drawn, because an icon from a font reads as its name until the font is there.
_DOWNLOAD = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" fill="none" stroke="black" '
    'stroke-width="2.4"><path d="M12 4v11M7 10l5 5 5-5M5 20h14"/></svg>'
)


def safe_filename(name: str) -> str:
    """A name that is one plain file on any system, whatever the user called the study."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[-120:] or "ruinlab"


class FileSaver(JSComponent):
    """Hands files to the browser. FileDownload cannot fail with a message, or be sent one late."""

    _esm = Path(__file__).with_name("files.js").read_text(encoding="utf-8")

    def save(self, filename: str, content: bytes | str) -> None:
        raw = content.encode() if isinstance(content, str) else content
        self._send_msg({"name": safe_filename(filename), "base64": b64encode(raw).decode()})


def download(
    label: str,
    filename: str | Callable[[], str],
    content: Callable[[], bytes | str],
    session: Session | None = None,
    **more: Any,
) -> pmui.Button:
    """A button that saves `content()`, which is made only when it is pressed.

    With a `session` it is made off the event loop, and an error in it becomes a message.
    """
    saver = FileSaver(margin=0)

    def make_and_save() -> None:
        name = filename if isinstance(filename, str) else filename()
        if session is None:
            saver.save(name, content())
            return
        with session.reporting(session.tell_later):
            made = content()
            session.later(lambda: saver.save(name, made))

    def pressed(_: object) -> None:
        return session.in_background(make_and_save) if session else make_and_save()

    look = {"variant": "text", "size": "small", "margin": 0, "icon": _DOWNLOAD, **more}
    return pmui.Button(label=label, on_click=pressed, attached=[saver], **look)


def upload(
    label: str, received: Callable[[str, bytes], object], accept: str = "", **more: Any
) -> pmui.FileInput:
    """A button that calls `received(file name, content)`, also for the same file twice."""

    def arrive(_: object) -> None:
        if widget.value is None:
            return
        name, content = PureWindowsPath(widget.filename).name, bytes(widget.value)
        widget.clear()
        received(name, content)

    look = {"variant": "outlined", "margin": 0, "max_file_size": MAX_UPLOAD, **more}
    widget = pmui.FileInput(label=label, accept=accept or None, uploaded_label=label, **look)
    # Or its tooltip would rename it after the last file. Older releases cannot be told.
    if "aria_label" in widget.param:
        widget.aria_label = label
    widget.param.watch(arrive, "value")
    return widget
