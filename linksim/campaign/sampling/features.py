"""The few numbers by which the sampler judges a fade."""

import math
from dataclasses import dataclass

import numpy as np

from linksim.campaign.sampling.capacity import bisected_db, waterfilling_db
from linksim.campaign.sampling.tilts import power
from linksim.design.modes import eigenmodes
from linksim.link.chain import Chain

# The threshold may bend at these ratios of the strongest mode to the weakest.
_KNOTS_DB = np.array([0, 3, 6, 10, 15, 21, 30, 45])
# The prior of the coefficient of each of `FadeFeatures.shape`: its mean and standard deviation.
PRIOR_MEANS = np.array([3, 0.5, 0, 0, *np.zeros(_KNOTS_DB.size)])
PRIOR_DEVIATIONS = np.array([30, 0.5, 0.4, 0.5, *np.full(_KNOTS_DB.size, 0.2)])


@dataclass(frozen=True)
class FadeFeatures:
    """What the model knows of some fades.

    Attributes:
        capacity_db: (count,), the SNR that Gaussian input with waterfilling needs.
        shape: (count, features), numbers that stay the same when a fade is scaled; the first is 1.
    """

    capacity_db: np.ndarray
    shape: np.ndarray


def fade_features(link: Chain, fades: np.ndarray) -> FadeFeatures:
    """The features of matrices (count, rx, tx), for the link's streams, modulation and rate."""
    constellation, rate = link.goal.constellation, link.goal.rate
    streams, bits = constellation.streams, constellation.bits
    # Only the gains of a wide matrix count, and its transpose has them without a large V.
    gains, directions = eigenmodes(fades if link.tx <= link.rx else fades.mT, 1.0)
    gains = np.maximum(gains, 1e-14 * gains[:, :1] + 1e-100)
    used = gains[:, :streams]
    capacity = waterfilling_db(used, rate)

    def reaches_rate(sinrs: np.ndarray) -> np.ndarray:
        # A stream's rate saturates at its bits, and a real code needs a little to spare.
        carried = -np.log2(4.0**-bits + (1 - 4.0**-bits) / (1 + sinrs) ** 2).sum(axis=0) / 2
        return carried >= min(1.04 * rate, 0.97 * bits * len(sinrs))

    # The fades come last here: NumPy is slow along a short last axis.
    by_mode = np.ascontiguousarray(gains.T)
    on_modes = bisected_db(lambda each: reaches_rate(each * by_mode[:streams]), capacity - 30)
    unprecoded = on_modes
    if 1 < streams == link.tx <= link.rx:
        mixing = np.ascontiguousarray(power(directions).T)

        def mmse_reaches_rate(each: np.ndarray) -> np.ndarray:
            errors = (mixing / (1 + each * by_mode)[:, None]).sum(axis=0)
            return reaches_rate(1 / errors - 1)

        unprecoded = bisected_db(mmse_reaches_rate, capacity - 30)
    energy, condition = 10 * np.log10(gains.sum(axis=1)), 10 * np.log10(used[:, 0] / used[:, -1])
    bends = np.maximum(condition - _KNOTS_DB[:, None], 0)
    shape = [np.ones(len(fades)), on_modes - capacity, unprecoded - on_modes, -energy - capacity]
    return FadeFeatures(capacity - 10 * math.log10(link.rx), np.stack([*shape, *bends], axis=1))
