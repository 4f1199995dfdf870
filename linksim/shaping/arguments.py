"""Checks on the arrays that the matchers take."""

import numpy as np
from numpy.typing import ArrayLike

from linksim.support.errors import InputError


def checked_bits(bits: ArrayLike, count: int) -> np.ndarray:
    """Zeros and ones (..., count), as uint8."""
    data = np.asarray(bits)
    are_bits = data.max(initial=0) <= 1 if data.dtype == np.uint8 else np.isin(data, (0, 1)).all()
    if data.shape[-1:] != (count,) or not are_bits:
        raise InputError(f"expected {count} zeros and ones, got an array of {data.shape}")
    return data.astype(np.uint8, copy=False)


def checked_sequence(amplitudes: ArrayLike, length: int) -> np.ndarray:
    """One sequence (length,). Whether its values are possible is for the matcher to say."""
    symbols = np.asarray(amplitudes)
    if symbols.shape != (length,):
        raise InputError(f"expected {length} symbols, got an array of {symbols.shape}")
    return symbols


def checked_pmf(pmf: ArrayLike) -> np.ndarray:
    """Probabilities (amplitudes,) that sum to 1."""
    probs = np.asarray(pmf, dtype=float)
    if probs.ndim != 1 or not (probs >= 0).all() or not abs(probs.sum() - 1) < 1e-6:
        raise InputError(f"pmf must be a list of probabilities that sum to 1, not {pmf!r}")
    return probs
