"""Two races with the drawing of a page, each of which once lost a change to it."""

import asyncio
import inspect
from types import SimpleNamespace

import panel as pn
import pytest
from bokeh.document import Document
from panel.io.state import set_curdoc

from ruinlab_dashboard.session import Session


@pytest.fixture
def served(monkeypatch):
    """A session of a document that is sent but not yet drawn, and whose callbacks wait here."""
    page, document = SimpleNamespace(ticks=[], timeouts=[]), Document()
    context = SimpleNamespace(request=None)
    monkeypatch.setattr(Document, "session_context", property(lambda _: context))
    monkeypatch.setattr("ruinlab_dashboard.services.visitor", lambda: None)
    monkeypatch.setattr(type(pn.state), "onload", lambda _, drawn: setattr(page, "draw", drawn))
    monkeypatch.setattr(document, "add_next_tick_callback", page.ticks.append)
    monkeypatch.setattr(document, "add_timeout_callback", lambda f, _: page.timeouts.append(f))
    with set_curdoc(document):
        page.session = Session()
    return page


def run(callbacks):
    while callbacks:
        asyncio.run(callbacks.pop(0)())


def test_a_background_result_is_applied_on_the_event_loop(served):
    served.session.later(lambda: None)
    # Bokeh runs any other callback in a thread, beside the handling of a click.
    assert [inspect.iscoroutinefunction(tick) for tick in served.ticks] == [True]


def test_results_wait_in_order_until_the_page_is_drawn(served):
    done = []
    for result in (1, 2):
        served.session.later(lambda result=result: done.append(result))
    run(served.ticks)
    assert done == []
    served.draw()
    assert done == [1, 2]


def test_a_stage_waits_for_the_last_ones_paint_but_not_for_a_hidden_window(served):
    done = []
    served.draw()
    served.session.when_painted(lambda: done.append("plots"))
    served.session.when_painted(lambda: done.append("form"))
    served.session.painted(1)
    run(served.ticks)
    assert done == ["plots"]
    run(served.timeouts), run(served.ticks)
    assert done == ["plots", "form"]
