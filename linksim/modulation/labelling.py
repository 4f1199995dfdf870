"""The mapper's kernels: from code bits to labels and symbols, and from LLRs back to both.

Left to itself, LLVM turns such look-ups into the CPU's gather instructions, which are slower than
plain loads. The last vector of a row overlaps the one before it.
"""

from typing import Any

import numpy as np

from linksim.kernels import simd
from linksim.kernels.gathering import gather_from
from linksim.kernels.jit import kernel
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step


@kernel
def map_bits(
    codewords: np.ndarray,
    bit_of_slot: np.ndarray,
    in_order: bool,
    carries: np.ndarray,
    points: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Fill `values` and `labels`. Symbols are seen as uint64; `in_order` means no interleaving."""
    streams, _, uses = bit_of_slot.shape
    for frame in range(len(codewords)):
        for stream in range(streams):
            row = (frame * streams + stream) * uses
            if uses < LANES:
                _map_few(codewords, frame, bit_of_slot, stream, carries, points, values, labels)
                continue
            _label(codewords, frame, bit_of_slot, stream, in_order, carries, labels, row)
            _look_up(points, stream, labels[frame, stream], values, row)


@step
def _map_few(
    codewords: Any, frame: Any, bit_of_slot: Any, stream: Any, carries: Any, points: Any,
    values: Any, labels: Any,
) -> None:  # fmt: skip
    for use in range(bit_of_slot.shape[2]):
        label = np.int64(0)
        for bit in range(bit_of_slot.shape[1]):
            value = codewords[frame, bit_of_slot[stream, bit, use]] & carries[stream, bit]
            label = 2 * label + np.int64(value)
        labels[frame, stream, use], values[frame, stream, use] = label, points[stream, label]


@step
def _label(
    codewords: Any, frame: Any, bit_of_slot: Any, stream: Any, in_order: Any, carries: Any,
    labels: Any, row: Any,
) -> None:  # fmt: skip
    (_, bits, uses), word = bit_of_slot.shape, frame * codewords.shape[1]
    for start in range(0, uses, LANES):
        use, label = min(start, uses - LANES), simd.splat(np.uint16(0), LANES)
        for bit in range(bits):
            label += label
            slot = (stream * bits + bit) * uses + use
            if in_order:
                label |= simd.convert(simd.load(codewords, word + slot, LANES) & 1, np.uint16)
            elif carries[stream, bit]:
                value = gather_from(codewords, word, bit_of_slot, slot, LANES)
                label |= simd.convert(value & 1, np.uint16)
        simd.store(labels, row + use, label)


@step
def _look_up(points: Any, stream: Any, labels: Any, values: Any, row: Any) -> None:
    size, uses = points.shape[1], len(labels)
    for start in range(0, uses, LANES):
        use = min(start, uses - LANES)
        simd.store(values, row + use, gather_from(points, stream * size, labels, use, LANES))


@kernel
def deinterleave(
    llr: np.ndarray,
    slot_of_bit: np.ndarray,
    in_order: bool,
    carries: np.ndarray,
    ordered: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Fill `ordered` (frames, n), and the `labels` that the signs of `llr` spell."""
    (frames, streams, bits, uses), n = llr.shape, len(slot_of_bit)
    for frame in range(frames):
        first = frame * streams * bits * uses
        # The labels come first: reading in order brings the LLRs into the cache.
        for stream in range(streams):
            label = labels[frame, stream]
            for use in range(uses):
                label[use] = 0
            for bit in range(bits):
                row, value = llr[frame, stream, bit], np.uint16(1 << bits - 1 - bit)
                for use in range(uses if carries[stream, bit] else 0):
                    label[use] |= value if row[use] < 0 else np.uint16(0)
        if in_order:
            simd.copy_rows(llr, (first, 0), ordered, (frame * n, 0), 1, n)
            continue
        for index in range(0, n - LANES + 1, LANES):
            simd.store(
                ordered, frame * n + index, gather_from(llr, first, slot_of_bit, index, LANES)
            )
        for index in range(n - n % LANES, n):
            simd.store(ordered, frame * n + index, gather_from(llr, first, slot_of_bit, index, 1))
