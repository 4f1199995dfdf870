"""Laws of bad Rayleigh and Rician fades, with exact likelihood ratios.

A fade is a linear function of a white matrix X, whose entries are independent with variance 1 and
whose mean is the line of sight. Each law tilts X towards low energy. Most laws also squeeze the
part of one random column that the other columns do not span. That distance is within √columns of
the weakest singular value, and given the other columns it is the length of a Gaussian vector.
"""

import math

import numpy as np

from linksim.campaign.sampling.tilts import (
    Tilts,
    choose,
    energy_families,
    ladder,
    power,
    ratios_of,
)
from linksim.channels import Rayleigh, Rician

_MOST_TILTS = 16
_MOST_SQUEEZES = 12


class FadeLaws:
    """Laws of X for fades of every depth that can matter at an SNR; law 0 is the true one.

    X has at least as many rows as columns: it stands for Hᵀ if there are more transmit antennas.

    Attributes:
        equal_shares: (laws,), the mixture that favours none of them.
    """

    def __init__(self, channel: Rayleigh | Rician, snr_db: float) -> None:
        self._transposed = channel.tx > channel.rx
        self._mean = channel.from_gaussians(np.zeros((1, channel.gaussians(1))), 1)[0, 0]
        (rx_gains, self._rx_modes), (tx_gains, self._tx_modes) = _correlation_modes(channel)
        gains = np.outer(rx_gains, tx_gains)
        self._deviations = np.sqrt(gains / (1 + getattr(channel, "k_factor", 0)))
        line = self._rx_modes.conj().T @ self._mean @ self._tx_modes
        # Where nothing is scattered, the line of sight cannot fade and is no part of X.
        centre = np.divide(line, self._deviations, np.zeros_like(line), where=gains > 1e-12)
        self._centre = self._tall(centre)
        depth = min(max(snr_db / 10 + 0.8, 0.8), 12) * math.log(10)
        self._tilts, self._squeezes = _laws(self._centre, self._tall(gains), depth)
        self.equal_shares = np.full(self._squeezes.size, 1 / self._squeezes.size)

    def draw(self, rng: np.random.Generator, shares: np.ndarray, count: int) -> np.ndarray:
        """Matrices X (count, rows, columns) from the mixture with these shares."""
        return self.draw_from(rng, choose(rng, shares, count))

    def draw_from(self, rng: np.random.Generator, laws: np.ndarray) -> np.ndarray:
        """A matrix X from each of these laws."""
        white = self._tilts.draw(rng, laws).reshape(-1, *self._centre.shape)
        if (squeezed := np.flatnonzero(self._squeezes[laws])).size:
            columns = rng.integers(white.shape[2], size=squeezed.size)
            white[squeezed, :, columns] = self._squeezed(white[squeezed], laws[squeezed], columns)
        return white

    def fades(self, white: np.ndarray) -> np.ndarray:
        """The channel matrices (count, rx, tx) that matrices X stand for."""
        scattered = self._deviations * self._tall(white - self._centre)
        return self._mean + self._rx_modes @ scattered @ self._tx_modes.conj().T

    def ratios(self, white: np.ndarray) -> np.ndarray:
        """Each law's density over the true one at matrices X, as (count, laws)."""
        log_ratios = self._tilts.log_ratios(white.reshape(len(white), -1))
        if not self._squeezes.any():
            return ratios_of(log_ratios)
        _, rows, columns = white.shape
        squeezes, variances = self._squeezes, self._tilts.variances[:, 0]
        log_ratios += (rows - columns + 1) * np.log1p(squeezes)
        total = np.zeros_like(log_ratios)
        for distance, line in zip(*_distances(white, self._centre), strict=True):
            exponent = line[:, None] * (variances * squeezes / (1 + squeezes))
            total += ratios_of(log_ratios + exponent - distance[:, None] * (squeezes / variances))
        return total / columns

    def _squeezed(self, white: np.ndarray, laws: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """One column (count, rows) of each matrix, with its part outside the others tilted."""
        order = (columns[:, None] + np.arange(white.shape[2])) % white.shape[2]
        rolled = np.take_along_axis(white, order[:, None], axis=2)
        column, others = rolled[..., :1], np.linalg.qr(rolled[..., 1:])[0]
        mean = (self._tilts.variances[laws, :1] * self._centre.T[columns])[..., None]
        factor = 1 / (1 + self._squeezes[laws, None, None])
        change = factor * mean + np.sqrt(factor) * (column - mean) - column
        return (column + change - others @ (others.conj().mT @ change))[..., 0]

    def _tall(self, matrices: np.ndarray) -> np.ndarray:
        return matrices.mT if self._transposed else matrices


def _laws(centre: np.ndarray, gains: np.ndarray, depth: float) -> tuple[Tilts, np.ndarray]:
    """Each law's tilt and the strength of its squeeze. Only tilts of equal gains are squeezed."""
    (rows, columns), families = centre.shape, energy_families(gains.ravel())
    # The distance has this many dimensions, and its mean is about the line of sight's weakest mode.
    line = np.zeros(rows - columns + 1)
    line[0] = np.linalg.svd(centre, compute_uv=False)[-1]
    laws = []
    for family, family_gains in enumerate(families):
        tilts = ladder(family_gains, centre.ravel(), depth, _MOST_TILTS)
        for strength, reached in zip(tilts.strengths, tilts.depths, strict=True):
            if family == 0 and columns > 1:
                tilted_line, left = line / math.sqrt(1 + strength), 1.1 * depth - reached
                squeezes = ladder(np.ones(line.size), tilted_line, left, _MOST_SQUEEZES).strengths
                laws += [(family, strength, squeeze) for squeeze in squeezes]
            elif family == 0 or strength:
                laws.append((family, strength, 0))
    law_families, strengths, squeezes = np.array(laws).T
    return Tilts(centre.ravel(), families, law_families.astype(int), strengths), squeezes


def _distances(white: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Squared distances (columns, count) from the other columns' span: of X's and of the mean's."""
    left, values, right = np.linalg.svd(white, full_matrices=False)
    duals = right / values[..., None]  # column j is normal to all columns of X but the j-th
    distances = 1 / power(duals).sum(axis=1)
    inside = left.conj().mT @ centre
    lines = power(centre - left @ inside).sum(axis=1)
    lines += power((duals.conj() * inside).sum(axis=1)) * distances
    return distances.T, lines.T


def _correlation_modes(channel: Rayleigh | Rician) -> list[tuple[np.ndarray, np.ndarray]]:
    """The eigenvalues and eigenvectors of the correlation at the receiver and the transmitter."""
    rx, tx = np.eye(channel.rx), np.eye(channel.tx)
    # `correlate` is A·W·B. Both A·Aʰ and Bʰ·B have a unit diagonal, so single entries reveal them.
    down = channel.correlate(rx[:, :, None] * tx[0])
    across = channel.correlate(rx[0][:, None] * tx[:, None, :])
    correlations = (down @ down.conj().mT).sum(axis=0), (across.conj().mT @ across).sum(axis=0)
    return [(np.maximum(gains, 0), modes) for gains, modes in map(np.linalg.eigh, correlations)]
