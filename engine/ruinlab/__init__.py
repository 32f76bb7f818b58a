"""Ruin probability over price and capital.

The names in `__all__` are the public interface; the subpackages are internal. Each name is
imported when first used, so that the command line starts without NumPy or Dask.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ruinlab.api.aggregate import aggregate
    from ruinlab.api.capital import capital
    from ruinlab.api.compare import compare
    from ruinlab.api.fit import fit
    from ruinlab.api.optimize import growth, optimize
    from ruinlab.api.price import distortion_premium, price
    from ruinlab.api.reserve import reserve
    from ruinlab.api.ruin import simulate, solve
    from ruinlab.api.store import open_store
    from ruinlab.api.stress import stress
    from ruinlab.errors import RuinlabError
    from ruinlab.study import Study, load_study

__all__ = [
    "RuinlabError",
    "Study",
    "aggregate",
    "capital",
    "compare",
    "distortion_premium",
    "fit",
    "growth",
    "load_study",
    "open_store",
    "optimize",
    "price",
    "reserve",
    "simulate",
    "solve",
    "stress",
]

_HOMES = {
    "api.store": ["open_store"],
    "errors": ["RuinlabError"],
    "api.ruin": ["simulate", "solve"],
    "study": ["Study", "load_study"],
    "api.aggregate": ["aggregate"],
    "api.capital": ["capital"],
    "api.compare": ["compare"],
    "api.stress": ["stress"],
    "api.fit": ["fit"],
    "api.optimize": ["growth", "optimize"],
    "api.price": ["distortion_premium", "price"],
    "api.reserve": ["reserve"],
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("ruinlab")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"ruinlab.{module}"), name)
    raise AttributeError(f"module 'ruinlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
