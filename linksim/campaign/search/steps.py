"""Where a search simulates next. That depends on the counts so far alone, so it is repeatable.

1. Steps that double find a point above the target and one below it.
2. Single points narrow that bracket until the slope of the curve can be seen.
3. Three points, one at the crossing and one on each side, narrow the interval round by round. The
   last rounds take nearly all of the frames.
"""

import math
from typing import NamedTuple

import numpy as np

from linksim.results.counts import Counts
from linksim.results.crossing import (
    CLOSE_WIDTHS,
    FLAT_SLOPE,
    Bracket,
    fit,
    guarded,
    last_bracket,
    near,
)
from linksim.results.line_fit import REACH, Crossing

_SNR_LIMIT_DB = 300.0
# The search looks this far from its start: far enough to tell a floor from a slow fall.
_REACH_DB = 255.0
# A first look at an SNR ends at this many errors, or at the frames in which the target FER would
# give this many: none in those is clearly below the target.
_PROBE_ERRORS = 8
_PROBE_EXPECTED = 4
# The side points lie this many of the wanted half widths from the crossing. Closer, they would not
# show the slope; further, the curve would bend between them.
_SIDE_HALF_WIDTHS = 4.5
# A round narrows the interval by at most this factor, so it cannot spend much in a wrong place.
_MAX_NARROWING = 2.5
# These errors show well enough that a curve is flat at the target, and not worth more frames.
_ERRORS_ON_A_FLOOR = 2000


class Step(NamedTuple):
    """Simulate at `snr_db` until the point has, in all, `errors` errors or `frames` frames."""

    snr_db: float
    errors: int
    frames: int


class Start(NamedTuple):
    """The first SNR of a search, and the size of its first step."""

    snr_db: float
    step_db: float = 1.0


def next_steps(counts: Counts, fer: float, width_db: float, start: Start) -> list[Step]:
    """The next round of the search for `fer`; none once it has its answer, or there is none."""
    if not counts.snr_db.size:
        return [_probe(counts, start.snr_db, fer)]
    if (bracket := last_bracket(counts, fer)) is None:
        return _widen(counts, fer, start)
    line = fit(counts, fer, bracket)
    crossing = guarded(counts, fer, bracket, line, width_db)
    if crossing.half_width <= width_db:
        return []
    if _slope_is_hidden(counts, bracket):
        # Points above the target cost few frames, so the bracket is cut on their side.
        left, right = counts.snr_db[list(bracket)]
        step = min(0.3 * (right - left), _fall_db(counts, bracket.above, fer))
        return [_probe(counts, _tidy(left + step, step / 4), fer)]
    have = float(near(counts, fer, bracket).errors.sum())
    spare = 0 if line.slope < FLAT_SLOPE else _errors_for(width_db, FLAT_SLOPE, fer)
    if have > _ERRORS_ON_A_FLOOR + spare:
        return []
    if not line.straight:
        return _split(counts, fer, bracket, have)
    if line.half_width <= width_db:
        return _confirm(counts, fer, width_db, line, crossing, have)
    return _refine(counts, fer, width_db, bracket, line, have)


def _widen(counts: Counts, fer: float, start: Start) -> list[Step]:
    """Go on to higher or lower SNRs. At the end of the range, settle the last point's side."""
    upward = not (counts.sides(fer) < 0).any()
    edge, direction = (-1, 1) if upward else (0, -1)
    distance = max((counts.snr_db[edge] - start.snr_db) * direction, 0)
    snr_db = start.snr_db + direction * min(2 * math.floor(distance) + start.step_db, _REACH_DB)
    if upward and (above := np.flatnonzero(counts.sides(fer) > 0)).size:
        # A point far below the target costs as much as one near it, and tells less.
        last = counts.snr_db[above[-1]]
        step = max(_fall_db(counts, above[-1], fer / 8), 2 * (counts.snr_db[-1] - last))
        if last + step < snr_db:
            snr_db = _tidy(last + step, step / 8)
    snr_db = min(max(snr_db, -_SNR_LIMIT_DB), _SNR_LIMIT_DB)
    if (snr_db - counts.snr_db[edge]) * direction > 0:
        return [_probe(counts, snr_db, fer)]
    if counts.sides(fer)[edge] or counts.errors[edge] >= _ERRORS_ON_A_FLOOR:
        return []
    more = max(counts.errors[edge], _PROBE_ERRORS)
    return [_step(counts, counts.snr_db[edge], more, more / fer)]


def _fall_db(counts: Counts, last: int, fer: float) -> float:
    """How far beyond point `last` the FER is down to `fer`; infinite if no slope is seen yet."""
    rates = -np.log1p(-counts.errors / (counts.frames + 1))
    higher = np.flatnonzero((rates > 4 * rates[last]) & (counts.snr_db < counts.snr_db[last]))
    if not higher.size:
        return math.inf
    before = higher[-1]
    slope = math.log(rates[before] / rates[last]) / (counts.snr_db[last] - counts.snr_db[before])
    return math.log(rates[last] / fer) / slope


