"""The one way in which linksim compiles a numba kernel."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

# numba invalidates a cached kernel only when the kernel's own file changes, so the vector
# helpers that get compiled into it are made part of its name.
_HELPERS_STAMP = zlib.crc32(Path(__file__).with_name("simd.py").read_bytes())


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and cache the machine code on disk.

    Call a kernel with one set of argument types only: processes that compile different
    signatures at once can mix up numba's cache index, and each signature costs a compilation.
    """
    function.__qualname__ += f"_{_HELPERS_STAMP:08x}"
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return numba.njit(function, nogil=True, error_model="numpy")


def kernel_array(values: Any, dtype: type) -> np.ndarray:
    """`values` as a C-ordered, writable array: any other kind would be a second signature."""
    array: np.ndarray = np.asarray(values, dtype, order="C")
    return array if array.flags.writeable else array.copy()


def inline(function: Callable[..., Any]) -> Any:
    """A helper that is compiled into the kernels of its own file."""
    unwrapped: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # compiles sooner
    return numba.njit(function, error_model="numpy", forceinline=True, **unwrapped)
