"""Files to and from the visitor. Both travel over the page's own socket, behind its sign-in."""

import io
import re
from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import Any

import panel_material_ui as pmui

MAX_UPLOAD = 200 * 2**20


def safe_filename(name: str) -> str:
    """A name that is one plain file on any system, whatever the user called the study."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[-120:] or "ruinlab"


def download(
    label: str, filename: str | Callable[[], str], content: Callable[[], bytes | str], **more: Any
) -> pmui.FileDownload:
    """A button that saves `content()`, which is made only when it is pressed."""

    def name() -> str:
        return safe_filename(filename if isinstance(filename, str) else filename())

    def make() -> io.BytesIO:
        widget.filename = name()
        made = content()
        return io.BytesIO(made.encode() if isinstance(made, str) else made)

    look = {"variant": "text", "size": "small", "margin": 0, **more}
    first_name = name() if isinstance(filename, str) else "ruinlab"
    widget = pmui.FileDownload(label=label, filename=first_name, callback=make, **look)
    return widget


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
    widget.param.watch(arrive, "value")
    return widget
