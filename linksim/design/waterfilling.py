"""Gaussian inputs: waterfilling and the capacity that it reaches."""

import numpy as np


def waterfilling(gains: np.ndarray) -> np.ndarray:
    """The powers (..., modes), summing to 1, for gains (..., modes), strongest first."""
    floors = 1 / np.maximum(gains, 1e-300)
    # Measured from the lowest floor, the unit of power is not lost in rounding at low SNR.
    floors = np.minimum(floors - floors[..., :1], 1)
    levels = (1 + np.cumsum(floors, axis=-1)) / np.arange(1, gains.shape[-1] + 1)
    powers = np.maximum(levels.min(axis=-1, keepdims=True) - floors, 0)
    return powers / powers.sum(axis=-1, keepdims=True)


def waterfilling_rate(gains: np.ndarray) -> np.ndarray:
    """The capacity (...) in bits per channel use of modes with falling gains (..., modes)."""
    return np.log1p(gains * waterfilling(gains)).sum(axis=-1) / np.log(2)
