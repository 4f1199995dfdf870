"""Checks on the arrays that every code takes: frames along the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from linksim.kernels.jit import kernel_array
from linksim.protocols import SoftDecision
from linksim.support.errors import InputError

_LARGEST_LLR = float(np.finfo(np.float32).max)


def bit_frames(bits: ArrayLike, length: int) -> tuple[np.ndarray, tuple[int, ...]]:
    """Bits (..., length) as a uint8 kernel argument (frames, length), and the leading shape."""
    array = _frames("bits", bits, length)
    if not are_bits(array):
        raise InputError("bits must be zeros and ones")
    return _kernel_argument(array, np.uint8), array.shape[:-1]


def llr_frames(llr: ArrayLike, length: int) -> tuple[np.ndarray, tuple[int, ...]]:
    """LLRs (..., length) as a float32 kernel argument (frames, length), and the leading shape."""
    array = _frames("LLRs", llr, length)
    if array.dtype != np.float32:
        array = np.clip(array.astype(np.float64), -_LARGEST_LLR, _LARGEST_LLR)
    return _kernel_argument(array, np.float32), array.shape[:-1]


def in_shape(decision: SoftDecision, shape: tuple[int, ...]) -> SoftDecision:
    """A decision on flat frames, with the leading shape of their LLRs; the state stays flat."""
    messages, iterations, posterior, accepted = (
        part.reshape((*shape, *part.shape[1:])) for part in decision[:4]
    )
    return SoftDecision(messages, iterations, posterior, accepted, decision.state)


def are_bits(array: np.ndarray) -> bool:
    """Whether an array holds nothing but zeros and ones."""
    if array.dtype.kind in "bu":
        return bool(array.max(initial=0) <= 1)
    return array.dtype.kind in "if" and bool(((array == 0) | (array == 1)).all())


def _frames(what: str, values: ArrayLike, length: int) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the frames of {what} differ in length") from None
    if array.shape[-1:] != (length,):
        raise InputError(f"expected {what} of shape (..., {length}), got {array.shape}")
    if array.dtype.kind not in "buif":
        raise InputError(f"expected {what} as real numbers, got {array.dtype}")
    return array


def _kernel_argument(array: np.ndarray, dtype: type) -> np.ndarray:
    return kernel_array(array, dtype).reshape(-1, array.shape[-1])
