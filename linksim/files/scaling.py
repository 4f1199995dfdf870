"""The two scalings of channel matrices, and the words that say which one was used."""

import math

import numpy as np

from linksim.support.errors import InputError


def checked_scaling(normalize: object) -> bool | str:
    """False, True (the mean of ‖H‖² becomes rx) or "entries" (the mean of |h|² becomes 1)."""
    if isinstance(normalize, bool):
        return normalize
    if isinstance(normalize, str) and normalize.strip().lower() == "entries":
        return "entries"
    raise InputError(
        'normalize must be true or false (true scales to ‖H‖² = rx), or "entries" (for a mean '
        f"entry power of 1), not {normalize!r}"
    )


def scaled(matrices: np.ndarray, normalize: bool | str) -> np.ndarray:
    """Complex (count, rx, tx) matrices, not all zero, times the one factor that `normalize` asks.

    A link's id covers these numbers, so they must be the same bits on every machine. That rules
    out BLAS sums and NumPy's complex modulus, which depend on the threads and on the CPU.
    """
    count, rx, tx = matrices.shape
    parts = np.ascontiguousarray(matrices).view(float).ravel()
    # A power of two loses nothing, and keeps the squares from overflowing or vanishing.
    parts = np.ldexp(parts, -math.frexp(max(parts.max(), -parts.min()))[1])
    parts *= 1 / math.sqrt((np.square(parts[::2]) + np.square(parts[1::2])).max())
    norm = math.sqrt(math.fsum(np.square(parts).data))
    parts *= math.sqrt(count * rx * (tx if normalize == "entries" else 1))
    parts *= 1 / norm
    return parts.view(complex).reshape(matrices.shape)


def describe_matrices(matrices: np.ndarray, normalize: bool | str = False) -> str:
    """The number, size and mean entry power of (count, rx, tx) matrices, after their scaling.

    >>> describe_matrices(np.ones((500, 4, 2), complex))
    '500 matrices of 4×2 (rx×tx), mean power 1, real'
    """
    count, rx, tx = matrices.shape
    power = np.vdot(matrices, matrices).real / matrices.size
    words = f"{count} {'matrix' if count == 1 else 'matrices'} of {rx}×{tx} (rx×tx)"
    words += f", mean power {power:.3g}" + ("" if matrices.imag.any() else ", real")
    if zeros := count - np.count_nonzero(matrices.any(axis=(1, 2))):
        words += f", {zeros} of them all zero"  # as in a set that was never filled to its end
    if normalize is True and tx > 1:
        return (
            f"{words}; normalize = true scales to ‖H‖² = rx, which is {10 * math.log10(tx):.1f} dB "
            'below rayleigh (normalize = "entries" scales to mean power 1)'
        )
    return f"{words}; scaled by normalize" if normalize else words
