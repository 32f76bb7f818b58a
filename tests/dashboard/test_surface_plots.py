import math

import holoviews as hv
import numpy as np
import pytest
from bokeh.core.validation import check_integrity

import ruinlab_dashboard
from ruinlab.analysis.ruin.focus import Focus, Selection, Surface
from ruinlab.analysis.ruin.solving import with_theory
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.selection import answer_tiles, selection_sentence
from ruinlab_dashboard.plots import drill_down, severity, slices
from ruinlab_dashboard.plots.surface import QUANTITIES, surface_chart
from small_runs import small_run

LINKED = (
    drill_down.paths_chart,
    drill_down.ruin_time_chart,
    drill_down.deficit_chart,
    drill_down.convergence_chart,
    slices.ruin_by_capital_chart,
    slices.ruin_by_time_chart,
    slices.capital_chart,
)
REGION = Selection((0.1, 0.4), (4, 12))


def focus_on(selection=None, horizon=None, swept=None, **changes):
    resolved, dataset = small_run(**changes)
    return Focus(
        Surface.of(with_theory(dataset, resolved), swept or {}, horizon, resolved), selection
    )


def columns(chart, name):
    return next(layer.columns for layer in chart.layers if layer.name.startswith(name))


def test_each_cell_is_drawn_at_its_own_place_whatever_the_order_of_the_axes():
    grid = {"theta": [0.4, 0.0, 0.1], "u": [200, 0, 4]}
    cells = columns(surface_chart(focus_on(horizon=2, grid=grid)), "ruin")
    psi = small_run(grid=grid).dataset["psi"].sel(time=2)
    for k, (theta, u) in enumerate(zip(cells["theta"], cells["u"], strict=True)):
        assert cells["left"][k] < theta < cells["right"][k]
        assert cells["bottom"][k] < u < cells["top"][k]
        np.testing.assert_equal(cells["value"][k], float(psi.sel(theta=theta, u=u)) or np.nan)


def test_the_contour_of_ultimate_ruin_is_the_closed_form_capital():
    focus = focus_on(horizon=math.inf, grid={"theta": [0.2, 0.3, 0.4]})
    contour = columns(surface_chart(focus), "target")
    for theta in (0.3, 0.4):
        (u,) = contour["y"][np.isclose(contour["x"], theta)]
        assert u == pytest.approx(-math.log(0.05 * (1 + theta)) * (1 + theta) / theta)


def test_no_contour_is_drawn_at_a_target_that_the_paths_cannot_resolve():
    chart = surface_chart(focus_on(position={"target": 1e-6}, grid={"u": [0, 8, 200]}))
    assert not columns(chart, "target")["x"].size
    assert "no path ruined, below 0.04%" in chart.remark


def test_a_region_pools_the_counts_of_its_cells():
    part = small_run().dataset.sel(theta=slice(0.1, 0.4), u=slice(4, 12))
    ruins = np.diff(part["ruin_count"].sum(["theta", "u"]), prepend=0)
    bars = columns(drill_down.ruin_time_chart(focus_on(REGION)), "ruins")
    assert bars["top"] == pytest.approx(ruins / ruins.sum())
    assert selection_sentence(focus_on(REGION)).startswith(
        "9 cells, θ from 10% to 40%, u from 4 to 12"
    )


def test_the_deficit_is_drawn_as_the_exponential_density_that_it_has():
    focus = focus_on(Selection.point(0, 0))
    bars = columns(drill_down.deficit_chart(focus), "ruins")
    expected = np.exp(-bars["left"]) - np.exp(-bars["right"])
    drawn = bars["top"] * (bars["right"] - bars["left"])
    assert (abs(drawn - expected) < 4 * np.sqrt(expected / focus.cell.ruined)).all()


def test_large_deficits_are_told_in_millions():
    small, large = (
        drill_down.deficit_chart(focus_on(Selection.point(0, 0), claims={"mean": mean})).remark
        for mean in (2, 2e6)
    )
    assert large.startswith("given ruin in 5 years, in millions: mean")
    assert large.partition("mean")[2][:12] == small.partition("mean")[2][:12]


def test_an_axis_of_one_value_has_that_tick_alone():
    figure = hv.render(surface_chart(focus_on(grid={"theta": [0.25]})).holoviews())
    assert figure.below[0].ticker.ticks == pytest.approx([0.25])


def test_the_capital_at_a_single_loading_is_a_dot():
    dot = columns(slices.capital_chart(focus_on(grid={"theta": [0.25]})), "lone ultimate")
    assert dot["y"] == pytest.approx([5 * math.log(0.8 / 0.05)])


