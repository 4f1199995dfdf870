"""The points of a curve as plain counts of errors, whatever their sampling."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from linksim.results.points import Point

_Z_95 = 1.959964
# A point is clearly on one side of the target if it is this many standard deviations away.
_CLEAR = 2.5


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
    frames = min((_Z_95 / max(spread, 1e-9)) ** 2 * (1 - fer) / fer, 1e15)
    return point.fer * frames, frames
