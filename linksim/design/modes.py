"""The eigenmodes of a channel, and their grouping into blocks of at most two."""

import numpy as np

# Below this share of the strongest mode's gain, a gain is the rounding error of a zero.
_NUMERICAL_ZERO = 1e-28
# From this many matrices on, array arithmetic beats one LAPACK call for each.
_MANY = 16


def eigenmodes(h: np.ndarray, noise_var: float) -> tuple[np.ndarray, np.ndarray]:
    """The gains (blocks, tx) and the directions V_H (blocks, tx, tx) of `h` (blocks, rx, tx).

    A gain is a squared singular value over the noise variance: the SNR of a mode that gets all
    the power. Gains fall from first to last, and those beyond the rank are exactly zero.
    """
    blocks, rx, tx = h.shape
    if tx == 2 and blocks >= _MANY:
        gains, directions = _two_modes(h)
    else:
        _, values, adjoint = np.linalg.svd(h, full_matrices=rx < tx)
        gains, directions = np.zeros((blocks, tx)), adjoint.conj().swapaxes(1, 2)
        gains[:, : values.shape[1]] = values * values
    gains[gains < _NUMERICAL_ZERO * gains[:, :1]] = 0
    return gains / noise_var, directions


def mode_blocks(modes: int) -> list[list[int]]:
    """The strongest mode with the weakest, and so on inwards; an odd middle one stays alone."""
    return [sorted({mode, modes - 1 - mode}) for mode in range((modes + 1) // 2)]


def _two_modes(h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One Jacobi rotation makes two columns orthogonal."""
    left, right = h[:, :, 0], h[:, :, 1]
    overlap = np.einsum("br,br->b", right.conj(), left)
    angle = np.arctan2(2 * np.abs(overlap), _energy(left) - _energy(right)) / 2
    cos, sin = np.cos(angle), np.sin(angle) * np.exp(1j * np.angle(overlap))
    strong = _energy(left * cos[:, None] + right * sin[:, None])
    weak = _energy(right * cos[:, None] - left * sin.conj()[:, None])
    directions = np.stack([cos, -sin.conj(), sin, cos], axis=1).reshape(-1, 2, 2)
    return np.stack([strong, np.minimum(weak, strong)], axis=1), directions


def _energy(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("br,br->b", vectors.conj(), vectors).real
