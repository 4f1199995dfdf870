"""The limits of one constellation on a channel that does not fade."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp, ndtr, roots_hermitenorm

from linksim.support.limits import MAX_SNR_DB

# Gauss–Hermite nodes for each real dimension, of a real and of a complex alphabet.
_NODES = {1: 96, 2: 24}
# The normal approximation is drawn between the FERs that lie this many deviations out.
_DEVIATIONS = (-2.5, 6.0)
_DRAWN_POINTS = 40


@dataclass(frozen=True)
class Signalling:
    """One stream of symbols in Gaussian noise.

    Attributes:
        points: The alphabet of one part, with one or two coordinates for each point. Square QAM
            is two `parts` with one coordinate. A symbol has unit mean power.
        probs: The probability of each point.
        gain: Es/N0 over the linear `snr_db`.
        rate, uses: The data bits per channel use, and the channel uses of a frame.
    """

    points: tuple[tuple[float, ...], ...]
    probs: tuple[float, ...]
    parts: int
    gain: float
    rate: float
    uses: float
    rx: int

    def information(self, snr_db: float) -> tuple[float, float]:
        """The mean and the variance of a symbol's information density, in bits.

        They are the capacity C and the dispersion V. A shaped input has a fixed composition, so
        its variance is the one given the symbol.
        """
        points, probs = np.array(self.points), np.array(self.probs)
        points *= math.sqrt(2 * self.gain * 10 ** (snr_db / 10))  # in deviations of the noise
        noise, weights = _noise_grid(points.shape[1])
        means, squares = np.empty((2, len(points)))
        for at, sent in enumerate(points):
            gaps = sent - points
            exponents = np.log(probs) - (gaps**2).sum(axis=1) / 2 - noise @ gaps.T
            density = -logsumexp(exponents, axis=1) / math.log(2)
            means[at], squares[at] = weights @ density, weights @ density**2
        centre = (probs @ means) ** 2 if np.ptp(probs) < 1e-12 else probs @ means**2
        return self.parts * float(probs @ means), self.parts * max(probs @ squares - centre, 0.0)

    def normal_fer(self, snr_db: float) -> float:
        """Q((nC − k + ½ log₂ d)/√(nV)), for k bits in n uses, which are d real dimensions."""
        return float(ndtr(-self._deviations(snr_db)))

    def capacity_snr_db(self) -> float:
        """The SNR at which the capacity is `rate`; infinite if the symbols carry no more."""
        gain_db = 10 * math.log10(self.gain)
        low, high = -MAX_SNR_DB / 4 - gain_db, MAX_SNR_DB / 4 - gain_db
        if self.information(high)[0] <= self.rate + 1e-9:
            return math.inf
        return _root(lambda x: self.information(x)[0] - self.rate, low, high)

    def normal_snrs_db(self) -> np.ndarray:
        """SNRs that span the fall of `normal_fer`. `capacity_snr_db` must be finite."""
        middle = self.capacity_snr_db()
        # At far lower SNRs the approximation turns back, if the frame is very short.
        below = (middle - 0.01 * 1.5**step for step in range(18))
        low = next((x for x in below if self._deviations(x) < _DEVIATIONS[0]), middle)
        high = _root(lambda x: self._deviations(x) - _DEVIATIONS[1], middle, middle + 60)
        return np.linspace(low, high, _DRAWN_POINTS)

    def _deviations(self, snr_db: float) -> float:
        capacity, dispersion = self.information(snr_db)
        dimensions = self.uses * self.parts * len(self.points[0])
        spare = self.uses * (capacity - self.rate) + math.log2(dimensions) / 2
        return spare / math.sqrt(max(self.uses * dispersion, 1e-30))


def _root(function: Callable[[float], float], low_db: float, high_db: float) -> float:
    from scipy.optimize import brentq  # which would slow the start of every run

    return brentq(function, low_db, high_db, xtol=1e-6)


@lru_cache
def _noise_grid(coordinates: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (count, coordinates) and weights (count,) for a mean over standard normal noise."""
    nodes, weights = roots_hermitenorm(_NODES[coordinates])
    index = np.indices((nodes.size,) * coordinates).reshape(coordinates, -1).T
    shares = weights[index].prod(axis=1)
    matters = shares > 1e-16 * shares.max()
    return nodes[index[matters]], shares[matters] / shares.sum()
