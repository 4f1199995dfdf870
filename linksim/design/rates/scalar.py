"""Rates of one stream in Gaussian noise, by quadrature in double precision."""

import numpy as np

from linksim.design.rates.alphabet import Alphabet
from linksim.design.rates.points import normal_rule

_ELEMENTS_AT_ONCE = 1 << 20
_TINY = 1e-300


def stream_equivocation(
    alphabet: Alphabet,
    snr: np.ndarray,
    pmf: np.ndarray,
    bitwise: bool,
    step: float = 0.5,
    reach: float = 5.0,
) -> np.ndarray:
    """H(X | Y), or Σᵢ H(Bᵢ | Y) if `bitwise`, in bits a symbol.

    `snr` (...) is linear and broadcasts against `pmf` (..., amplitudes). `step` and `reach` set
    the quadrature over the noise, in standard deviations.
    """
    spacing = np.sqrt(2 * snr) * alphabet.scale(pmf)
    probs = np.broadcast_to(alphabet.probs(pmf), (*spacing.shape, alphabet.integers.size))
    rows, probs = spacing.reshape(-1), probs.reshape(spacing.size, -1)
    rule = normal_rule(step, reach)
    chunk = max(1, _ELEMENTS_AT_ONCE // (probs.shape[1] ** 2 * rule[0].size))
    parts = [
        _ask_equivocation(alphabet, rows[at : at + chunk], probs[at : at + chunk], bitwise, *rule)
        for at in range(0, rows.size, chunk)
    ]
    return alphabet.dimensions * np.concatenate(parts).reshape(spacing.shape)


def _ask_equivocation(
    alphabet: Alphabet,
    spacing: np.ndarray,
    probs: np.ndarray,
    bitwise: bool,
    noise: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """For y = spacing·(odd integer) + N(0, 1); by symmetry, only positive points are sent."""
    size = alphabet.integers.size
    sent = slice(size // 2)
    gaps = alphabet.integers[sent, None] - alphabet.integers
    distance = spacing[:, None, None, None] * gaps[:, None, :] + noise[:, None]
    joint = np.exp(np.maximum(-0.5 * distance**2, -300)) * probs[:, None, None, :]
    labels = alphabet.label_bits if bitwise else np.arange(size)[:, None]
    differs = (labels[sent, None] != labels).astype(float)
    # Odds of wrong against right keep their relative precision however rare errors are.
    odds = (joint @ differs) / (joint @ (1 - differs) + _TINY)
    loss = np.log1p(odds).sum(axis=-1) @ weights
    return 2 * (loss * probs[:, sent]).sum(axis=-1) / np.log(2)
