"""Linear detectors: a filter, then the demapper on each stream alone."""

from dataclasses import dataclass

import numpy as np

from linksim.detection.inputs import whitened
from linksim.modulation import Constellation
from linksim.support.mixing import mix

# A stream whose SINR is below this carries nothing, and dividing by its gain would overflow.
_DEAD = 1e-14


@dataclass(frozen=True)
class MMSE:
    """Unbiased linear MMSE filter; the interference that remains is treated as Gaussian."""

    def detect(
        self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation
    ) -> np.ndarray:
        """LLRs (blocks, uses, streams, bits); see `linksim.protocols.Detector`."""
        return _filter_and_demap(y, h, noise_var, constellation, zero_forcing=False)


@dataclass(frozen=True)
class ZF:
    """Zero forcing by the pseudo-inverse; interference that it cannot null counts as noise."""

    def detect(
        self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation
    ) -> np.ndarray:
        """LLRs (blocks, uses, streams, bits); see `linksim.protocols.Detector`."""
        return _filter_and_demap(y, h, noise_var, constellation, zero_forcing=True)


def _filter_and_demap(
    y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation, zero_forcing: bool
) -> np.ndarray:
    rows, h, scale = whitened(y, h, noise_var, constellation)
    # Through the SVD, a singular h and a vanishing noise need no special case.
    left, gains, right = np.linalg.svd(h, full_matrices=False)
    if zero_forcing:
        inverse = np.divide(1, gains, out=np.zeros_like(gains), where=gains > 1e-7 * gains[:, :1])
    else:
        inverse = gains / (gains**2 + 1)
    weights = ((left * inverse[:, None, :]) @ right).conj().swapaxes(1, 2)
    response = np.abs(weights @ h)
    signal = np.einsum("bii->bi", response).copy()
    np.einsum("bii->bi", response)[...] = 0
    disturbance = (response**2).sum(axis=2) + (np.abs(weights) ** 2).sum(axis=2)
    alive = signal**2 > _DEAD * disturbance
    unbias = np.divide(1, signal, out=np.zeros_like(signal), where=alive)
    variance = np.where(alive, disturbance * unbias**2, np.inf)
    estimates = mix(weights * (unbias[:, :, None] * scale), rows)
    return constellation.demap(estimates.swapaxes(1, 2), variance[:, None, :])
