import numpy as np
import pytest

from ruinlab_dashboard.pages.capital import CapitalPage
from ruinlab_dashboard.session import Session

LAYER = {"kind": "excess_of_loss", "retention": 3, "loading": 0.2}
FIRE = {"claims": {"law": "pareto", "shape": 1.8, "minimum": 1}, "arrivals": {"rate": 5}}
STUDY = {
    "lines": [
        {"name": "Motor", "premium": 70, "segment": 1, "attritional": {"mean": 62, "cv": 0.09}},
        {"name": "Fire", "premium": 15, "segment": 4, "reinsurance": [LAYER], **FIRE},
    ],
    "position": {"u": 20},
    "simulation": {"paths": 20_000},
}


@pytest.fixture
def page(store, undrawn):
    return CapitalPage(Session(page="Capital", draft=STUDY))


@pytest.mark.parametrize("name", ["net", "gross"])
def test_the_charts_draw_the_chosen_sides_figures(page, name):
    page.side.value = name
    side = getattr(page.work.result, name)
    assert page.loss.chart["VaR 99.5%"]["x"] == side.value_at_risk.value
    steps = page.waterfall.chart["steps"]
    lengths = np.abs([x.stand_alone.value for x in side.lines] + [side.diversification])
    assert (steps["right"] - steps["left"])[:-1] == pytest.approx(lengths)
    assert steps["right"][-1] == side.value_at_risk.value
    by_line = page.lines.chart[name.title()]
    assert sum(by_line["left"] + by_line["right"]) == pytest.approx(side.tail_value_at_risk.value)
    assert "Standard formula" in page.formula.blocks[0].rows[0][0]


def test_a_changed_study_takes_the_figures_away_and_a_long_one_waits(page):
    page._session.edit_draft(position={"u": -1})
    assert not page.work.current
    page._session.edit_draft(position={"u": 20}, simulation={"paths": 20_000_000})
    assert "Press Simulate" in page.work.notice.text
    page.form.value = {"years": 5000, "level": 0.99}
    assert page.tiles.tiles[0].label.endswith("VaR 99%")
