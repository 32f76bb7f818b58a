"""What holds on every page: the browser's history, typing while it loads, and access for all."""

import json

from axe_playwright_python.sync_playwright import Axe

from ruinlab.store import Store
from ruinlab_dashboard.pages import PAGES
from small_runs import stored_run

STANDARDS = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], "resultTypes": ["violations"]}


def test_back_and_forward_move_between_pages_and_runs_and_undo_no_typing(visit, server):
    first = stored_run(Store(server.store), name="history")
    window = visit(run=first.id)
    # Typed as soon as there is a field, and left uncommitted while the rest of the page arrives.
    window.field("Select u").press_sequentially("12")
    window.field("Capital u").fill("7")
    window.sees("self-checks")
    assert window.field("Select u").input_value() == "12"
    window.field("Capital u").press("Enter")
    window.sees("Exact by theory")
    window.go("Reserves")
    window.until(lambda: "page=reserves" in window.page.url)
    window.page.go_back()
    window.sees("We hold 7")
    window.press("Run")
    window.sees("paths in run")
    second = Store(server.store).find("history")
    window.until(lambda: second.id in window.page.url)
    window.page.go_back()
    window.until(lambda: first.id in window.page.url)
    window.sees("Exact by theory")
    window.page.go_forward()
    window.sees(f"paths in run {second.id}")


def test_axe_finds_no_fault_on_any_page(visit, server):
    window, axe, faults = visit(run=stored_run(Store(server.store), name="axe").id), Axe(), {}
    window.sees("self-checks")
    for page in PAGES:
        window.go(page)
        window.settle(page)
        for fault in axe.run(window.page, options=STANDARDS).response["violations"]:
            faults[f"{page}: {fault['id']}"] = [node["html"][:200] for node in fault["nodes"]][:3]
    assert not faults, json.dumps(faults, indent=1)
