"""The one way in which linksim compiles a numba kernel."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from linksim.kernels.machine_code import cache_on_disk
from linksim.kernels.simd import LINE_BYTES


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and cache the machine code on disk.

    The kernel is compiled again when its file changes, or a helper's file, or a constant that it
    reaches. Call it with one set of argument types only: each signature costs a compilation.
    """
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy")
    if compiled is not function:  # NUMBA_DISABLE_JIT hands the function back
        cache_on_disk(compiled)
    return compiled


def kernel_array(values: Any, dtype: type) -> np.ndarray:
    """`values` as a C-ordered, writable array: any other kind would be a second signature."""
    array: np.ndarray = np.asarray(values, dtype, order="C")
    return array if array.flags.writeable else array.copy()


def aligned(size: int, dtype: type = float) -> np.ndarray:
    """Room for `size` numbers, in which no vector straddles two lines of the cache."""
    raw = np.empty(size * np.dtype(dtype).itemsize + LINE_BYTES, np.uint8)
    return raw[-raw.ctypes.data % LINE_BYTES :][: len(raw) - LINE_BYTES].view(dtype)


def inline(function: Callable[..., Any]) -> Any:
    """A helper that is compiled into the kernels that call it, from any file."""
    unwrapped: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # compiles sooner
    return numba.njit(function, error_model="numpy", forceinline=True, **unwrapped)
