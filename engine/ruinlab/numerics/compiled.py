"""How every Numba kernel is compiled: without fast-math, so that each machine rounds alike.

Numba's cache watches only a kernel's own file, and would serve old code after an upgrade that
changed a helper or a constant in another. Here a kernel's cache is named after all that it reaches.
"""

import hashlib
from collections.abc import Callable, Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import njit, types
from numba.core.caching import FunctionCache, IndexDataCacheFile

inline: Any = njit(inline="always", error_model="numpy")
_PACKAGE = __name__.partition(".")[0]


def in_place(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array. Numba then counts no references to those that it is handed,
    which costs an atomic operation at each call and view, and more than the work itself.
    """
    return kernel(function, _nrt=False)


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    compiled = njit(nogil=True, error_model="numpy", **options)(function)
    if compiled is not function:  # which it is under NUMBA_DISABLE_JIT
        compiled._cache = _Cache(compiled)
    return compiled


class _Cache(FunctionCache):
    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._compiled = compiled

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba calls this before it compiles and saves, and by then every helper is defined."""
        facts = repr([*_facts(self._compiled, (), set()), *_facts(signature, (), set())])
        name = f"{self._impl.filename_base}-{hashlib.sha256(facts.encode()).hexdigest()[:16]}"
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = IndexDataCacheFile(self._cache_path, name, stamp)
        return super().load_overload(signature, context)


def _facts(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    """What compiling takes from a value, of whose attributes the code uses at most `names`.

    It is read from memory, since the files of a running program may already be the next release's.
    """
    parts: Any = ()
    if isinstance(value, FunctionType):
        if value not in seen and value.__module__.startswith(_PACKAGE):
            seen.add(value)
            names = tuple(_names(value.__code__))
            scope = value.__globals__
            parts = value.__code__, value.__defaults__, *(scope.get(name) for name in names)
    elif isinstance(value, ModuleType):
        if value.__name__.startswith(_PACKAGE) and (value, names) not in seen:
            seen.add((value, names))
            parts = [vars(value).get(name) for name in names]
    elif isinstance(value, CodeType):
        parts = value.co_code, value.co_names, value.co_consts
    elif isinstance(value, tuple | list | EnumMeta):
        parts = value
    elif isinstance(value, types.BaseTuple):
        parts = getattr(value, "fields", ()), value.types
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        yield value
    elif hasattr(value, "py_func"):
        parts = repr(value.targetoptions), value.py_func
    else:  # an intrinsic, or a class of named tuples
        parts = [getattr(value, name) for name in ("_defn", "_fields") if hasattr(value, name)]
    for part in parts:
        yield from _facts(part, names, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
