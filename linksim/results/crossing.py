"""The 95% interval of the SNR at which a curve falls through a given FER.

A line is fitted to the nearby counts on each of several scales. The interval joins theirs, so it
also allows for not knowing the shape of the curve.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from linksim.results.counts import Counts
from linksim.results.line_fit import SCALES, Crossing, above_floor, profile

# Points whose FER is further than this factor from the target would bend the line.
_NEAR_FACTOR = 4.0
# The end of a bracket is close to the crossing within this many of the wanted half widths.
CLOSE_WIDTHS = 3.0
# A curve that takes more than 60 dB to fall tenfold is a floor. The unit is `Crossing.slope`'s.
FLAT_SLOPE = math.log(10) / 60


class Bracket(NamedTuple):
    """The indices of a point clearly above a FER, and of the next one that is clearly below it."""

    above: int
    below: int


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
    sides, (first, last) = counts.sides(fer), counts.snr_db[list(bracket)]
    # The curve falls, so a point that is clearly on one side closes an end that the line does not.
    outer_low = float(first) if sides[bracket.above] > 0 else -math.inf
    outer_high = float(last) if sides[bracket.below] < 0 else math.inf
    left, right = first - (last - first), last + (last - first)
    inside = counts.only(slice(bracket.above, bracket.below + 1))
    for chosen in (near(counts, fer, bracket), inside):
        fits = [profile(chosen, fer, scale, left, right) for scale in SCALES]
        if floor := _floor_under(counts, fer, fits[0]):
            fits.append(profile(chosen, fer, above_floor(floor), left, right))
        if any(each.straight for each in fits):
            low, high = min(each.low for each in fits), max(each.high for each in fits)
            return Crossing(
                low if left < low < outer_high else outer_low,
                high if outer_low < high < right else outer_high,
                min(each.slope for each in fits),
                straight=True,
            )
    return Crossing(outer_low, outer_high, min(each.slope for each in fits), straight=False)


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
        distances[end] <= CLOSE_WIDTHS * width_db or (borne_out and _is_close(counts.fer[end], fer))
        for end in bracket
    )
    return crossing._replace(
        low=crossing.low if above else float(counts.snr_db[bracket.above]),
        high=crossing.high if below else float(counts.snr_db[bracket.below]),
    )


def _is_close(rates: Any, fer: float) -> Any:
    return (rates >= fer / _NEAR_FACTOR) & (rates <= fer * _NEAR_FACTOR)


def _floor_under(counts: Counts, fer: float, line: Crossing) -> float:
    """The FER far beyond the crossing, if it is high enough to bend the curve there; or else 0."""
    far = counts.only((counts.snr_db - line.middle) * line.slope > math.log(10))
    floor = far.errors.sum() / max(far.frames.sum(), 1)
    return float(min(floor, 0.8 * fer)) if floor > 0.15 * fer else 0.0
