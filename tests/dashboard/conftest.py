from contextlib import nullcontext

import pytest

from ruinlab.parallel import serial_map
from ruinlab_dashboard import services
from ruinlab_dashboard.plots.chart import Chart
from ruinlab_dashboard.widgets.live_chart import LiveChart
from ruinlab_dashboard.widgets.plot import PlotCard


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
    show = PlotCard.show

    def keep(card, plot, *more, **named):
        if isinstance(plot, Chart):
            show(card, plot, *more, **named)
        card.plot = plot

    monkeypatch.setattr(PlotCard, "show", keep)
    monkeypatch.setattr(LiveChart, "show", lambda live, chart: setattr(live, "chart", chart))
