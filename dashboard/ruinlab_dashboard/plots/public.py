"""The Surface page's plots as functions of a run's dataset, for notebooks and the report.

Each returns a HoloViews object. `theta` and `u` are a number for a cell or (low, high) for a
region, and default to the position. `horizon` is in years; `math.inf` means for ever. For a sweep,
pass one scenario, as in `dataset.sel(claims_sigma=0.9)`.
"""

import json
from collections.abc import Sequence
from contextlib import suppress

import holoviews as hv
import numpy as np
import xarray as xr

from ruinlab.analysis.ruin import Focus, Selection, Surface, swept_dimensions
from ruinlab.errors import NoSolverError, RuinlabError
from ruinlab.model.value import suggestion
from ruinlab.study import ResolvedStudy, Study, parse_study, resolve
from ruinlab_dashboard.plots import drill_down, slices
from ruinlab_dashboard.plots.surface import QUANTITIES, surface_chart

Where = float | Sequence[float] | None


def surface_plot(
    dataset: xr.Dataset,
    theta: Where = None,
    u: Where = None,
    *,
    horizon: float | None = None,
    show: str = "ruin",
) -> hv.Overlay:
    """The θ–u surface, with the target's contour and the position.

    `show` is "ruin", "survival", "mean_ruin_time", "mean_deficit" or "interval_width".
    """
    if show not in QUANTITIES:
        raise RuinlabError(f'The surface cannot show "{show}". {suggestion(show, QUANTITIES)}')
    return surface_chart(_focus(dataset, theta, u, horizon), show).holoviews(height=460)


def paths_plot(
    dataset: xr.Dataset, theta: Where = None, u: Where = None, *, study: Study | None = None
) -> hv.Overlay:
    """Paths of the run, ruined and surviving. Give the `study` if its claims file has moved."""
    resolved = _resolved(dataset, study)
    return drill_down.paths_chart(_focus(dataset, theta, u, None, resolved)).holoviews()


def ruin_time_plot(dataset: xr.Dataset, theta: Where = None, u: Where = None) -> hv.Overlay:
    """The distribution of the time of ruin, given ruin by the run's horizon."""
    return drill_down.ruin_time_chart(_focus(dataset, theta, u)).holoviews()


def deficit_plot(dataset: xr.Dataset, theta: Where = None, u: Where = None) -> hv.Overlay:
    """The distribution of the deficit at ruin."""
    return drill_down.deficit_chart(_focus(dataset, theta, u)).holoviews()


def convergence_plot(dataset: xr.Dataset, theta: Where = None, u: Where = None) -> hv.Overlay:
    """The estimate and its interval as paths accumulate."""
    return drill_down.convergence_chart(_focus(dataset, theta, u)).holoviews()


def ruin_by_capital_plot(
    dataset: xr.Dataset, theta: Where = None, *, horizon: float | None = None, log: bool = True
) -> hv.Overlay:
    """ψ against u with its band, beside the theory that applies."""
    focus = _focus(dataset, theta, None, horizon, _resolved_if_possible(dataset))
    return slices.ruin_by_capital_chart(focus, log).holoviews()


def ruin_by_time_plot(
    dataset: xr.Dataset, theta: Where = None, u: Where = None, *, log: bool = False
) -> hv.Overlay:
    """ψ against time, rising towards its ultimate value."""
    focus = _focus(dataset, theta, u, None, _resolved_if_possible(dataset))
    return slices.ruin_by_time_chart(focus, log).holoviews()


def capital_plot(dataset: xr.Dataset) -> hv.Overlay:
    """The capital that meets the target, against the loading."""
    return slices.capital_chart(_focus(dataset, None, None)).holoviews()


def _focus(
    dataset: xr.Dataset,
    theta: Where,
    u: Where,
    horizon: float | None = None,
    resolved: ResolvedStudy | None = None,
) -> Focus:
    if swept := swept_dimensions(dataset):
        first = f"{swept[0]}={dataset[swept[0]].values[0]:g}"
        raise RuinlabError(f"Choose one scenario of the sweep, as in dataset.sel({first}).")
    surface = Surface.of(dataset, {}, horizon, resolved)
    if horizon == np.inf and not surface.is_ultimate:
        raise NoSolverError("This dataset holds no ultimate ruin: a stored run does, where solved.")
    if theta is None and u is None:
        return Focus(surface)
    spans = _span(theta, surface.position.theta), _span(u, surface.position.u)
    return Focus(surface, Selection(*spans))


def _span(where: Where, otherwise: float) -> tuple[float, float]:
    ends = np.atleast_1d(otherwise if where is None else where)
    return float(ends.min()), float(ends.max())


def _resolved(dataset: xr.Dataset, study: Study | None) -> ResolvedStudy:
    return resolve(study or parse_study(json.loads(dataset.attrs["study"])))


def _resolved_if_possible(dataset: xr.Dataset) -> ResolvedStudy | None:
    with suppress(RuinlabError):
        return _resolved(dataset, None)
    return None
