"""A package's names, each imported when first used."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any


def find(package: str, homes: Mapping[str, Sequence[str]], name: str) -> Any:
    """For a package's `__getattr__`. `homes` lists the names by the submodule that has them."""
    for module, names in homes.items():
        if name in names:
            return getattr(import_module(f"{package}.{module}"), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
