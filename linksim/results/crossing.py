"""The 95% interval of the SNR at which a curve falls through a given FER.

Near the crossing, a FER curve is close to a straight line on a suitable scale. For a fading
channel that scale is log(−log(1 − FER)), and for the waterfall of a code it is the inverse Gaussian
distribution function. A line is fitted to the nearby counts on each scale. The interval joins the
two profile-likelihood intervals, so it also allows for not knowing the shape of the curve.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, log_ndtr, ndtri, xlogy

from linksim.results.points import Point

Z_95 = 1.959964
# A point is clearly on one side of the target if it is this many standard deviations away.
_CLEAR = 2.5
# Points whose FER is further than this factor from the target would bend the line.
_NEAR_FACTOR = 4.0
_SLOPES_PER_DB = (1e-4, 1e4)
_GRID = 33
# A line is rejected if counts this far from it would come by chance less often than this.
_MISFIT_CHANCE = 0.01


class Counts(NamedTuple):
    """Errors in frames at ascending SNRs.

    For a weighted point, they are the counts of a plain point with the same FER and accuracy.
    """

    snr_db: np.ndarray
    errors: np.ndarray
    frames: np.ndarray

    @classmethod
    def of(cls, points: Iterable[Point]) -> "Counts":
        rows = sorted((point.snr_db, *_plain_counts(point)) for point in points)
        return cls(*np.array(rows, float).reshape(-1, 3).T)

    @property
    def fer(self) -> np.ndarray:
        return self.errors / self.frames

    def sides(self, fer: float) -> np.ndarray:
        """For each point, 1 if it is clearly above `fer`, −1 if clearly below, and otherwise 0."""
        right = self.frames - self.errors
        surprise = xlogy(self.errors, self.fer / fer) + xlogy(right, (1 - self.fer) / (1 - fer))
        return np.where(2 * surprise >= _CLEAR**2, np.sign(self.fer - fer), 0)

    def only(self, chosen: np.ndarray | slice) -> "Counts":
        return Counts(self.snr_db[chosen], self.errors[chosen], self.frames[chosen])


class Bracket(NamedTuple):
    """The indices of a point clearly above a FER, and of the next one that is clearly below it."""

    above: int
    below: int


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


def last_bracket(counts: Counts, fer: float) -> Bracket | None:
    """The last place where the curve clearly falls through `fer`."""
    sides = counts.sides(fer)
    clear = np.flatnonzero(sides)
    falls = np.flatnonzero(np.diff(sides[clear]) < 0)
    return Bracket(int(clear[falls[-1]]), int(clear[falls[-1] + 1])) if falls.size else None


def near(counts: Counts, fer: float, bracket: Bracket) -> Counts:
    """The points of a bracket, and those around it whose FER is still close to `fer`."""
    left, right = counts.snr_db[list(bracket)]
    inside = (counts.snr_db >= left) & (counts.snr_db <= right)
    around = np.abs(counts.snr_db - (left + right) / 2) <= 1.5 * (right - left)
    return counts.only(inside | (around & _is_close(counts.fer, fer)))


def fit(counts: Counts, fer: float, bracket: Bracket) -> Crossing:
    """The crossing in or near `bracket`. An end that the counts leave open is infinite."""
    sides, ends = counts.sides(fer), counts.snr_db[list(bracket)]
    reach = 2 * (ends[1] - ends[0])
    # The curve falls, so it cannot cross beyond a point that is clearly on one side.
    closed = sides[bracket.above] > 0, sides[bracket.below] < 0
    left, right = ends[0] - reach * (not closed[0]), ends[1] + reach * (not closed[1])
    for chosen in (
        near(counts, fer, bracket),
        counts.only(slice(bracket.above, bracket.below + 1)),
    ):
        fits = [_profile(chosen, fer, scale, left, right) for scale in _SCALES]
        if straight := any(each.straight for each in fits):
            break
    low, high = min(each.low for each in fits), max(each.high for each in fits)
    if not straight:
        low, high = left, right
    return Crossing(
        low if closed[0] or low > left else -math.inf,
        high if closed[1] or high < right else math.inf,
        min(each.slope for each in fits),
        straight,
    )


def guarded(
    counts: Counts, fer: float, bracket: Bracket, crossing: Crossing, width_db: float
) -> Crossing:
    """`crossing`, widened to each end of the bracket from which the line would be a guess.

    A floor or a step can hide between two points. So an end must be close to the crossing, in
    SNR or else in FER; in that case a point at the crossing must also bear the line out.
    """
    distances = np.abs(counts.snr_db - crossing.middle)
    reach = max(width_db, crossing.half_width)
    central = counts.frames[distances <= 1.5 * reach].sum()
    borne_out = central >= 0.2 * near(counts, fer, bracket).frames.sum()
    above, below = (
        distances[end] <= 2 * width_db or (borne_out and _is_close(counts.fer[end], fer))
        for end in bracket
    )
    return crossing._replace(
        low=crossing.low if above else float(counts.snr_db[bracket.above]),
        high=crossing.high if below else float(counts.snr_db[bracket.below]),
    )


def _is_close(rates: Any, fer: float) -> Any:
    return (rates >= fer / _NEAR_FACTOR) & (rates <= fer * _NEAR_FACTOR)


class _Scale(NamedTuple):
    of_fer: Callable[[float], float]
    log_chances: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # of error, of success


def _fading_chances(value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # Beyond ±30 both logarithms go on as straight lines, which keeps the likelihood concave.
    inner = np.clip(value, -30, 30)
    rate, beyond = np.exp(inner), value - inner
    return np.log(-np.expm1(-rate)) + np.minimum(beyond, 0), -rate * (1 + np.maximum(beyond, 0))


_SCALES = (
    _Scale(lambda fer: math.log(-math.log1p(-fer)), _fading_chances),
    _Scale(lambda fer: float(ndtri(fer)), lambda value: (log_ndtr(value), log_ndtr(-value))),
)


def _profile(counts: Counts, fer: float, scale: _Scale, left: float, right: float) -> Crossing:
    """The crossings whose best line is nearly as likely as the best of all, on finer grids."""
    for _ in range(12):
        crossings = np.linspace(left, right, _GRID)
        likelihood, slopes = _best_lines(counts, fer, scale, crossings)
        distance = np.sqrt(2 * (likelihood.max() - likelihood))
        first, last = np.flatnonzero(distance <= Z_95)[[0, -1]]
        before, after = max(first - 1, 0), min(last + 1, _GRID - 1)
        if last - first >= _GRID // 3:
            break
        left, right = crossings[before], crossings[after]
    low = np.interp(Z_95, distance[[first, before]], crossings[[first, before]])
    high = np.interp(Z_95, distance[[last, after]], crossings[[last, after]])
    error, success = scale.log_chances(scale.of_fer(fer) + np.array([-1e-4, 1e-4]))
    stretch = np.diff(error - success)[0] / 2e-4
    perfect = xlogy(counts.errors, counts.fer) + xlogy(
        counts.frames - counts.errors, 1 - counts.fer
    )
    deviance, spare = 2 * (perfect.sum() - likelihood.max()), counts.snr_db.size - 2
    straight = spare < 1 or bool(chdtrc(spare, max(deviance, 0)) > _MISFIT_CHANCE)
    return Crossing(float(low), float(high), float(slopes[likelihood.argmax()] * stretch), straight)


def _best_lines(
    counts: Counts, fer: float, scale: _Scale, crossings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each crossing, the log-likelihood and the slope of the best falling line through it."""
    offsets, rows = crossings[:, None, None] - counts.snr_db, np.arange(crossings.size)
    lowest, highest = np.log(_SLOPES_PER_DB)
    centre, reach = np.full(crossings.size, (lowest + highest) / 2), (highest - lowest) / 2
    for _ in range(8):  # the likelihood is concave in the slope, so its peak stays on the grid
        trials = centre[:, None] + reach * np.linspace(-1, 1, 9)
        error, success = scale.log_chances(scale.of_fer(fer) + np.exp(trials)[..., None] * offsets)
        likelihood = (counts.errors * error + (counts.frames - counts.errors) * success).sum(axis=2)
        best = likelihood.argmax(axis=1)
        centre, reach = trials[rows, best], reach / 4
    return likelihood[rows, best], np.exp(centre)


def _plain_counts(point: Point) -> tuple[float, float]:
    if point.sampling == "plain":
        return point.frame_errors, point.frames
    if not point.fer:
        return 0.0, -math.log(0.025) / point.fer_high
    # The interval is that of a Poisson count c, whose logarithm is about ±1.96/√c wide.
    spread = math.log(point.fer / max(point.fer_low, 1e-300))
    if point.fer_high < 1:
        spread = (spread + math.log(point.fer_high / point.fer)) / 2
    fer = min(point.fer, 0.9)
    frames = min((Z_95 / max(spread, 1e-9)) ** 2 * (1 - fer) / fer, 1e15)
    return point.fer * frames, frames
