"""How uncertain each bit level of an ASK symbol stays, for many amplitude distributions at once.

The channel is y = spacing·(odd integer) + N(0, 1). At a given spacing the likelihoods do not
depend on the distribution, so all distributions share them and cost one matrix product.
"""

from typing import NamedTuple

import numpy as np

from linksim.design.rates.alphabet import Alphabet

_REACH = 6.0
_TINY = 1e-200


class Uncertainty(NamedTuple):
    """What the receiver does not know about one real dimension.

    Attributes:
        symbol: (pmfs,), H(X | Y) in bits.
        levels: (pmfs, levels), H(Bᵢ | Y) in bits, the sign first.
        bhattacharyya: (pmfs, levels), E[2·√(P(0 | y)·P(1 | y))]. It equals H(Bᵢ | Y) if the bit is
            either known or erased, and is larger otherwise.
    """

    symbol: np.ndarray
    levels: np.ndarray
    bhattacharyya: np.ndarray


def uncertainty(alphabet: Alphabet, pmfs: np.ndarray, spacing: float) -> Uncertainty:
    """The uncertainty under each of `pmfs` (pmfs, amplitudes), by the midpoint rule over y > 0."""
    # A posterior swings from 0 to 1 within about 1/spacing.
    step = 0.8 / max(spacing, 1.6)
    y = np.arange(step / 2, spacing * alphabet.integers.max() + _REACH, step)
    log_density = np.maximum(-0.5 * (y[:, None] - spacing * alphabet.integers) ** 2, -200)
    density, weight = np.exp(log_density), 2 * step / np.sqrt(2 * np.pi)

    probs = alphabet.probs(pmfs).T
    zero, one = (
        np.tensordot(density, probs[:, :, None] * (alphabet.label_bits == bit)[:, None], 1) + _TINY
        for bit in (0, 1)
    )
    levels = (zero * np.log1p(one / zero) + one * np.log1p(zero / one)).sum(axis=0)
    evidence = zero[..., 0] + one[..., 0]
    joint = (density * log_density).sum(axis=0) @ probs
    joint += density.sum(axis=0) @ (probs * np.log(probs + _TINY))
    symbol = (evidence * np.log(evidence)).sum(axis=0) - joint
    return Uncertainty(
        symbol=weight * symbol / np.log(2),
        levels=weight * levels / np.log(2),
        bhattacharyya=weight * 2 * (np.sqrt(zero) * np.sqrt(one)).sum(axis=0),
    )
