"""Fits a falling line to counts of errors, and gives the interval of its crossing of a FER.

Near the crossing, a FER curve is close to a straight line on a suitable scale. For a fading
channel that scale is log(−log(1 − FER)), and for the waterfall of a code it is the inverse Gaussian
distribution function. The interval is that of the profile likelihood of binomial counts.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, log_ndtr, ndtri, xlogy

from linksim.results.counts import Counts

# An interval reaches this many standard deviations. A search stops when its interval is narrow, and
# so more often when chance has made the curve look steep; with 1.96 it would miss too often.
REACH = 2.2
_SLOPES_PER_DB = (1e-4, 1e4)
_GRID = 33
# A line is rejected if counts this far from it would come by chance less often than this.
_MISFIT_CHANCE = 0.01


class Crossing(NamedTuple):
    """Where a line crosses the FER.

    Attributes:
        low, high: The interval in dB, whose ends may be infinite.
        slope: The fall of log(FER/(1 − FER)) per dB.
        straight: Whether the counts agree with a line.
    """

    low: float
    high: float
    slope: float
    straight: bool

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


class Scale(NamedTuple):
    """A value for each FER, and the way back to the logarithms of its chances."""

    of_fer: Callable[[float], float]
    log_chances: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # of error, of success


def _fading_chances(value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # Beyond ±30 both logarithms go on as straight lines, which keeps the likelihood concave.
    inner = np.clip(value, -30, 30)
    rate, beyond = np.exp(inner), value - inner
    return np.log(-np.expm1(-rate)) + np.minimum(beyond, 0), -rate * (1 + np.maximum(beyond, 0))


SCALES = (
    Scale(lambda fer: math.log(-math.log1p(-fer)), _fading_chances),
    Scale(lambda fer: float(ndtri(fer)), lambda value: (log_ndtr(value), log_ndtr(-value))),
)


def above_floor(floor: float) -> Scale:
    """The fading scale for the errors that come on top of a constant FER."""
    fading, log_clear = SCALES[0], math.log1p(-floor)

    def log_chances(value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        error, success = fading.log_chances(value)
        return np.logaddexp(math.log(floor), log_clear + error), log_clear + success

    return Scale(lambda fer: fading.of_fer((fer - floor) / (1 - floor)), log_chances)


def profile(counts: Counts, fer: float, scale: Scale, left: float, right: float) -> Crossing:
    """The crossings whose best line is nearly as likely as the best of all, on finer grids."""
    for _ in range(12):
        crossings = np.linspace(left, right, _GRID)
        likelihood, slopes = _best_lines(counts, fer, scale, crossings)
        distance = np.sqrt(2 * (likelihood.max() - likelihood))
        first, last = np.flatnonzero(distance <= REACH)[[0, -1]]
        before, after = max(first - 1, 0), min(last + 1, _GRID - 1)
        if last - first >= _GRID // 3:
            break
        left, right = crossings[before], crossings[after]
    low = np.interp(REACH, distance[[first, before]], crossings[[first, before]])
    high = np.interp(REACH, distance[[last, after]], crossings[[last, after]])
    error, success = scale.log_chances(scale.of_fer(fer) + np.array([-1e-4, 1e-4]))
    stretch = np.diff(error - success)[0] / 2e-4
    perfect = xlogy(counts.errors, counts.fer) + xlogy(
        counts.frames - counts.errors, 1 - counts.fer
    )
    deviance, spare = 2 * (perfect.sum() - likelihood.max()), counts.snr_db.size - 2
    straight = spare < 1 or bool(chdtrc(spare, max(deviance, 0)) > _MISFIT_CHANCE)
    return Crossing(float(low), float(high), float(slopes[likelihood.argmax()] * stretch), straight)


def _best_lines(
    counts: Counts, fer: float, scale: Scale, crossings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each crossing, the log-likelihood and the slope of the best falling line through it."""
    offsets, rows = crossings[:, None, None] - counts.snr_db, np.arange(crossings.size)
    lowest, highest = np.log(_SLOPES_PER_DB)
    centre, reach = np.full(crossings.size, (lowest + highest) / 2), (highest - lowest) / 2
    for _ in range(8):  # the likelihood has one peak in the slope, which stays on the grid
        trials = centre[:, None] + reach * np.linspace(-1, 1, 9)
        error, success = scale.log_chances(scale.of_fer(fer) + np.exp(trials)[..., None] * offsets)
        likelihood = (counts.errors * error + (counts.frames - counts.errors) * success).sum(axis=2)
        best = likelihood.argmax(axis=1)
        centre, reach = trials[rows, best], reach / 4
    return likelihood[rows, best], np.exp(centre)
