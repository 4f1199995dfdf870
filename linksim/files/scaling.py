"""The two scalings of channel matrices, and the words that say which one was used."""

import math

import numpy as np

from linksim.support.errors import InputError


def checked_scaling(normalize: object, further: str = "") -> bool | str:
    """False, True (the mean of ‖H‖² becomes rx) or "entries" (the mean of |h|² becomes 1).

    A caller may allow one `further` word.
    """
    if isinstance(normalize, bool):
        return normalize
    word = normalize.strip().lower() if isinstance(normalize, str) else ""
    if word and word in ("entries", further):
        return word
    raise InputError(
        'normalize must be true or false (true scales to ‖H‖² = rx), or "entries" (for a mean '
        f"entry power of 1){further and f', or {further!r}'}, not {normalize!r}"
    )


def scaled(matrices: np.ndarray, normalize: bool | str) -> np.ndarray:
    """Complex (count, rx, tx) matrices, not all zero, times the one factor that `normalize` asks.

    A link's id covers these numbers, so they must be the same bits on every machine. That rules
    out BLAS sums and NumPy's complex modulus, which depend on the threads and on the CPU.
    The steps here round as those two do on one thread of an x86 CPU with AVX2, so that the ids
    in stores that were written with them stay valid.
    """
    count, rx, tx = matrices.shape
    parts = np.ascontiguousarray(matrices).view(float).ravel()
    # A power of two loses nothing, and keeps the squares from overflowing or vanishing.
    parts = np.ldexp(parts, -math.frexp(max(parts.max(), -parts.min()))[1])
    values = parts.view(complex)
    values /= _largest_modulus(values.real, values.imag)
    norm = math.sqrt(_sum_of_squares(values.real) + _sum_of_squares(values.imag))
    values *= math.sqrt(count * rx * (tx if normalize == "entries" else 1))
    values /= norm
    return values.reshape(matrices.shape)


def _largest_modulus(real: np.ndarray, imaginary: np.ndarray) -> float:
    powers = np.square(real) + np.square(imaginary)
    near = powers >= powers.max() * (1 - 1e-12)
    small, large = np.sort(np.abs([real[near], imaginary[near]]), axis=0)
    return float((np.sqrt(_one_plus_square(small / large)) * large).max())


def _one_plus_square(x: np.ndarray) -> np.ndarray:
    """1 + x² for |x| ≤ 1, without rounding the square first (Dekker's exact product)."""
    spread = x * (2**27 + 1)
    high = spread - (spread - x)
    low, square = x - high, x * x
    lost = high * high - square + 2 * high * low + low * low
    total = 1 + square
    return total + (square - (total - 1) + lost)


def _sum_of_squares(x: np.ndarray) -> float:
    """Four terms a step, into two running sums. Unlike `sum`, `cumsum` has a fixed order."""
    squares, whole = np.square(x), len(x) // 4 * 4
    fours = squares[:whole].reshape(-1, 2, 2)
    first, second = np.cumsum(fours[:, 0] + fours[:, 1], axis=0)[-1] if whole else (0.0, 0.0)
    return float(np.cumsum([first, *squares[whole:]])[-1] + second)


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
