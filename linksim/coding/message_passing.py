"""The kernels of belief propagation: two check-node rules on one fixed-point skeleton.

Posteriors and messages are integers, 16-bit for sum-product and 8-bit for min-sum, arranged as
`layout` describes. A check reads posteriors from `source` and adds the change in its messages to
`posterior`. The layered schedule makes these one array; flooding reads last iteration's copy.
"""

import math
import threading
from typing import Any

import numpy as np

from linksim.coding.graph import TannerGraph
from linksim.coding.layout import MAX_BUNDLE, Layout
from linksim.kernels import simd
from linksim.kernels.jit import inline, kernel
from linksim.support.errors import InputError

# Sum-product counts LLRs in 1/128 of ln 2. The upper half of the float32 e^−|LLR| is then, but
# for a small bend, a constant minus that count: exp and log take a few 16-bit operations.
_OCTAVE = 128
_SUM_PRODUCT_STEP = math.log(2) / _OCTAVE
_SUM_PRODUCT_MAX_INPUT = 128 * _OCTAVE
_MOST_RELIABLE = 60 * _OCTAVE  # the product of two such odds is still a normal float32
_UPPER_HALF_OF_ONE = 127 * _OCTAVE
_RESCALE_EVERY = 64  # each edge can double a pair of likelihoods
# A group's scratch has this many vectors for the whole check (signs, and two of odds), then the
# odds and the LLR of each edge.
_SUMMARY = 3

# Min-sum counts LLRs in quarters, whatever the link: LLRs are absolute, so a scale fitted to a
# frame's strong bits would only erase its weak ones.
MIN_SUM_STEP = 0.25
_MIN_SUM_MAX_INPUT = 127
_MIN_SUM_MAX_MESSAGE = 63  # the most whose changes fit a byte; less would raise the error floor
_KNEE = 10  # (10 − x)/4 is ln(1 + e^−x) in counts
_ADAPTIVE = -1

_INFINITY_BITS = 0x7F800000
_LINE = simd.LINE_BYTES
_SHORTS = _LINE // 2
_FLOATS = simd.FLOAT_LANES
_thread = threading.local()


def sum_product(
    llr: np.ndarray, graph: TannerGraph, flooding: bool, iterations: int
) -> tuple[np.ndarray, np.ndarray]:
    """Bits (frames, columns) and iterations (frames,) from LLRs as `llr_frames` returns them."""
    return _run(_sum_product, np.int16, llr, graph, flooding, iterations)


