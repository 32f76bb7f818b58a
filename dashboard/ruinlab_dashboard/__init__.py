"""The pages and plots of ruinlab.

The names in `__all__` are the public interface: the Surface page's plots, as functions of a run's
dataset. Each is imported when first used, so that the command line starts without HoloViews.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ruinlab_dashboard.plots.public import (
        capital_plot,
        convergence_plot,
        deficit_plot,
        paths_plot,
        ruin_by_capital_plot,
        ruin_by_time_plot,
        ruin_time_plot,
        surface_plot,
    )

__all__ = [
    "capital_plot",
    "convergence_plot",
    "deficit_plot",
    "paths_plot",
    "ruin_by_capital_plot",
    "ruin_by_time_plot",
    "ruin_time_plot",
    "surface_plot",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("ruinlab_dashboard.plots.public"), name)
    raise AttributeError(f"module 'ruinlab_dashboard' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
