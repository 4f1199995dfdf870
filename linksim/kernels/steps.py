"""Steps of a kernel that take named tuples of arrays, at no cost."""

from collections.abc import Callable
from typing import Any

import numba


def step(function: Callable[..., Any]) -> Any:
    """Like `jit.inline`, for a helper that neither makes nor returns an array.

    numba otherwise counts references to every array of a tuple, with atomic instructions that it
    often fails to take out of the inner loops.
    """
    options: Any = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, error_model="numpy", forceinline=True, **options)


def formula(function: Callable[..., Any]) -> Any:
    """A step of a few lines without loops, which numba pastes into its caller before typing it.

    That spares it a compilation of its own, which would take longer than such lines do.
    """
    return numba.njit(function, inline="always")
