import io
import math

import pandas as pd
import pytest

from ruinlab.analysis.ruin.focus import Selection
from ruinlab_dashboard.pages.losses import LossesPage
from ruinlab_dashboard.session import Session

STUDY = {
    "unit": "EUR m",
    "claims": {"law": "exponential", "mean": 2},
    "arrivals": {"rate": 3},
    "position": {"u": 10, "theta": 0.2},
    "simulation": {"paths": 2000},
}


@pytest.fixture
def page(store, undrawn):
    return LossesPage(Session(page="Losses", draft=STUDY))


def download(table):
    return pd.read_csv(io.BytesIO(table.csv()), index_col=0)


def drawn(card):
    return {layer.name: layer.columns for layer in card.chart.layers}


def test_the_marks_and_the_download_agree_and_three_methods_overlay(page):
    figures = download(page.year.table)["Gross, by FFT"]
    assert figures["Mean"] == 6
    assert figures["Standard deviation"] == pytest.approx(math.sqrt(24))
    for card in (page.year.density, page.year.exceedance):
        assert drawn(card)["TVaR 99.5%"]["x"][0] == pytest.approx(figures["TVaR 99.5%"])
    page.year.form.value = {"compare": True}
    curves = drawn(page.year.exceedance)
    assert curves["Panjer's recursion"]["y"] == pytest.approx(curves["FFT"]["y"], abs=1e-8)
    assert curves["simulation"]["y"] == pytest.approx(curves["FFT"]["y"], abs=0.003)


def test_a_dragged_layer_is_rated_and_priced(page):
    page.premiums.form.value = {"cover": "layer", "per": "claim"}
    assert "no layer to price" in page.premiums.work.notice.text
    page.layer.drag(Selection((2.001, 5.999), (0, 1)))
    page.tabs.choose("Premiums")
    per_claim = 2 * (math.exp(-1) - math.exp(-3))
    figures = download(page.layer.table)["4 xs 2"]
    assert figures["Expected loss per year"] == pytest.approx(3 * per_claim)
    pure = download(page.premiums.table).loc["Pure"]
    assert pure["Premium"] == pytest.approx(per_claim)
    assert pure["Rate on line"] == pytest.approx(3 * per_claim / 4)


def test_a_click_marks_the_principles_loading(page):
    page.tabs.choose("Premiums")
    row = download(page.premiums.table).loc["Expected value, θ = 0.2"]
    assert row["Ultimate ruin"] == pytest.approx(math.exp(-10 / 12) / 1.2)
    page.premiums.table.cells.selected = 1
    assert page.premiums.session.marks == {"Expected value": pytest.approx(0.2)}


def test_an_infinite_premium_is_explained_and_not_marked(store):
    heavy = {"claims": {"law": "lomax", "shape": 1.5, "scale": 1}}
    page = LossesPage(Session(page="Losses", draft=STUDY | heavy))
    assert "infinite variance" in page.year.notice.text
    page.tabs.choose("Premiums")
    page.premiums.table.cells.selected = 2
    assert "variance is infinite" in page.premiums.marked.text
    assert not page.premiums.session.marks


def test_a_mistake_takes_the_old_results_away(page):
    page.year.form.value = {"side": "ceded"}
    assert page.year.notice.state == "empty"
    page.year.form.value = {"level": 99.5}
    assert "Level" in page.year.work.notice.text
    assert not page.year.work.current
    page.tabs.choose("Premiums")
    page.year.session.edit_draft(arrivals={"rate": -1})
    assert "Claims a year" in page.study.notice.text
    assert not page.premiums.work.current


def test_a_figure_with_no_standard_error_is_given_roughly(store, undrawn):
    heavy = {"claims": {"law": "pareto", "shape": 2.6, "minimum": 1}, "arrivals": {"rate": 0.5}}
    draft = STUDY | heavy | {"attritional": {"mean": 60, "cv": 0.1}}
    year = LossesPage(Session(page="Losses", draft=draft)).year
    assert year.tiles.tiles[1].value == "about 6.2 EUR m"
