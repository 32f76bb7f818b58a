from contextlib import nullcontext

import pytest

from ruinlab.parallel import serial_map
from ruinlab_dashboard import services


@pytest.fixture
def store(monkeypatch):
    """The server's store. Its cluster's work is done in this thread."""
    services.configure(services.Settings())
    monkeypatch.setattr(services.jobs(), "turn", lambda *_, **__: nullcontext(serial_map))
    yield services.store()
    services.stop()
