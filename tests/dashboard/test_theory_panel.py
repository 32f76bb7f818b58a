import re
from collections import Counter

import numpy as np
import pytest

from ruin_models import LOMAX, cap
from ruinlab.analysis.ruin.focus import Focus, Selection, Surface
from ruinlab.exhibits.result import as_text
from ruinlab.exhibits.ruin import ultimate_tile
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.theory_panel import TheoryPanel
from small_runs import small_run, stored_run

pytestmark = pytest.mark.usefixtures("undrawn")
HEAVY = {**LOMAX, "mean": None}


def shown(selection=None, swept=None, panel=None, **changes):
    run, panel = small_run(**changes), panel or TheoryPanel(Session())
    surface = Surface.of(run.dataset, swept or {}, resolved=run.resolved)
    panel.show(OpenRun("run", run.dataset, run.resolved, {}), Focus(surface, selection))
    return panel


def words(panel):
    blocks = *panel.answers.blocks, *panel.approximations.blocks
    return "\n".join([*(as_text(b, 400) for b in blocks), *(line.text for line in panel.checks)])


def test_the_panel_answers_for_the_position_and_then_for_the_selection():
    panel = shown()
    assert "ψ(u) = 0.8·e^(−0.2·u)" in words(panel) and "Ultimate ruin: 16.1517%" in words(panel)
    exact = panel.curves.chart["Exact"]
    assert exact["y"] == pytest.approx(0.8 * np.exp(-0.2 * exact["x"]))
    assert [notice.state for notice in panel.checks] == ["done"] * 3

    text = words(shown(Selection.point(0.0, 4), panel=panel))
    assert all(said in text for said in ("condition fails", "ruin: 100%", "does not exceed"))
    assert panel.heading.text == "Theory at the marked cell θ = 0%, u = 4"


def test_the_panel_follows_the_chosen_scenario():
    panel = shown(swept={"claims_mean": 2.0}, sweep={"claims.mean": [1.0, 2.0]})
    assert "ψ(u) = 0.8·e^(−0.1·u)" in words(panel)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"investment": {"volatility": 0.2}}, "random returns"), ({"claims": HEAVY}, "heavy-tailed")],
)
def test_a_reason_is_given_once(changes, reason):
    text = words(shown(**changes))
    sentences = Counter(re.findall(r"[A-Z][^.\n]{40,}\.", text))
    assert text.count(reason) == 1 and max(sentences.values()) == 1


def test_a_negligible_probability_is_not_written_as_a_power_of_ten():
    text = words(shown(position={"u": 800}))
    assert "Ultimate ruin: below 0.000001%" in text and not re.search(r"\de-\d", text)


def test_capping_a_heavy_tail_brings_back_the_equation_and_the_bound():
    gross, net = shown(claims=HEAVY), shown(claims=HEAVY, reinsurance=cap(5))
    names = [{layer.name for layer in panel.curves.chart.layers} for panel in (gross, net)]
    assert names[0] == {"Exact", "Diffusion", "Heavy-tail asymptote", "Target"}
    assert "Lundberg's bound" in names[1] and net.equation.chart and not gross.equation.chart


@pytest.mark.parametrize(("shape", "absurd"), [(1.1, True), (3, False)])
def test_a_capital_that_nobody_could_hold_is_not_written_out(store, shape, absurd):
    claims = HEAVY | {"shape": shape, "scale": shape - 1}
    assert ("out of reach" in words(shown(claims=claims))) == absurd
    tile = ultimate_tile(store.dataset(stored_run(store, claims=claims).id))
    assert ("out of reach" in tile.remark) == absurd
