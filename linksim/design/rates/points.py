"""Fixed integration points, which make a rate a smooth function of the design."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from linksim.design.rates.alphabet import Alphabet

_BITS = 30


@dataclass(frozen=True)
class Sampling:
    """Which Sobol points to use: `count` is a power of two, and replicates are independent."""

    count: int
    replicate: int = 0


@lru_cache(maxsize=32)
def sobol_points(sampling: Sampling, inputs: int, noises: int) -> tuple[np.ndarray, np.ndarray]:
    """Uniforms (inputs, count) that pick symbols, and N(0, ½) noise (noises, count), as float32."""
    from scipy.stats import qmc  # slow to import, and a run with cached designs never needs it

    # The shift is ours, so that the points do not change with SciPy's way of scrambling.
    plain = qmc.Sobol(inputs + noises, scramble=False, bits=_BITS).random(sampling.count).T
    shift = np.random.default_rng(sampling.replicate).integers(2**_BITS, size=(len(plain), 1))
    uniforms = (((plain * 2**_BITS).astype(np.int64) ^ shift) + 0.5) / 2**_BITS
    return (
        np.ascontiguousarray(np.minimum(uniforms[noises:], 1 - 1e-6), np.float32),
        np.ascontiguousarray(ndtri(uniforms[:noises]) / np.sqrt(2), np.float32),
    )


def draw_symbols(
    alphabet: Alphabet, pmf: np.ndarray, proposal: np.ndarray, uniforms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Symbol labels (streams, count) that follow `proposal`, and weights that sum to 1."""
    drawn, wanted = alphabet.probs(proposal), alphabet.probs(pmf)
    labels = np.zeros((len(pmf), uniforms.shape[1]), np.intp)
    weights = np.ones(uniforms.shape[1])
    for row, u in enumerate(uniforms):
        stream = row // alphabet.dimensions
        edges = np.cumsum(drawn[stream, alphabet.ascending])[:-1]
        label = alphabet.ascending[np.searchsorted(edges, u, side="right")]
        labels[stream] = labels[stream] << alphabet.levels | label
        weights *= wanted[stream, label] / drawn[stream, label]
    return labels, weights / weights.sum()


def normal_rule(step: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights of the midpoint rule for E[f(z)], z ~ N(0, 1), over |z| < reach.

    For the soft steps met here it converges faster than Gauss–Hermite quadrature.
    """
    count = 2 * round(reach / step)
    nodes = step * (np.arange(count) - (count - 1) / 2)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()
