"""The checks that every built-in detector makes on its input."""

import math

import numpy as np

from linksim.modulation import Constellation
from linksim.support.errors import InputError

# Samples are single precision, so their rounding is noise too: about 120 dB under the signal.
_ROUNDING_NOISE = 1e-12


def whitened(
    y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Checked y as (blocks, rx, uses), h/σ as (blocks, rx, streams), and 1/σ as (blocks, 1, 1)."""
    y, h = np.asarray(y), np.asarray(h, complex, order="C")
    streams = constellation.streams
    if y.ndim != 3 or h.shape != (y.shape[0], y.shape[2], streams):
        raise InputError(
            f"y must be (blocks, uses, rx) and h (blocks, rx, {streams}), "
            f"not {y.shape} and {h.shape}"
        )
    entries = h.reshape(len(h), 1, 1, h.shape[1] * streams)
    power = np.vecdot(entries, entries).real
    if not (noise_var >= 0 and math.isfinite(power.sum())):
        raise InputError(f"h must be finite, and noise_var zero or more (it is {noise_var})")
    scale = np.maximum(_ROUNDING_NOISE * power, max(noise_var, 1e-60)) ** -0.5
    return y.swapaxes(1, 2), h * scale, scale