def _slope_is_hidden(counts: Counts, bracket: Bracket) -> bool:
    """Whether the curve falls so far within the bracket that a line would only be a guess."""
    above, below = counts.fer[list(bracket)]
    return bracket.below == bracket.above + 1 and above > 50 * below


def _refine(
    counts: Counts, fer: float, width_db: float, bracket: Bracket, line: Crossing, have: float
) -> list[Step]:
    """Half of the new errors go to the crossing, and a quarter to each side."""
    wanted = max(line.half_width / _MAX_NARROWING, 0.98 * width_db)
    # The interval shrinks with the root of the errors, and faster while the slope is uncertain.
    more = min(
        have * ((line.half_width / wanted) ** 2 - 1),
        max(_errors_for(wanted, line.slope, fer) - have, 0.15 * have),
    )
    left, right = counts.snr_db[list(bracket)]
    offset = min(_SIDE_HALF_WIDTHS * wanted, max(1 / line.slope, wanted), (right - left) / 2)
    places = {
        _nearby(counts, line.middle - offset, offset / 4): 0.25,
        _nearby(counts, line.middle + offset, offset / 4): 0.25,
        _nearby(counts, line.middle, min(wanted, offset / 4)): 0.5,
    }
    more = max(more, have / 20)
    return [_at_target(counts, snr_db, share * more, fer) for snr_db, share in places.items()]


def _confirm(
    counts: Counts, fer: float, width_db: float, line: Crossing, crossing: Crossing, have: float
) -> list[Step]:
    """The line is sure enough, but rests on far points: try nearer ones."""
    offsets = [end - line.middle for end in crossing[:2] if not line.low <= end <= line.high]
    # A point that is too near would need many frames to be clearly on its side.
    distance = min(
        max(0.8 * CLOSE_WIDTHS * width_db, 0.7 / line.slope), 0.7 * min(map(abs, offsets))
    )
    places = [
        _nearby(counts, line.middle + math.copysign(distance, x), distance / 5) for x in offsets
    ]
    if have > 4 * _PROBE_ERRORS:
        places.append(_nearby(counts, line.middle, line.half_width / 2))
    return [_at_target(counts, snr_db, have / 8, fer) for snr_db in dict.fromkeys(places)]


def _split(counts: Counts, fer: float, bracket: Bracket, have: float) -> list[Step]:
    """The curve bends within the bracket: shorten that from both ends."""
    left, right = counts.snr_db[list(bracket)]
    places = (left + share * (right - left) for share in (0.25, 0.5, 0.75))
    tolerance = (right - left) / 10
    return [_at_target(counts, _nearby(counts, each, tolerance), have / 6, fer) for each in places]


def _at_target(counts: Counts, snr_db: float, errors: float, fer: float) -> Step:
    """The limit on frames ends a point whose FER is far lower than the target."""
    if errors <= _PROBE_ERRORS:
        return _probe(counts, snr_db, fer)
    return _step(counts, snr_db, errors, errors / fer)


def _errors_for(width_db: float, slope: float, fer: float) -> float:
    """The errors near the crossing that give this half width."""
    return (REACH / (slope * width_db)) ** 2 / (1 - fer)


def _probe(counts: Counts, snr_db: float, fer: float) -> Step:
    # Near FER 1, it takes a long run of failures to be clearly above the target.
    errors = max(_PROBE_ERRORS, _PROBE_EXPECTED / (1 - fer))
    return _step(counts, snr_db, errors, max(_PROBE_EXPECTED / fer, errors))


def _step(counts: Counts, snr_db: float, errors: float, frames: float) -> Step:
    """A step that adds this much to what the point already has."""
    there = counts.only(counts.snr_db == snr_db)
    totals = errors + there.errors.sum(), frames + there.frames.sum()
    # Three digits, so that the last bits of a CPU's logarithm cannot change the search.
    return Step(float(snr_db), *(math.ceil(float(f"{total:.3g}")) for total in totals))


def _nearby(counts: Counts, snr_db: float, tolerance: float) -> float:
    """A point that is there already, if one is close enough, or else a round number."""
    nearest = counts.snr_db[np.abs(counts.snr_db - snr_db).argmin()]
    return float(nearest) if abs(nearest - snr_db) <= tolerance else _tidy(snr_db, tolerance)


def _tidy(snr_db: float, tolerance: float) -> float:
    """The number with the fewest decimals within `tolerance`."""
    rounded = (round(float(snr_db), digits) for digits in range(9))
    return next((each for each in rounded if abs(each - snr_db) <= tolerance), snr_db) + 0.0
