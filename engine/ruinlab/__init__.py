"""Ruin probability over price and capital.

The names in `__all__` are the public interface; the subpackages are internal. Each name is
imported when first used, so that the command line starts without NumPy or Dask.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ruinlab import lazy

if TYPE_CHECKING:
    from ruinlab.analysis.price import distortion_premium
    from ruinlab.api.ruin import simulate, solve
    from ruinlab.errors import RuinlabError
    from ruinlab.study import Study, load_study

__all__ = ["RuinlabError", "Study", "distortion_premium", "load_study", "simulate", "solve"]

_HOMES = {
    "errors": ["RuinlabError"],
    "api.ruin": ["simulate", "solve"],
    "study": ["Study", "load_study"],
    "analysis.price": ["distortion_premium"],
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("ruinlab")
    return lazy.find(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return list(__all__)
