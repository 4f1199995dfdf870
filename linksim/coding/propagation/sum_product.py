"""The sum-product rule, on 16-bit counts.

With the odds e^−|LLR| that each hard decision is wrong, a check multiplies up the likelihoods
(even, odd) of an even and an odd number of wrong bits, then takes each bit out again. Unlike a
product of tanh, this keeps its precision when every bit is reliable.

A group's scratch holds the signs of the whole check and two vectors of its odds, then the odds
and the LLR of each edge.
"""

import math
from typing import Any

import numpy as np

from linksim.coding.propagation import edges
from linksim.coding.propagation.memory import EDGE_SCRATCH, GROUP_SCRATCH
from linksim.coding.propagation.rule import Rule
from linksim.kernels import simd
from linksim.kernels.jit import inline

# A count is 1/128 of ln 2. The upper half of the float32 e^−|LLR| is then, but for a small bend,
# a constant minus the counts: exp and log take a few 16-bit operations.
_OCTAVE = 128
_MOST_RELIABLE = 60 * _OCTAVE  # the product of two such odds is still a normal float32
_UPPER_HALF_OF_ONE = 127 * _OCTAVE
_RESCALE_EVERY = 64  # each edge can double a pair of likelihoods
_SHORTS = simd.LINE_BYTES // 2
_FLOATS = simd.FLOAT_LANES


@inline
def _update_checks(layout: Any, memory: Any, active: Any, _: Any) -> None:
    index = 0
    while index < len(layout.groups):
        # Reading a whole bundle first fills the wait for each group's divisions.
        degree, bundle = layout.groups[index].degree, layout.groups[index].bundle
        room = _place(0, degree)
        for member in range(bundle):
            _listen(layout, memory, layout.groups[index + member].first, degree, member * room)
        for member in range(bundle):
            group = layout.groups[index + member]
            first, lanes = group.first, active & simd.load_line(layout.in_use, group.in_use)
            for position in range(degree):
                message = _reply(memory.scratch, member * room, position)
                edges.send(layout, memory, first + position, message, lanes)
        index += bundle


@inline
def _listen(layout: Any, memory: Any, first: Any, degree: Any, start: Any) -> None:
    """Fill a group's scratch. Short loops beat one long one, which lacks registers on AVX2."""
    scratch, signs = memory.scratch, simd.splat(np.int16(0), _SHORTS)
    for position in range(degree):
        incoming = edges.incoming(layout, memory, first + position)
        signs ^= incoming
        simd.store(scratch, _place(start, position), _to_odds(incoming))
        simd.store(scratch, _place(start, position) + _SHORTS, incoming)
    low, high = _odds_of_all(scratch, start, degree)
    simd.store(scratch, start, signs)
    simd.store(scratch, start + _SHORTS, simd.bitcast(low, np.int16))
    simd.store(scratch, start + 2 * _SHORTS, simd.bitcast(high, np.int16))


@inline
def _reply(scratch: Any, start: Any, position: Any) -> Any:
    """The message to one edge of a group that has listened."""
    low = simd.bitcast(simd.load_line(scratch, start + _SHORTS), np.float32)
    high = simd.bitcast(simd.load_line(scratch, start + 2 * _SHORTS), np.float32)
    low_odds, high_odds = _widen(simd.load_line(scratch, _place(start, position)))
    magnitude = _to_magnitude(_narrow(_without_bit(low, low_odds), _without_bit(high, high_odds)))
    incoming = simd.load_line(scratch, _place(start, position) + _SHORTS)
    return simd.where((simd.load_line(scratch, start) ^ incoming) < 0, 0 - magnitude, magnitude)


@inline
def _to_odds(llr: Any) -> Any:
    """The upper half of the float32 e^−|LLR|; below 1, or the bit could not be taken out again."""
    magnitude = simd.bitcast(simd.absolute(llr), np.uint16)
    counts = _UPPER_HALF_OF_ONE - simd.minimum(simd.maximum(magnitude, 1), _MOST_RELIABLE)
    # 2^f = 1 + f − (44/128)·f(1 − f) to 0.3%; adding half a unit rounds the product.
    fraction = counts << 9
    parabola = simd.upper_product(fraction, 0 - fraction)
    return simd.bitcast(counts - simd.upper_product(parabola + 2**15 // 44, 44), np.int16)


@inline
def _to_magnitude(odds: Any) -> Any:
    """The inverse of `_to_odds`."""
    # log2(1 + f) = f + (0.4229 − 0.1563·f)·f(1 − f) to 0.0008.
    fraction = odds & _OCTAVE - 1
    factor = round(0.4229 * 2**16) - fraction * round(0.1563 * 2**9)
    counts = odds + (simd.upper_product(fraction * (_OCTAVE - fraction), factor) >> 7)
    # The shift above and the cut to the upper half have each lost half a count on average.
    return simd.bitcast(simd.saturating_subtract(_UPPER_HALF_OF_ONE - 1, counts), np.int16)


@inline
def _widen(upper_halves: Any) -> Any:
    """The even and the odd lanes as float32."""
    pairs = simd.bitcast(upper_halves, np.uint32)
    return simd.bitcast(pairs << 16, np.float32), simd.bitcast(pairs & 0xFFFF0000, np.float32)


@inline
def _narrow(low: Any, high: Any) -> Any:
    """The inverse of `_widen`."""
    pairs = simd.bitcast(low, np.uint32) >> 16 | simd.bitcast(high, np.uint32) & 0xFFFF0000
    return simd.bitcast(pairs, np.uint16)


@inline
def _with_bit(parity: Any, odds: Any) -> Any:
    even, odd = parity
    return simd.fma(odd, odds, even), simd.fma(even, odds, odd)


@inline
def _place(start: Any, position: Any) -> Any:
    return start + (GROUP_SCRATCH + EDGE_SCRATCH * position) * _SHORTS


@inline
def _odds_of_all(scratch: Any, start: Any, degree: Any) -> Any:
    """odd/even of a group's bits, as `_widen` arranges the lanes."""
    one = simd.splat(np.float32(1), _FLOATS)
    low_ratio = high_ratio = one - one
    for first in range(0, degree, _RESCALE_EVERY):
        low, high = (one, low_ratio), (one, high_ratio)
        for position in range(first, min(first + _RESCALE_EVERY, degree)):
            low_odds, high_odds = _widen(simd.load_line(scratch, _place(start, position)))
            low, high = _with_bit(low, low_odds), _with_bit(high, high_odds)
        low_ratio, high_ratio = low[1] / low[0], high[1] / high[0]
    # The margin outweighs rounding, which could leave nothing when a bit is taken out again.
    margin = 1 + degree * 2.0**-23
    return low_ratio * margin, high_ratio * margin


@inline
def _without_bit(ratio: Any, odds: Any) -> Any:
    return (ratio - odds) / simd.fma(ratio * -1, odds, 1)


SUM_PRODUCT = Rule(np.int16, math.log(2) / _OCTAVE, 128 * _OCTAVE, _update_checks)
