"""The first page, used as a visitor would. Plots are checked against the stored run's own file."""

import re
import tomllib
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import xarray as xr

from ruinlab.store import Store
from small_runs import MARKUP, stored_run

SURFACE, SUMMARY = ".ruin-surface", ".selection-summary"
PLOTS = [SURFACE, *(f".ruin-{n}" for n in ("paths", "slice", "time", "deficit", "convergence"))]


def drawn(window, plot, name):
    return next(layer["data"] for layer in window.layers(plot) if layer["label"].startswith(name))


def shows(window, plot, name, column, expected):
    def agrees():
        found = np.array(drawn(window, plot, name)[column], float)
        return found.shape == np.shape(expected) and np.allclose(found, expected, equal_nan=True)

    window.until(agrees)


def address(window):
    return {key: values[0] for key, values in parse_qs(urlsplit(window.page.url).query).items()}


def test_a_drag_a_tap_and_typing_each_move_every_linked_plot(visit, server):
    run = stored_run(Store(server.store), name=MARKUP, unit="$$<b>x$$")
    dataset = xr.load_dataset(run.path)
    window = visit(run=run.id)
    shows(window, SURFACE, "ruin", "value", dataset["psi"][..., -1].values.ravel())
    window.sees(MARKUP)
    drawn(window, ".ruin-paths", "ruined")
    for plot in PLOTS:
        box = window.page.locator(plot).bounding_box()
        assert box["height"] > 120 and box["y"] + box["height"] <= 1000, plot

    # Bokeh would take this pause for a long press, which a busy machine gave by accident.
    window.drag(SURFACE, (0.09, 3), (0.38, 12.5), pause=0.5)
    window.until(lambda: window.text(SUMMARY).startswith("9 cells, θ from 10% to 40%, u from 4"))
    assert window.page.locator(".bk-Tooltip").count() == 0
    region = dataset.sel(theta=slice(0.1, 0.4), u=slice(4, 12)).sum(["theta", "u"])
    ruins = np.diff(region["ruin_count"], prepend=0)
    shows(window, ".ruin-time", "ruins", "top", ruins / ruins.sum())
    shows(window, ".ruin-slice", "simulated", "y", dataset["psi"].sel(theta=0.2)[:, -1])

    window.tap(SURFACE, 0.01, 4.2)
    cell = dataset.sel(theta=0, u=4)
    ruined = int(cell["ruin_count"][-1])
    window.until(lambda: f"{ruined:,} of 10,000 paths" in window.text(SUMMARY))
    shows(
        window, ".ruin-convergence", "estimate", "y", cell["convergence_count"] / cell["paths_seen"]
    )
    bars = {side: np.array(v) for side, v in drawn(window, ".ruin-deficit", "ruins").items()}
    counts = ruined * bars["top"] * (bars["right"] - bars["left"])
    assert counts == pytest.approx(cell["deficit_count"].values[: len(counts)])
    assert drawn(window, ".ruin-paths", "ruined")["y"][0] == 4
    window.page.mouse.move(*window.pixel(SURFACE, 0.1, 8))
    window.sees(re.compile(r"θ = 10%, u = 8\s*ruin \d+\.\d% \(95% interval"))

    window.type("Select u", 16)
    window.until(lambda: window.text(SUMMARY).startswith("θ = 0%, u = 16"))
    window.page.get_by_role("slider", name="Horizon").press("ArrowLeft")
    shows(
        window,
        SURFACE,
        "ruin",
        "value",
        dataset["psi"][..., -2].where(dataset["psi"][..., -2] > 0).values.ravel(),
    )
    window.sees("Horizon: 4 years")
    assert address(window) == {"run": run.id, "theta": "0", "u": "16", "horizon": "4"}
    assert window.page.evaluate("window.ran") is None


def test_a_link_opens_a_scenario_for_ever_and_a_second_visitor_is_not_disturbed(visit, server):
    run = stored_run(Store(server.store), name="swept", sweep={"claims.mean": [1, 2]})
    dataset = xr.load_dataset(run.path)
    link = {"run": run.id, "horizon": "ever", "theta": 0.2, "u": 8, "at.claims_mean": 1}
    first, second = visit(**link), visit(**link)
    first.choose("claims.mean", "2")
    for window, mean in ((first, 2), (second, 1)):
        ever = dataset["psi_ultimate"].sel(claims_mean=mean).values
        shows(window, SURFACE, "ruin", "value", ever.ravel())
    second.go("Severity")
    tail = drawn(second, ".claim-tail", "gross")
    assert tail["y"] == pytest.approx(np.exp(-np.array(tail["x"])))


def test_a_study_is_refused_mended_run_found_again_and_cancelled(visit, server, tmp_path):
    store = Store(server.store)
    window = visit(run=stored_run(store, name="mended").id)
    window.type("Claims a year", "-3")
    window.press("Run")
    window.sees("Claims a year must be greater than 0")
    assert window.field("Claims a year").get_attribute("aria-invalid") == "true"
    assert window.field("Claims a year").input_value() == "-3"

    (server.data / "own.csv").write_text("amount\n" + "\n".join(map(str, range(1, 41))))
    study = 'claims.file = "own.csv"\narrivals.rate = 50\nsimulation.paths = 2000'
    grid = "grid = { theta = [0.1, 0.3], u = [100, 300, 500], times = 2 }"
    (tmp_path / "own.toml").write_text(f"{study}\n{grid}")
    window.upload("Open study", tmp_path / "own.toml")
    window.until(lambda: window.field("Claims file").input_value() == "own.csv")
    window.page.get_by_role("button", name="Open study", exact=True).wait_for()
    window.press("Run")
    window.sees("own · 2,000 paths in run")
    dataset = xr.load_dataset(store.find("own").path)
    psi = dataset["psi"][..., -1]
    shows(window, SURFACE, "ruin", "value", psi.where(psi > 0).values.ravel())
    for _ in range(2):
        name, saved = window.download("Save study")
        assert (name, tomllib.loads(saved.decode())["claims"]["file"]) == ("own.toml", "own.csv")

    window.press("More paths")
    window.press("Extend")
    window.until(lambda: address(window)["run"] != store.runs(name="own")[-1].id)
    assert store.find("own").paths > 2000

    window.type("Paths", "100,000,000")
    window.press("Run")
    window.sees("This will take about")
    window.press("Start")
    window.sees("paths so far")
    window.page.reload()
    window.sees("paths so far")
    assert window.field("Paths").input_value() == "100,000,000"
    window.press("Cancel")
    window.sees("Exact by theory; not simulated")
    assert len(store.runs(name="own")) == 2
