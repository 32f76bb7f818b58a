"""What long-lived commands share: a log, and a stop that cleans up."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    """Our own events, and other libraries' warnings: a line each, with its time."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    for package in ("ruinlab", "ruinlab_dashboard"):
        logging.getLogger(package).setLevel(logging.INFO)
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)


@contextmanager
def stopping_cleanly(service: bool = False) -> Iterator[None]:
    """Ctrl-C and SIGTERM unwind the block and exit.

    The code is 0 for a service, which has no other way to end, and else the shell's for the signal.
    """

    def stop(number: int, _: FrameType | None) -> None:
        raise SystemExit(0 if service else 128 + number)

    in_charge = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_charge else ()
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