def min_sum(
    llr: np.ndarray, graph: TannerGraph, flooding: bool, iterations: int, offset: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Like `sum_product`. `offset` is an LLR, or None to let each check find its own."""
    steps = _ADAPTIVE if offset is None else round(offset / MIN_SUM_STEP)
    return _run(_min_sum, np.int8, llr, graph, flooding, iterations, steps)


def _run(
    rule: Any, dtype: type, llr: np.ndarray, graph: TannerGraph, flooding: bool, iterations: int,
    *options: int,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    if llr.shape[1:] != (graph.columns,) or llr.dtype != np.float32 or not llr.flags.c_contiguous:
        raise ValueError(f"expected contiguous float32 LLRs of shape (frames, {graph.columns})")
    lanes = _LINE // np.dtype(dtype).itemsize
    layout = graph.layout(lanes)
    together = 1 if graph.circulants else lanes
    memory = _memory(layout, dtype, together * graph.columns, flooding)
    bits, spent = np.empty(llr.shape, np.uint8), np.zeros(len(llr), np.int64)
    for first in range(0, len(llr), together):
        frames = (array[first : first + together] for array in (llr, bits, spent))
        if not rule(*frames, *layout[:5], *memory, flooding, iterations, *options):
            raise InputError("an LLR is NaN")
    return bits, spent


def _memory(layout: Layout, dtype: type, inputs: int, flooding: bool) -> tuple[np.ndarray, ...]:
    """Aligned source, posterior, messages and scratch, reused: page faults cost iterations."""
    width = np.dtype(dtype).itemsize
    lanes = _LINE // width
    # The messages' memory also holds the LLRs on their way in and out, in the columns' order.
    messages = max(len(layout.starts), inputs // lanes + 2) * lanes
    scratch = MAX_BUNDLE * (2 * layout.max_degree + _SUMMARY) * lanes
    size = (2 * layout.length + messages + scratch) * width
    if len(getattr(_thread, "memory", ())) < size:
        raw = np.zeros(size + _LINE, np.uint8)
        _thread.memory = raw[-raw.ctypes.data % _LINE :][:size]
    memory = _thread.memory[:size].view(dtype)
    posterior, rest = memory[: layout.length], memory[2 * layout.length :]
    source = memory[layout.length : 2 * layout.length] if flooding else posterior
    return source, posterior, rest[:messages], rest[messages:]


# The skeleton. numba notices edits only in a kernel's own file, so it stays beside the rules.


@inline
def _copy(source: Any, start: Any, target: Any, to: Any, count: Any) -> None:
    """Copy whole vectors until `count` elements are covered."""
    for index in range(0, count, simd.line_lanes(source)):
        simd.store(target, to + index, simd.load_line(source, start + index))


@inline
def _clear(array: Any) -> None:
    for index in range(0, len(array), simd.line_lanes(array)):
        simd.store(array, index, simd.load_line(array, 0) & 0)


@inline
def _read_frames(llr: Any, step: Any, limit: Any, blocks: Any, posterior: Any, spare: Any) -> Any:
    """Round the LLRs into their places among the posteriors; false if one is NaN."""
    origin, pitch, size, runs, woven = blocks
    total = simd.splat(np.float32(0), _FLOATS)
    for index in range(0, llr.size, _FLOATS):
        steps = simd.load_first(llr, index, _FLOATS, llr.size - index) * (1 / step)
        steps = simd.maximum(-limit, simd.minimum(limit, steps))
        total += steps
        # Adding 1.5·2^23 leaves the nearest integer in the low bits of the mantissa.
        rounded = simd.bitcast(steps + 1.5 * 2**23, np.int32)
        simd.store(spare, index, simd.convert(rounded, spare.dtype))
    if not size:
        _clear(posterior)  # so that idle lanes hold a codeword
    for block in range(runs):
        _copy(spare, block * size, posterior, origin + block * pitch, size)
    place = origin + runs * pitch, pitch
    simd.transpose(spare, (runs * size, woven), posterior, place, size or len(llr), woven)
    if size:
        for start in range(origin, len(posterior), pitch):
            simd.store(posterior, start + size, simd.load_line(posterior, start))
    return not simd.any_lane(simd.bitcast(simd.absolute(total), np.int32) > _INFINITY_BITS)


@inline
def _write_decisions(posterior: Any, blocks: Any, spare: Any, bits: Any) -> None:
    origin, pitch, size, runs, woven = blocks
    for block in range(runs):
        _copy(posterior, origin + block * pitch, spare, block * size, size)
    place = origin + runs * pitch, pitch
    simd.transpose(posterior, place, spare, (runs * size, woven), woven, size or len(bits))
    for index in range(0, bits.size, simd.line_lanes(spare)):
        negative = simd.convert(simd.load_line(spare, index) < 0, np.uint8)
        simd.store_first(bits, index, negative, bits.size - index)


@inline
def _unsolved(
    posterior: Any, groups: Any, starts: Any, in_use: Any, blocks: Any, spent: Any
) -> Any:
    """All ones in the lanes of frames that fail a check; these are charged an iteration."""
    one_frame, failed = blocks[2] > 0, simd.load_line(in_use, 0) & 0
    for group in range(len(groups)):
        parity = failed & 0
        for edge in range(groups[group, 0], groups[group, 0] + groups[group, 1]):
            parity ^= simd.load_line(posterior, starts[np.uint64(edge)])
        failed |= parity & simd.load_line(in_use, groups[group, 2])
        if one_frame and simd.any_lane(failed < 0):
            failed |= -1
            break
    failed = simd.where(failed < 0, failed | -1, 0)
    simd.store(posterior, 0, failed)  # the spare vector
    for frame in range(len(spent)):
        spent[frame] -= posterior[frame]
    return failed


@inline
def _incoming(source: Any, messages: Any, starts: Any, edge: Any) -> Any:
    """What bits tell their checks: their posteriors, less what these checks told them."""
    own = simd.load_line(messages, edge * simd.line_lanes(messages))
    return simd.saturating_subtract(simd.load_line(source, starts[np.uint64(edge)]), own)


@inline
def _send(
    message: Any, active: Any, posterior: Any, messages: Any, starts: Any, copies: Any, edge: Any
) -> None:
    """Replace an edge's message in the `active` lanes.

    Adding the change to the posterior as it is now keeps both updates where a group meets a bit
    twice. Only the part that fits is recorded as sent: subtracting, next time, what a saturated
    posterior never received would flip reliable bits and cause an error floor.
    """
    slot = edge * simd.line_lanes(messages)
    start, copy = starts[np.uint64(edge)], copies[np.uint64(edge)]
    old, before = simd.load_line(messages, slot), simd.load_line(posterior, start)
    after = simd.saturating_add(before, (message - old) & active)
    simd.store(messages, slot, old + (after - before))
    simd.store(posterior, start, after)
    if copy:
        simd.store(posterior, copy, after)


# Sum-product. With the odds e^−|LLR| that each hard decision is wrong, a check multiplies up the
# likelihoods (even, odd) of an even and an odd number of wrong bits, then takes each bit out
# again. Unlike a product of tanh, this keeps its precision when every bit is reliable.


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
def _slot(start: Any, position: Any) -> Any:
    return start + (_SUMMARY + 2 * position) * _SHORTS


@inline
def _odds_of_all(scratch: Any, start: Any, degree: Any) -> Any:
    """odd/even of a group's bits, as `_widen` arranges the lanes."""
    one = simd.splat(np.float32(1), _FLOATS)
    low_ratio = high_ratio = one - one
    for first in range(0, degree, _RESCALE_EVERY):
        low, high = (one, low_ratio), (one, high_ratio)
        for position in range(first, min(first + _RESCALE_EVERY, degree)):
            low_odds, high_odds = _widen(simd.load_line(scratch, _slot(start, position)))
            low, high = _with_bit(low, low_odds), _with_bit(high, high_odds)
        low_ratio, high_ratio = low[1] / low[0], high[1] / high[0]
    # The margin outweighs rounding, which could leave nothing when a bit is taken out again.
    margin = 1 + degree * 2.0**-23
    return low_ratio * margin, high_ratio * margin


@inline
def _without_bit(ratio: Any, odds: Any) -> Any:
    return (ratio - odds) / simd.fma(ratio * -1, odds, 1)


@inline
def _listen(
    source: Any, messages: Any, starts: Any, first: Any, degree: Any, scratch: Any, start: Any
) -> None:
    """Fill a group's scratch. Short loops beat one long one, which lacks registers on AVX2."""
    signs = simd.splat(np.int16(0), _SHORTS)
    for position in range(degree):
        incoming = _incoming(source, messages, starts, first + position)
        signs ^= incoming
        simd.store(scratch, _slot(start, position), _to_odds(incoming))
        simd.store(scratch, _slot(start, position) + _SHORTS, incoming)
    low, high = _odds_of_all(scratch, start, degree)
    simd.store(scratch, start, signs)
    simd.store(scratch, start + _SHORTS, simd.bitcast(low, np.int16))
    simd.store(scratch, start + 2 * _SHORTS, simd.bitcast(high, np.int16))


@inline
def _reply(scratch: Any, start: Any, position: Any) -> Any:
    """The message to one edge of a group that has listened."""
    low = simd.bitcast(simd.load_line(scratch, start + _SHORTS), np.float32)
    high = simd.bitcast(simd.load_line(scratch, start + 2 * _SHORTS), np.float32)
    low_odds, high_odds = _widen(simd.load_line(scratch, _slot(start, position)))
    magnitude = _to_magnitude(_narrow(_without_bit(low, low_odds), _without_bit(high, high_odds)))
    incoming = simd.load_line(scratch, _slot(start, position) + _SHORTS)
    return simd.where((simd.load_line(scratch, start) ^ incoming) < 0, 0 - magnitude, magnitude)


@kernel
def _sum_product(
    llr: Any, bits: Any, spent: Any, groups: Any, starts: Any, copies: Any, in_use: Any,
    blocks: Any, source: Any, posterior: Any, messages: Any, scratch: Any,
    flooding: Any, iterations: Any,
) -> bool:  # fmt: skip
    if not _read_frames(
        llr, _SUM_PRODUCT_STEP, _SUM_PRODUCT_MAX_INPUT, blocks, posterior, messages
    ):
        return False
    _clear(messages)
    for _ in range(iterations):
        unsolved = _unsolved(posterior, groups, starts, in_use, blocks, spent)
        if not simd.any_lane(unsolved < 0):
            break
        if flooding:
            _copy(posterior, 0, source, 0, posterior.size)
        group = 0
        while group < len(groups):
            # Reading a whole bundle first fills the wait for each group's divisions.
            degree, bundle = groups[group, 1], groups[group, 3]
            room = (2 * degree + _SUMMARY) * _SHORTS
            for member in range(bundle):
                first = groups[group + member, 0]
                _listen(source, messages, starts, first, degree, scratch, member * room)
            for member in range(bundle):
                first, lanes = groups[group + member, 0], groups[group + member, 2]
                active = unsolved & simd.load_line(in_use, lanes)
                for position in range(degree):
                    message = _reply(scratch, member * room, position)
                    _send(message, active, posterior, messages, starts, copies, first + position)
            group += bundle
    _write_decisions(posterior, blocks, messages, bits)
    return True


# Min-sum.


@inline
def _combined(weaker: Any, stronger: Any) -> Any:
    """Two LLRs a ≤ b give a − c(b − a) + c(b + a), with c(x) = ln(1 + e^−x): here a ramp."""
    ramp = simd.saturating_subtract(_KNEE, stronger - weaker)
    return weaker - (simd.minimum(ramp, weaker + weaker) + 2 >> 2)


@inline
def _strengths(least: Any, second: Any, third: Any, offset: Any) -> Any:
    """The magnitudes sent to a check's weakest bit, its second weakest and its others.

    Where a stream is nearly dead, most checks have two weak bits, and neither may hear itself.
    """
    if offset == _ADAPTIVE:
        to_weakest, to_second = _combined(second, third), _combined(least, third)
        to_others = _combined(simd.minimum(least, to_weakest), simd.maximum(least, to_weakest))
    else:
        to_weakest = simd.saturating_subtract(second, offset)
        to_second = to_others = simd.saturating_subtract(least, offset)
    return (
        simd.bitcast(simd.minimum(to_weakest, _MIN_SUM_MAX_MESSAGE), np.int8),
        simd.bitcast(simd.minimum(to_second, _MIN_SUM_MAX_MESSAGE), np.int8),
        simd.bitcast(simd.minimum(to_others, _MIN_SUM_MAX_MESSAGE), np.int8),
    )


@kernel
def _min_sum(
    llr: Any, bits: Any, spent: Any, groups: Any, starts: Any, copies: Any, in_use: Any,
    blocks: Any, source: Any, posterior: Any, messages: Any, scratch: Any,
    flooding: Any, iterations: Any, offset: Any,
) -> bool:  # fmt: skip
    if not _read_frames(llr, MIN_SUM_STEP, _MIN_SUM_MAX_INPUT, blocks, posterior, messages):
        return False
    _clear(messages)
    for _ in range(iterations):
        unsolved = _unsolved(posterior, groups, starts, in_use, blocks, spent)
        if not simd.any_lane(unsolved < 0):
            break
        if flooding:
            _copy(posterior, 0, source, 0, posterior.size)
        for group in range(len(groups)):
            first, degree = groups[group, 0], groups[group, 1]
            active = unsolved & simd.load_line(in_use, groups[group, 2])
            signs = active & 0
            least = second = third = simd.splat(np.uint8(127), _LINE)
            for position in range(degree):
                incoming = _incoming(source, messages, starts, first + position)
                simd.store(scratch, position * _LINE, incoming)
                signs ^= incoming
                magnitude = simd.bitcast(simd.absolute(incoming), np.uint8)
                third = simd.minimum(third, simd.maximum(second, magnitude))
                second = simd.minimum(second, simd.maximum(least, magnitude))
                least = simd.minimum(least, magnitude)
            to_weakest, to_second, to_others = _strengths(least, second, third, offset)
            for position in range(degree):
                incoming = simd.load_line(scratch, position * _LINE)
                magnitude = simd.bitcast(simd.absolute(incoming), np.uint8)
                strength = simd.where(magnitude == second, to_second, to_others)
                strength = simd.where(magnitude == least, to_weakest, strength)
                message = simd.where((signs ^ incoming) < 0, 0 - strength, strength)
                _send(message, active, posterior, messages, starts, copies, first + position)
    _write_decisions(posterior, blocks, messages, bits)
    return True
