"""A model of the SNR that a link needs in a given fade, fitted to the frames of a pilot.

It only decides which fades are drawn often. The weights are exact whatever it says, so a poor
model costs time and brings no bias.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from linksim.campaign.sampling.capacity import bisected_db, waterfilling_db
from linksim.campaign.sampling.tilts import power
from linksim.link.assembly import Assembly

# The threshold may bend at these ratios of the strongest mode to the weakest.
_KNOTS_DB = np.array([0, 3, 6, 10, 15, 21, 30, 45])
# The prior of the coefficient of each of `FadeTraits.shape`: its mean and standard deviation.
_PRIOR_MEANS = np.array([3, 0.5, 0, 0, *np.zeros(_KNOTS_DB.size)])
_PRIOR_DEVIATIONS = np.array([30, 0.5, 0.4, 0.5, *np.full(_KNOTS_DB.size, 0.2)])
_SPREADS_DB = 64 / 1.5 ** np.arange(17)
# The fit allows this share of frames to contradict it, so that a floor does not upset it.
_OUTLIERS = 0.005


@dataclass(frozen=True)
class FadeTraits:
    """What the model knows of some fades.

    Attributes:
        capacity_db: (count,), the SNR that Gaussian input with waterfilling needs.
        shape: (count, traits), numbers that stay the same when a fade is scaled.
    """

    capacity_db: np.ndarray
    shape: np.ndarray


def fade_traits(link: Assembly, fades: np.ndarray) -> FadeTraits:
    """The traits of matrices (count, rx, tx), for the link's streams, modulation and rate."""
    constellation, rate = link.goal.constellation, link.goal.rate
    streams, bits = constellation.streams, constellation.bits
    _, values, right = np.linalg.svd(fades, full_matrices=False)
    gains = np.maximum(values**2, 1e-14 * values[:, :1] ** 2 + 1e-100)
    used = gains[:, :streams]
    capacity = waterfilling_db(used, rate)

    def reaches_rate(sinrs: np.ndarray) -> np.ndarray:
        # A stream's rate saturates at its bits, and a real code needs about a tenth to spare.
        carried = np.log2((1 + sinrs) / (1 + sinrs / 2**bits)).sum(axis=1)
        return carried >= min(1.1 * rate, 0.95 * bits * sinrs.shape[1])

    on_modes = bisected_db(lambda each: reaches_rate(each[:, None] * used), capacity - 30)
    unprecoded = on_modes
    if 1 < streams == link.tx <= link.rx:
        mixing = power(right)

        def mmse_reaches_rate(each: np.ndarray) -> np.ndarray:
            errors = np.einsum("cms,cm->cs", mixing, 1 / (1 + each[:, None] * gains))
            return reaches_rate(1 / errors - 1)

        unprecoded = bisected_db(mmse_reaches_rate, capacity - 30)
    energy, condition = 10 * np.log10(gains.sum(axis=1)), 10 * np.log10(used[:, 0] / used[:, -1])
    bends = np.maximum(condition - _KNOTS_DB[:, None], 0)
    shape = [np.ones(len(fades)), on_modes - capacity, unprecoded - on_modes, -energy - capacity]
    return FadeTraits(capacity - 10 * math.log10(link.rx), np.stack([*shape, *bends], axis=1))


@dataclass(frozen=True, eq=False)
class Threshold:
    """A frame fails if the SNR is under capacity_db + shape · coefficients + Gaussian noise.

    Attributes:
        covariance: Of the coefficients, given the pilot.
        spread_db: The standard deviation of the noise.
    """

    coefficients: np.ndarray
    covariance: np.ndarray
    spread_db: float

    def needed_db(self, traits: FadeTraits) -> np.ndarray:
        """The SNR at which each fade fails half of its frames."""
        return traits.capacity_db + np.einsum("ct,t->c", traits.shape, self.coefficients)

    def doubt_db(self, traits: FadeTraits) -> np.ndarray:
        """The standard deviation of the SNR that a frame needs, with the fit's own error."""
        weighted = np.einsum("ct,tu->cu", traits.shape, self.covariance)
        return np.sqrt(self.spread_db**2 + (weighted * traits.shape).sum(axis=1))


def fit_threshold(traits: FadeTraits, snr_db: float, failed: np.ndarray) -> Threshold:
    """The probit regression of frames at one SNR, of which those marked in `failed` were wrong.

    The spread falls step by step, and each fit starts from the last. The most probable one wins.
    """
    coefficients, fits = _PRIOR_MEANS, []
    for spread_db in _SPREADS_DB:
        probit = _Probit(
            (traits.capacity_db - snr_db) / spread_db, traits.shape / spread_db, failed
        )
        coefficients = probit.maximum(coefficients)
        _, information = probit.derivatives(coefficients)
        evidence = probit.log_posterior(coefficients) - np.linalg.slogdet(information)[1] / 2
        fits.append((evidence, Threshold(coefficients, np.linalg.inv(information), spread_db)))
    return max(fits, key=lambda fit: fit[0])[1]


@dataclass(frozen=True)
class _Probit:
    """P(failure) = Φ(offsets + slopes · coefficients), apart from the outliers."""

    offsets: np.ndarray
    slopes: np.ndarray
    failed: np.ndarray

    def maximum(self, coefficients: np.ndarray) -> np.ndarray:
        """Fisher scoring; a step is halved until it gains."""
        best = self.log_posterior(coefficients)
        for _ in range(8):
            gradient, information = self.derivatives(coefficients)
            step = np.linalg.solve(information, gradient)
            while (step * gradient).sum() > 0.01 and self.log_posterior(coefficients + step) < best:
                step /= 2
            if (step * gradient).sum() <= 0.01:
                break
            coefficients = coefficients + step
            best = self.log_posterior(coefficients)
        return coefficients

    def log_posterior(self, coefficients: np.ndarray) -> float:
        _, chances = self._chances(coefficients)
        prior = (((coefficients - _PRIOR_MEANS) / _PRIOR_DEVIATIONS) ** 2).sum() / 2
        return float(np.log(np.where(self.failed, chances, 1 - chances)).sum() - prior)

    def derivatives(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient of the log posterior, and the Fisher information with the prior's."""
        scores, chances = self._chances(coefficients)
        density = (1 - 2 * _OUTLIERS) * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
        weighted = self.slopes * (density / (chances * (1 - chances)))[:, None]
        gradient = np.einsum("ct,c->t", weighted, self.failed - chances)
        gradient -= (coefficients - _PRIOR_MEANS) / _PRIOR_DEVIATIONS**2
        information = np.einsum("ct,cu->tu", weighted * density[:, None], self.slopes)
        return gradient, information + np.diag(_PRIOR_DEVIATIONS**-2.0)

    def _chances(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores = self.offsets + np.einsum("ct,t->c", self.slopes, coefficients)
        return scores, _OUTLIERS + (1 - 2 * _OUTLIERS) * ndtr(scores)