def test_paths_start_at_the_marked_cell_and_the_crosses_lie_below_zero():
    chart = drill_down.paths_chart(focus_on(REGION))
    for name in ("ruined", "surviving"):
        paths = columns(chart, name)
        assert set(paths["y"][paths["x"] == 0]) == {8}
    crosses = next(layer.columns for layer in chart.layers if layer.name == "ruin")
    assert crosses["y"].size and (crosses["y"] < 0).all()
    assert np.nanmin(columns(chart, "surviving")["y"]) >= 0


def test_a_region_is_shown_by_a_cell_that_has_a_ruin():
    focus = focus_on(Selection((0.1, 0.1), (8, 400)), grid={"u": [8, 200, 300, 400]})
    assert focus.cell.u == 8


def test_theory_lies_beside_the_simulation_and_is_absent_where_it_does_not_hold():
    chart = slices.ruin_by_capital_chart(focus_on(Selection.point(0.2, 8)))
    us = columns(chart, "ultimate")["x"]
    assert columns(chart, "ultimate")["y"] == pytest.approx(np.exp(-us / 6) / 1.2)
    assert columns(chart, "Lundberg")["y"] == pytest.approx(np.exp(-us / 6))
    exact, simulated = columns(chart, "exact")["y"], columns(chart, "simulated")["y"]
    assert (abs(simulated - exact) < 4 * np.sqrt(exact / 10_000)).all()
    heavy = focus_on(claims={"law": "lognormal", "mu": 0, "sigma": 1, "mean": None})
    assert not columns(slices.ruin_by_capital_chart(heavy), "Lundberg")["x"].size


@pytest.mark.parametrize(
    "changes",
    [
        {"grid": {"theta": [0.1], "u": [0], "times": 1}, "simulation": {"paths": 1}},
        {"grid": {"u": [500, 600]}, "position": {"u": 900}},
        {"grid": {"theta": [-1, -0.9], "u": [0, 1]}, "position": {"premium": 0, "u": 0}},
        {"grid": {"u": {"start": 0.1, "stop": 100, "num": 7, "scale": "log"}}},
        {"investment": {"interest": 0.3, "volatility": 0.2}, "simulation": {"paths": 500}},
        {"reinsurance": [{"kind": "quota_share", "ceded": 1, "loading": 0.5}]},
        {"sweep": {"arrivals.rate": [2, 4]}},
    ],
    ids=["one cell", "no ruin", "all ruined", "log axis", "no solver", "all ceded", "sweep"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_chart_has_sound_axes_at_the_extremes(changes):
    for selection, horizon in ((None, None), (Selection((-5, 5), (0, 1e9)), math.inf)):
        focus = focus_on(selection, horizon, **changes)
        charts = [make(focus) for make in LINKED] + [surface_chart(focus, q) for q in QUANTITIES]
        charts += [
            make(focus.surface.model, "") for make in (severity.density_chart, severity.tail_chart)
        ]
        for chart in charts:
            for axis in filter(None, (chart.x, chart.y, chart.colours)):
                assert (0 if axis.log else -math.inf) < axis.low < axis.high < math.inf, chart.title
        words = [selection_sentence(focus), *(t.value for t in answer_tiles(focus.surface, False))]
        assert "nan" not in " ".join([*words, *(chart.remark for chart in charts)])


@pytest.mark.parametrize("name", ruinlab_dashboard.__all__)
def test_a_public_plot_needs_only_a_dataset(name):
    figure = hv.render(getattr(ruinlab_dashboard, name)(small_run().dataset))
    assert not check_integrity(figure.references()).error
    assert max(len(next(iter(r.data_source.data.values()))) for r in figure.renderers) >= 4


def test_a_public_plot_asks_for_one_scenario_and_then_draws_it():
    dataset = small_run(sweep={"arrivals.rate": [2, 4]}).dataset
    with pytest.raises(RuinlabError, match=r"dataset\.sel\(arrivals_rate=2\)"):
        ruinlab_dashboard.paths_plot(dataset)
    paths = ruinlab_dashboard.paths_plot(dataset.sel(arrivals_rate=2), theta=0.1, u=4)
    assert paths.Scatter.Ruin.dimension_values("y").max() < 0


def test_one_huge_deficit_flattens_no_path_and_a_heavy_tail_is_no_spike():
    claims = {"law": "lomax", "shape": 1.4, "scale": 0.4, "mean": None}
    focus = focus_on(Selection.point(0.4, 16), claims=claims)
    paths, deficits = drill_down.paths_chart(focus), drill_down.deficit_chart(focus)
    beyond = paths["ruin"]["y"] < paths.y.low
    assert paths.y.low > -0.6 * paths.y.high
    assert 0 < beyond.sum() == paths["off the scale"]["x"].size
    bars = deficits["ruins"]
    shares = bars["top"] * np.log2(bars["right"] / bars["left"])
    assert deficits.x.log and shares.max() < 0.2 and shares.sum() > 0.9
