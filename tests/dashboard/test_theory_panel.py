import holoviews as hv
import numpy as np
import pytest

from ruin_models import LOMAX, cap, model_of
from ruinlab.analysis.ruin.theory_summary import summarise
from ruinlab_dashboard.plots.focus import Focus, Plane
from ruinlab_dashboard.selection import Selection
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.theory_panel import TheoryPanel, TheoryView
from small_runs import small_run


def opened(**changes):
    run, session = small_run(**changes), Session()
    panel = TheoryPanel(session)
    session.run = OpenRun("run", run.dataset, run.resolved, {})
    return session, panel


def curves(view):
    return {curve.label: curve for curve in view.curves.plot.traverse(specs=[hv.Curve])}


def test_the_panel_answers_for_the_position_and_then_for_the_selection():
    session, panel = opened()
    assert panel.view.formula.text == "ψ(u) = 0.8·e^(−0.2·u)"
    assert panel.view.tiles.tiles[0].value == "16.1517%"
    exact = curves(panel.view)["Exact"]
    assert exact["psi"] == pytest.approx(0.8 * np.exp(-0.2 * exact["u"]))
    assert [notice.state for notice in panel.checks] == ["done"] * 3

    session.selection = Selection.point(0.0, 4)
    assert "condition fails" in panel.view.profit.text
    assert [tile.value for tile in panel.view.tiles.tiles[:2]] == ["100%", "none"]
    assert "does not exceed" in panel.view.equation.notice.text


def test_a_region_is_answered_at_the_cell_that_the_surface_marks():
    session, panel = opened()
    session.selection = Selection((0.1, 0.2), (4, 8))
    marked = Focus(Plane.of(session.run.dataset, {}), session.selection)
    assert panel.heading.text == f"Theory at the marked cell {marked.place}"


def test_the_panel_follows_the_chosen_scenario():
    session, panel = opened(sweep={"claims.mean": [1.0, 2.0]})
    session.swept = {"claims_mean": 2.0}
    assert panel.view.formula.text == "ψ(u) = 0.8·e^(−0.1·u)"


def test_a_model_without_a_solver_gets_reasons_in_place_of_plots():
    _, panel = opened(investment={"volatility": 0.2})
    assert "random return" in panel.view.refusal.text
    assert panel.view.curves.plot is None and panel.view.equation.plot is None
    assert [notice.state for notice in panel.checks] == ["empty"] * 3


def test_capping_a_heavy_tail_brings_back_the_equation_and_the_bound():
    view, model, us = TheoryView(), model_of(LOMAX, reinsurance=cap(5)), np.linspace(0, 40, 9)
    view.show(summarise(model.gross(), 0.2, 10, 0.005, us))
    assert "heavy-tailed" in view.equation.notice.text
    assert set(curves(view)) == {"Exact", "Diffusion", "Heavy-tail asymptote", "Target"}
    view.show(summarise(model, 0.2, 10, 0.005, us))
    assert view.equation.plot is not None and "Lundberg's bound" in curves(view)
    assert view.tiles.tiles[-1].value == "0.132073"
