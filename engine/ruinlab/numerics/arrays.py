"""The type of most arrays, their tail sums, and the memory that work arrays come from."""

import threading
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

_PIECES, _PIECE_BYTES = 480, 100_000
_held = threading.local()


def sums_from(terms: Floats) -> Floats:
    """The sum from each place to the end, and then zero."""
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)


def keep_work_memory() -> None:
    """Lets this thread's work arrays use the same 48 MB again and again.

    Dask tells glibc to hand freed memory back at once, so every block would fault its arrays in
    anew, at the cost of the work itself. But glibc gives up only the top of a heap. So this grows
    the heap by pieces too small to be mapped on their own, and holds on to the highest. That serves
    NumPy's temporaries too, and changes no setting of a worker that others may share.
    """
    if not hasattr(_held, "top"):
        pieces = [np.empty(_PIECE_BYTES, np.uint8) for _ in range(_PIECES)]
        _held.top = pieces[-1]
