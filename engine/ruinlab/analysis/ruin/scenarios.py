"""Choosing one scenario of a sweep."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from ruinlab.errors import RuinlabError

Swept = Mapping[str, float]


def _at_position(run: xr.Dataset) -> xr.DataArray:
    return run["position_psi" if "position_psi" in run else "position_psi_horizon"]


def swept_dimensions(run: xr.Dataset) -> list[str]:
    return [str(name) for name in _at_position(run).dims if name != "time"]


def all_scenarios(run: xr.Dataset) -> Iterator[dict[str, float]]:
    """The swept values of each scenario; one empty set of them without a sweep."""
    names = swept_dimensions(run)
    for places in np.ndindex(*(run.sizes[name] for name in names)):
        yield {name: float(run[name][place]) for name, place in zip(names, places, strict=True)}


def choose_scenario(run: xr.Dataset, wanted: Swept | None = None) -> dict[str, float]:
    """Of the scenarios at the wanted values, the one where the position is most often ruined.

    A wanted dimension that this run does not sweep is passed over.
    """
    ruin = _at_position(run).isel(time=-1)
    for name in swept_dimensions(run):
        if wanted and name in wanted:
            matches = np.isclose(run[name].values, wanted[name], rtol=1e-9, atol=0)
            if not matches.any():
                values = ", ".join(f"{value:g}" for value in run[name].values)
                raise RuinlabError(f"The run has no {name} = {wanted[name]:g}. It has {values}.")
            ruin = ruin.isel({name: matches})
    places = np.unravel_index(ruin.values.argmax(), ruin.shape)
    return {str(n): float(ruin[n][place]) for n, place in zip(ruin.dims, places, strict=True)}


def choose_pair(
    before: xr.Dataset, after: xr.Dataset, wanted: Swept | None = None
) -> tuple[dict[str, float], dict[str, float]]:
    """A scenario of each run: at the same values, as far as the earlier run has them."""
    new = choose_scenario(after, wanted)
    shared = {n: v for n, v in new.items() if n in before.dims and v in before[n].values}
    own = {name: value for name, value in (wanted or {}).items() if name not in new}
    return choose_scenario(before, own | shared), new
