"""How every Numba kernel is compiled.

No fast-math, so that each machine rounds alike. Numba's cache watches only a kernel's own file:
after editing a function in `draws.py`, touch the files whose kernels call it.
"""

from typing import Any

from numba import njit

kernel: Any = njit(cache=True, nogil=True, error_model="numpy")
inline: Any = njit(inline="always", error_model="numpy")
