"""Importance sampling of Rayleigh fades.

A component of the mixture scales the variance of the whole matrix, and further squeezes the part
of one random column that the other columns do not span. That distance is within √tx of the
weakest singular value, and its law is Gamma, so the likelihood ratio is exact at any size.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from linksim.campaign.statistics.tally import DEFENSIVE_SHARE
from linksim.channels import Rayleigh
from linksim.channels.noise import gaussian_matrices

PILOT_FRAMES = 800
# This share stays spread over every component, in case the pilot missed a way to fail.
_BROAD_SHARE = 0.15
# Ratios beyond e^±300 are as good as infinite, and their squares still fit a float.
_LOG_LIMIT = 300.0


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture over white (rx, tx) matrices; component 0 is their true law, CN(0, 1)."""

    rx: int
    tx: int
    scales: np.ndarray
    squeezes: np.ndarray
    shares: np.ndarray

    @classmethod
    def broad(cls, rx: int, tx: int, snr_db: float) -> "Proposal":
        """Equal shares for fades of every depth that can matter at this SNR."""
        depth = min(max((snr_db + 5) / 10, 0.6), 12) * math.log(10)
        scales = _depths(depth, rx * tx, 16)
        squeezes = _depths(depth, abs(rx - tx) + 1, 12) if min(rx, tx) > 1 else [0.0]
        pairs = np.array([(a, b) for a in scales for b in squeezes if a + b <= depth * 1.1])
        shares = np.full(len(pairs), (1 - DEFENSIVE_SHARE) / len(pairs))
        shares[0] += DEFENSIVE_SHARE
        return cls(rx, tx, np.exp(-pairs[:, 0]), np.exp(-pairs[:, 1]), shares)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One matrix (rx, tx)."""
        component = np.searchsorted(self.shares.cumsum()[:-1], rng.random(), side="right")
        tall = gaussian_matrices(rng, (max(self.rx, self.tx), min(self.rx, self.tx)))
        if (squeeze := self.squeezes[component]) < 1:
            others = np.linalg.qr(tall[:, 1:])[0]
            spanned = others @ (others.conj().T @ tall[:, 0])
            tall[:, 0] = spanned + math.sqrt(squeeze) * (tall[:, 0] - spanned)
            tall = np.roll(tall, rng.integers(tall.shape[1]), axis=1)
        return math.sqrt(self.scales[component]) * (tall if self.rx >= self.tx else tall.T)

    def weights(self, white: np.ndarray) -> np.ndarray:
        """The true density over the mixture's, at matrices (..., rx, tx)."""
        return 1 / (self._density_ratios(white) * self.shares).sum(axis=-1)

    def fitted(self, failed: np.ndarray) -> "Proposal":
        """The shares of least variance, judged by the draws (count, rx, tx) that failed."""
        if not len(failed):
            return self
        ratios, evidence = self._density_ratios(failed), self.weights(failed)
        fixed = np.full(self.shares.size, _BROAD_SHARE / self.shares.size)
        fixed[0] += DEFENSIVE_SHARE
        free = np.full(fixed.size, (1 - fixed.sum()) / fixed.size)
        # The second moment Σ evidence/density is convex in the shares; this is its fixed point.
        for _ in range(100):
            density = (ratios * (fixed + free)).sum(axis=1)
            pull = (ratios / density[:, None] * (evidence / density)[:, None]).sum(axis=0)
            free *= np.sqrt(pull / pull.max())
            free *= (1 - fixed.sum()) / free.sum()
        shares = np.round(fixed + free, 6)  # so that the last bits of a CPU's exp cannot matter
        return replace(self, shares=shares / shares.sum())

    def _density_ratios(self, white: np.ndarray) -> np.ndarray:
        """Each component's density over the true one, (..., components)."""
        tall = white if self.rx >= self.tx else white.swapaxes(-1, -2)
        _, gains, right = np.linalg.svd(tall, full_matrices=False)
        distances = 1 / (np.abs(right / gains[..., None]) ** 2).sum(axis=-2)
        energy = (gains**2).sum(axis=-1)[..., None, None]
        scale, squeeze = self.scales[:, None], self.squeezes[:, None]
        log_ratio = (
            -self.rx * self.tx * np.log(scale)
            - energy * (1 / scale - 1)
            - (abs(self.rx - self.tx) + 1) * np.log(squeeze)
            - distances[..., None, :] / scale * (1 / squeeze - 1)
        )
        return np.exp(np.clip(log_ratio, -_LOG_LIMIT, _LOG_LIMIT)).mean(axis=-1)


@dataclass(frozen=True)
class BiasedFading:
    """A Rayleigh channel whose fades, before any correlation, come from a proposal."""

    channel: Rayleigh
    proposal: Proposal

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One frame's matrix, (1, rx, tx)."""
        return self.channel.correlate(self.proposal.draw(rng))[None]


def _depths(deepest: float, degrees: int, most: int) -> list[float]:
    """Log-variances from 0 to `deepest`, close enough for Gamma(degrees) laws to overlap."""
    steps = min(math.ceil(deepest * math.sqrt(degrees) / 1.3), most)
    return list(deepest * np.linspace(0, 1, steps + 1) ** 1.3)
