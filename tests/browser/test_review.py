"""A monthly review from end to end, in a real browser."""

import numpy as np

from ruinlab.store import Store
from small_runs import MARKUP, stored_run

STUDY = {"name": f"Review {MARKUP}", "unit": "<b>EUR</b>", "position": {"u": 12.0}}
SURFACES = (".surface-before", ".surface-after", ".surface-difference")
FIGURES = """() => Bokeh.documents.map((document) => {
    const plot = document.roots()[0]
    const box = Bokeh.index.find_one(plot).el.getBoundingClientRect()
    return [box.width, Math.max(...plot.renderers.map((r) => r.data_source.get_length() ?? 0))]
})"""


def brushes(window):
    """The box drawn on each of the three surfaces."""
    boxes = [
        next(layer["data"] for layer in window.layers(where) if layer["label"] == "selection")
        for where in SURFACES
    ]
    return [[*box["left"], *box["right"], *box["bottom"], *box["top"]] for box in boxes]


def test_a_whole_review(visit, server, chromium, tmp_path):
    store = Store(server.store)
    before = stored_run(store, **STUDY)
    chair = visit(page="runs")
    chair.sees(before.id)

    after = stored_run(store, **STUDY, claims={"mean": 1.3})
    chair.until(lambda: f"{STUDY['name']} breaches" in chair.text("body"))
    chair.page.get_by_role("row", name=after.id).press("Enter")
    chair.sees(f"Chosen: {after.id}")
    chair.press("Compare")
    chair.sees("Claims: Mean")
    chair.sees("Running total")

    old, new = (store.dataset(run.id)["psi"].isel(time=-1).values for run in (before, after))
    drawn = next(x["data"] for x in chair.layers(SURFACES[2]) if x["label"] == "difference")
    np.testing.assert_allclose(drawn["value"], 100 * (new - old).ravel())
    bars = next(x["data"] for x in chair.layers(".waterfall") if "left" in x["data"])
    np.testing.assert_allclose([bars["left"][1], bars["right"][-1]], [before.psi, after.psi])

    chair.drag(SURFACES[2], (0.09, 3), (0.21, 9))
    chair.sees("Of 4 cells, 4 rose by more than sampling error")
    np.testing.assert_allclose(brushes(chair), [[0.05, 0.3, 2, 10]] * 3)
    chair.field("Note").fill(f"Reprice. {MARKUP}")
    chair.type("Signed", "Bo")
    chair.press("Save note")
    chair.sees("Show on the surface")

    colleague = visit(link=chair.page.url)
    colleague.sees("Of 4 cells, 4 rose by more than sampling error")
    assert brushes(colleague) == brushes(chair)
    assert f"Reprice. {MARKUP}" in colleague.text(".run-notes")

    name, content = colleague.download("Report")
    assert name.endswith(f"{after.id}.html")
    assert not set(name) & set('<>/"*{$')
    (report := tmp_path / name).write_bytes(content)
    assert [window.page.evaluate("window.ran") for window in (chair, colleague)] == [None, None]

    with chromium.new_context(offline=True) as offline:
        page, troubles = offline.new_page(), []
        page.on("request", lambda r: r.url == report.as_uri() or troubles.append(r.url))
        page.on("pageerror", troubles.append)
        page.on("console", lambda said: said.type == "error" and troubles.append(said.text))
        page.goto(report.as_uri())
        page.wait_for_selector("body.drawn")
        figures, text = page.evaluate(FIGURES), page.inner_text("main")
        assert len(figures) == page.locator("figure").count() >= 14
        assert all(width > 300 and points > 0 for width, points in figures)
        assert page.evaluate("window.ran") is None
    assert troubles == []
    for words in (
        "Breaches the target",
        "Shapley",
        "The worst shock",
        f"Reprice. {MARKUP}",
        "Bo, ",
    ):
        assert words in text
