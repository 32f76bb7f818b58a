"""Ruin probability over price and capital.

The names in `__all__` are the public interface; the subpackages are internal. Each name is
imported when first used, so that the command line starts without NumPy or Dask.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ruinlab.errors import RuinlabError
    from ruinlab.runs import simulate
    from ruinlab.study import Study, load_study
    from ruinlab.study.pricing import distortion_premium
    from ruinlab.study.solving import solve

__all__ = ["RuinlabError", "Study", "distortion_premium", "load_study", "simulate", "solve"]

_HOMES = {
    "RuinlabError": "ruinlab.errors",
    "Study": "ruinlab.study",
    "distortion_premium": "ruinlab.study.pricing",
    "load_study": "ruinlab.study",
    "simulate": "ruinlab.runs",
    "solve": "ruinlab.study.solving",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("ruinlab")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'ruinlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
