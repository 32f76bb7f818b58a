"""One server and one Chromium for all browser tests. Each test visits in windows of its own."""

from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from clusters import missing
from visiting import Server, Visit, chromium_path, launch_chromium


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def chromium():
    with sync_playwright() as playwright:
        if not Path(chromium_path(playwright)).exists():
            missing("Chromium")
        browser = launch_chromium(playwright)
        yield browser
        browser.close()


@pytest.fixture
def visit(server, chromium):
    """`visit(page="claims")` opens the dashboard with that address.

    The test fails on an error in the browser's console or the server's log, and on any request
    beyond the server.
    """
    visits, logged = [], len(server.log())

    def open_window(**address):
        visits.append(Visit(chromium, server.url))
        return visits[-1].open(**address)

    yield open_window
    problems = [problem for one in visits for problem in one.problems]
    for one in visits:
        one.close()
    assert not problems
    assert "Traceback" not in server.log()[logged:], server.log()[logged:]
