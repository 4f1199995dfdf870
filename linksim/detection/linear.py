"""Linear detectors: a filter, then the demapper on each stream alone."""

from dataclasses import dataclass

import numpy as np

from linksim.detection.inputs import whitened
from linksim.kernels.jit import kernel
from linksim.modulation import Constellation
from linksim.modulation.demapper import filter_and_demap

# A stream whose SINR is below this carries nothing, and dividing by its gain would overflow.
_DEAD = 1e-14


@dataclass(frozen=True)
class MMSE:
    """Unbiased linear MMSE filter; the interference that remains is treated as Gaussian."""

    def detect(
        self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation
    ) -> np.ndarray:
        """LLRs (blocks, uses, streams, bits); see `linksim.protocols.Detector`."""
        rows, h, scale = whitened(y, h, noise_var, constellation)
        weights = np.empty((len(h), h.shape[2], h.shape[1]), complex)
        _mmse_filter(h, weights)
        return _demap_filtered(weights, rows, h, scale, constellation)


@dataclass(frozen=True)
class ZF:
    """Zero forcing by the pseudo-inverse; interference that it cannot null counts as noise."""

    def detect(
        self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation
    ) -> np.ndarray:
        """LLRs (blocks, uses, streams, bits); see `linksim.protocols.Detector`."""
        rows, h, scale = whitened(y, h, noise_var, constellation)
        weights = np.ascontiguousarray(np.linalg.pinv(h, rtol=1e-7))
        return _demap_filtered(weights, rows, h, scale, constellation)


def _demap_filtered(
    weights: np.ndarray,
    rows: np.ndarray,
    h: np.ndarray,
    scale: np.ndarray,
    constellation: Constellation,
) -> np.ndarray:
    """`weights` (blocks, streams, rx) is any filter for the whitened channel `h`."""
    variance = np.empty((*weights.shape[:2], 1))
    _unbias(h, scale, weights, variance)
    ask = constellation.ask_points, constellation.ask_probs, constellation.dimensions
    return filter_and_demap(weights, rows, variance, *ask).transpose(0, 3, 1, 2)


@kernel
def _mmse_filter(h: np.ndarray, weights: np.ndarray) -> None:
    """(HᴴH + I)⁻¹Hᴴ by elimination, which needs no pivoting: the matrix is positive definite."""
    blocks, rx, streams = h.shape
    gram = np.empty((streams, streams), np.complex128)
    for block in range(blocks):
        for row in range(streams):
            for antenna in range(rx):
                weights[block, row, antenna] = h[block, antenna, row].conjugate()
            for column in range(streams):
                gram[row, column] = row == column
                for antenna in range(rx):
                    gram[row, column] += weights[block, row, antenna] * h[block, antenna, column]
        # Rows are left unscaled, since `_unbias` sets each one's gain anyway.
        for pivot in range(streams):
            for row in range(streams):
                factor = gram[row, pivot] * ((row != pivot) / gram[pivot, pivot].real)
                for column in range(streams):
                    gram[row, column] -= factor * gram[pivot, column]
                for antenna in range(rx):
                    weights[block, row, antenna] -= factor * weights[block, pivot, antenna]


@kernel
def _unbias(h: np.ndarray, scale: np.ndarray, weights: np.ndarray, variance: np.ndarray) -> None:
    """Give each row unit gain on its stream, for unwhitened samples, and find what disturbs it."""
    blocks, rx, streams = h.shape
    for block in range(blocks):
        for row in range(streams):
            signal = disturbance = 0.0
            for antenna in range(rx):
                disturbance += abs(weights[block, row, antenna]) ** 2
            for column in range(streams):
                response = 0j
                for antenna in range(rx):
                    response += weights[block, row, antenna] * h[block, antenna, column]
                if column == row:
                    signal = abs(response)
                else:
                    disturbance += abs(response) ** 2
            alive = signal**2 > _DEAD * disturbance
            variance[block, row, 0] = disturbance / signal**2 if alive else np.inf
            for antenna in range(rx):
                weights[block, row, antenna] *= scale[block, 0, 0] / signal if alive else 0.0
