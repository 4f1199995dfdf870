"""The eigenmodes of a channel, and their grouping into blocks of at most two."""

import math

import numpy as np

from linksim.design.jacobi import NUMERICAL_ZERO, right_singular_vectors
from linksim.kernels.jit import kernel, kernel_array


def eigenmodes(h: np.ndarray, noise_var: float) -> tuple[np.ndarray, np.ndarray]:
    """The gains (blocks, tx) and the directions V_H (blocks, tx, tx) of `h` (blocks, rx, tx).

    A gain is a squared singular value over the noise variance: the SNR of a mode that gets all
    the power. Gains fall from first to last, and those beyond the rank are exactly zero.
    """
    blocks, rx, tx = h.shape
    gains = np.zeros((blocks, tx))
    if tx == 1:
        return (h.real**2 + h.imag**2).sum(axis=1) / noise_var, np.ones((blocks, 1, 1), complex)
    if tx == 2:
        directions = np.empty((blocks, 2, 2), complex)
        _two_modes(kernel_array(h, complex), float(noise_var), gains, directions)
        return gains, directions
    _, values, adjoint = np.linalg.svd(h, full_matrices=rx < tx)
    gains[:, : values.shape[1]] = values * values
    gains[gains < NUMERICAL_ZERO * gains[:, :1]] = 0
    return gains / noise_var, adjoint.conj().swapaxes(1, 2)


def link_modes(
    h: np.ndarray, noise_var: float, count: int, fades: int, length: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The gains (blocks, count) and directions (blocks, tx, count) of the strongest modes.

    Each direction has the given `length`. The method, and so its phase, follows from the `fades` of
    one frame. It must not follow from `blocks`, which also counts the other frames of a batch.
    """
    if h.shape[2] <= 2 or fades == 1:
        gains, directions = eigenmodes(h, noise_var)
        return gains[:, :count], np.multiply(directions[:, :, :count], length, order="C")
    gains, directions = right_singular_vectors(h, count, length)
    return gains / noise_var, directions


def spread_over(active: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The columns (..., streams that are on) of a precoder, with zeros for the other streams."""
    if columns.shape[-1] == len(active):
        return columns
    precoder = np.zeros((*columns.shape[:-1], len(active)), columns.dtype)
    precoder[..., active] = columns
    return precoder


def mode_blocks(modes: int) -> list[list[int]]:
    """The strongest mode with the weakest, and so on inwards; an odd middle one stays alone."""
    return [sorted({mode, modes - 1 - mode}) for mode in range((modes + 1) // 2)]


@kernel
def _two_modes(h: np.ndarray, noise_var: float, gains: np.ndarray, directions: np.ndarray) -> None:
    """One Jacobi rotation makes two columns orthogonal, in a tenth of the time of a LAPACK call."""
    blocks, rx, _ = h.shape
    for block in range(blocks):
        overlap, excess = 0j, 0.0
        for row in range(rx):
            left, right = h[block, row, 0], h[block, row, 1]
            overlap += right.conjugate() * left
            excess += left.real**2 + left.imag**2 - right.real**2 - right.imag**2
        angle = math.atan2(2 * abs(overlap), excess) / 2
        phase = math.atan2(overlap.imag, overlap.real)
        cos, sin = math.cos(angle), math.sin(angle) * complex(math.cos(phase), math.sin(phase))
        strong = weak = 0.0
        for row in range(rx):
            left, right = h[block, row, 0], h[block, row, 1]
            strong += abs(left * cos + right * sin) ** 2
            weak += abs(right * cos - left * sin.conjugate()) ** 2
        gains[block, 0] = strong / noise_var
        gains[block, 1] = min(weak, strong) / noise_var if weak > NUMERICAL_ZERO * strong else 0.0
        directions[block, 0, 0], directions[block, 0, 1] = cos, -sin.conjugate()
        directions[block, 1, 0], directions[block, 1, 1] = sin, cos
