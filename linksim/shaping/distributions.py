"""Distributions over the amplitudes 1, 3, 5, …, and their quantisation to compositions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, xlogy

from linksim.shaping.arguments import checked_pmf
from linksim.support.errors import real_number, whole_number


def entropy(pmf: ArrayLike) -> np.ndarray:
    """The entropy in bits along the last axis.

    >>> print(entropy([0.5, 0.25, 0.25]))
    1.5
    """
    return entr(np.asarray(pmf, dtype=float)).sum(axis=-1) / np.log(2)


def maxwell_boltzmann(amplitudes: int, entropy_bits: float) -> np.ndarray:
    """The pmf (amplitudes,) proportional to exp(−ν a²), ν ≥ 0, that has the given entropy.

    No other distribution over a = 1, 3, … reaches that entropy with less power.

    >>> maxwell_boltzmann(amplitudes=4, entropy_bits=1.5).round(2).tolist()
    [0.54, 0.32, 0.12, 0.02]
    """
    count = whole_number("amplitudes", amplitudes, 1, 256)
    most = np.log2(count)
    target = real_number("entropy_bits", entropy_bits, -1e-9, most + 1e-9)
    if target >= most - 1e-12:
        return np.full(count, 1 / count)
    if target <= 1e-12:
        return np.eye(count)[0]
    excess_energy = (2.0 * np.arange(count) + 1) ** 2 - 1

    def pmf(nu: float) -> np.ndarray:
        weights = np.exp(-nu * excess_energy)
        return weights / weights.sum()

    from scipy.optimize import brentq  # slow to import, and only shaped links need it

    return pmf(brentq(lambda nu: entropy(pmf(nu)) - target, 0.0, 10.0, xtol=1e-15))


def composition(pmf: ArrayLike, length: int) -> np.ndarray:
    """The counts that sum to `length` and have the least divergence D(counts/length ‖ pmf).

    >>> composition([0.55, 0.3, 0.15], length=10).tolist()
    [5, 3, 2]
    """
    probs, length = checked_pmf(pmf), whole_number("length", length, 1, 2**31)
    # The divergence is a sum of convex terms, so adding the cheapest symbol each time is optimal
    # from any start below the optimum. The c-th copy of a symbol costs log(e·ξ/p) for some ξ in
    # (c − 1, c), which puts the optimum above (length − symbols)·p − 1.
    possible = probs > 0
    share = probs[possible] / probs.sum()
    counts = np.maximum(np.floor((length - share.size) * share) - 1, 0)
    missing = length - int(counts.sum())
    copies = counts[:, None] + np.arange(missing + 1)
    costs = np.diff(xlogy(copies, copies), axis=1) - np.log(share)[:, None]
    symbols, _ = np.unravel_index(costs.argsort(axis=None, kind="stable")[:missing], costs.shape)
    counts += np.bincount(symbols, minlength=share.size)
    result = np.zeros(probs.size, np.int64)
    result[possible] = counts
    return result
