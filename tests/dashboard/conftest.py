from contextlib import nullcontext

import pytest

from ruinlab.parallel import serial_map
from ruinlab_dashboard import services
from ruinlab_dashboard.widgets.live_chart import LiveChart


@pytest.fixture
def store(monkeypatch):
    """The server's store. Its cluster's work is done in this thread."""
    services.configure(services.Settings())
    monkeypatch.setattr(services.jobs(), "turn", lambda *_, **__: nullcontext(serial_map))
    yield services.store()
    services.stop()


@pytest.fixture
def undrawn(monkeypatch):
    """Plots are made but not rendered, which would take most of a test that is not about them."""
    monkeypatch.setattr(LiveChart, "show", lambda live, chart: setattr(live, "chart", chart))
