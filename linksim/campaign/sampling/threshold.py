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
_SPREADS_DB = 44 / 1.5 ** np.arange(16)
_SWEEPS, _DAMPING = 5, 0.5
# Smaller spreads are not tried once the log of a fit's probability is this far under the best.
_HOPELESS = 10.0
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
        # A stream's rate saturates at its bits, and a real code needs a little to spare.
        carried = -np.log2(4.0**-bits + (1 - 4.0**-bits) / (1 + sinrs) ** 2).sum(axis=1) / 2
        return carried >= min(1.04 * rate, 0.97 * bits * sinrs.shape[1])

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
        return np.sqrt(self.spread_db**2 + _variances(traits.shape, self.covariance))


def fit_threshold(traits: FadeTraits, snr_db: float, failed: np.ndarray) -> Threshold:
    """The probit regression of frames at one SNR, of which those marked in `failed` were wrong.

    The spread falls step by step, and each fit starts from the last. The one wins that best
    predicts each frame from the others.
    """
    probit, fits = _Probit(traits.capacity_db - snr_db, traits.shape, failed), []
    for spread_db in _SPREADS_DB:
        for _ in range(_SWEEPS):
            score = probit.sweep(spread_db)
        fits.append((score, Threshold(*probit.posterior(), spread_db)))
        if score < max(each for each, _ in fits) - _HOPELESS:
            break
    return max(fits, key=lambda fit: fit[0])[1]


class _Probit:
    """P(failure) = Φ((offsets + slopes · coefficients) / spread), apart from the outliers.

    The posterior comes from expectation propagation (T. Minka, Uncertainty in Artificial
    Intelligence, 2001), in which a Gaussian factor stands for each frame. A long code has so sharp
    a threshold that the curvature at the posterior's peak would say nothing of its width.
    """

    def __init__(self, offsets: np.ndarray, slopes: np.ndarray, failed: np.ndarray) -> None:
        self._offsets, self._slopes, self._signs = offsets, slopes, np.where(failed, 1.0, -1.0)
        self._precisions, self._shifts = np.zeros(failed.size), np.zeros(failed.size)

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of the coefficients."""
        slopes, prior = self._slopes, _PRIOR_DEVIATIONS**-2.0
        precision = np.einsum("ct,cu->tu", slopes * self._precisions[:, None], slopes)
        covariance = np.linalg.inv(precision + np.diag(prior))
        shift = np.einsum("ct,c->t", slopes, self._shifts) + prior * _PRIOR_MEANS
        return np.einsum("tu,u->t", covariance, shift), covariance

    def sweep(self, spread_db: float) -> float:
        """Improve every factor. Returns Σ log P(a frame's outcome | the other frames)."""
        coefficients, covariance = self.posterior()
        means = np.einsum("ct,t->c", self._slopes, coefficients)
        variances = _variances(self._slopes, covariance)
        # What the other frames say of each frame's threshold.
        others = np.maximum(1 - variances * self._precisions, 1e-6)
        means, variances = (means - variances * self._shifts) / others, variances / others

        deviations = np.sqrt(spread_db**2 + variances)
        scores = self._signs * (self._offsets + means) / deviations
        chances = _OUTLIERS + (1 - 2 * _OUTLIERS) * ndtr(scores)
        hazards = (1 - 2 * _OUTLIERS) * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi) / chances
        curvatures = np.maximum(hazards * (hazards + scores), 0) / deviations**2
        kept = 1 - variances * curvatures
        shifts = (self._signs * hazards / deviations + means * curvatures) / kept
        self._precisions += _DAMPING * (curvatures / kept - self._precisions)
        self._shifts += _DAMPING * (shifts - self._shifts)
        return float(np.log(chances).sum())


def _variances(shape: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The variance of shape · coefficients, for each fade."""
    return (np.einsum("ct,tu->cu", shape, covariance) * shape).sum(axis=1)
