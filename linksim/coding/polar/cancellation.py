"""Successive cancellation, plain or with a list: the walk over the tree, and its memory."""

from typing import Any

import numpy as np

from linksim.coding.polar.nodes import (
    IDENTITY,
    LANES,
    ORIGIN,
    PATH,
    PROPOSED,
    SUMS,
    Memory,
    fork,
    join,
    repeat,
    shortcut,
    to_left,
    to_right,
    weigh,
)
from linksim.coding.polar.tree import FROZEN, MIXED, REPETITION
from linksim.coding.polar.words import packed_length
from linksim.kernels.jit import aligned, kernel, kernel_array
from linksim.kernels.simd import (
    any_lane,
    bitcast,
    copy_rows,
    load,
    maximum,
    minimum,
    splat,
    store,
    transpose,
)
from linksim.kernels.steps import step
from linksim.support.errors import InputError

# An LLR of this size counts as certain. No sum of such LLRs overflows.
CERTAIN = 1e20
_CERTAIN_BITS = int(np.float32(CERTAIN).view(np.uint32))
_TILE = 64


def best_words(llr: np.ndarray, kinds: np.ndarray, paths: int) -> np.ndarray:
    """The packed codewords (frames, paths, packed_length(n)) that survive, the likeliest first.

    Args:
        llr: (frames, n).
        kinds: The code's tree, from `node_kinds`.
        paths: The size of the list, at most the number of codewords.
    """
    frames, n = llr.shape
    if len(kinds) != 2 * n:
        raise ValueError(f"a tree of {len(kinds) // 2} leaves cannot decode {n} LLRs")
    width = -(-paths // LANES) * LANES
    memory = _memory(n, width)
    found = np.empty((frames, paths, packed_length(n)), np.uint32)
    metrics = np.empty((frames, paths), np.float32)
    decode = _decode_frames if paths == 1 else _decode_short if width == LANES else _decode_long
    if not decode(kernel_array(llr, np.float32), kinds, memory, found, metrics):
        raise InputError("an LLR is NaN")
    if paths == 1:
        return found
    return found[np.arange(frames)[:, None], metrics.argsort(axis=1, kind="stable")]


def _memory(n: int, width: int) -> Memory:
    rows = 2 * n, packed_length(n), PROPOSED + 1, ORIGIN + n.bit_length()
    free, parts = aligned(sum(rows) * width, np.uint32), []
    for count in rows:
        parts.append(free[: count * width])
        free = free[count * width :]
    llr, words, metrics, marks = parts
    marks[IDENTITY * width :][:width] = np.arange(width)
    return Memory(llr.view(np.float32), words, metrics.view(np.float32), marks)


@kernel
def _decode_frames(
    channel: np.ndarray, kinds: np.ndarray, memory: Memory, found: np.ndarray, unused: np.ndarray
) -> bool:
    """Plain SC, with a frame in each lane."""
    llr, words, metrics, _ = memory
    (frames, n), length, width = channel.shape, found.shape[2], np.int64(LANES)
    for first in range(0, frames, width):
        count = min(frames - first, width)
        if count < width:
            _fill(llr, np.float32(0))
        for bit in range(0, n, _TILE):  # in pieces that stay in the nearest cache
            start, bits = (n + bit) * width, min(n, _TILE)
            transpose(channel, (first * n + bit, n), llr, (start, width), count, bits)
            if not _limit(llr, start, start + bits * width):
                return False
        _fill(metrics, np.float32(0))
        _walk(kinds, memory, width, np.int64(1))
        transpose(words, (0, width), found, (first * length, length), length, count)
    return True


@step
def _decode_lists(
    channel: np.ndarray,
    kinds: np.ndarray,
    memory: Memory,
    found: np.ndarray,
    their_metrics: np.ndarray,
    width: int,
) -> bool:
    """List decoding, with a path in each lane. A lane without a path has an infinite metric."""
    llr, words, metrics, _ = memory
    (frames, n), (paths, length) = channel.shape, found.shape[1:]
    paths = max(paths, 2)  # as it is, but the compiler can now drop the steps of plain SC
    for frame in range(frames):
        store(llr, 0, splat(np.float32(0), LANES))
        copy_rows(channel, (frame * n, n), llr, (0, n), 1, n)  # into rows that are still unused
        if not _limit(llr, np.int64(0), n):
            return False
        for bit in range(n):
            for lane in range(0, width, LANES):
                store(llr, (n + bit) * width + lane, splat(llr[np.uint64(bit)], LANES))
        _fill(metrics, np.float32(np.inf))
        metrics[PATH * width] = 0
        _walk(kinds, memory, width, paths)
        for path in range(paths):
            their_metrics[frame, path] = metrics[PATH * width + path]
            for word in range(length):
                found[frame, path, word] = words[word * width + path]
    return True


# A list of one vector has its own kernel, in which the loops over lanes vanish.
@kernel
def _decode_short(*arrays: Any) -> bool:
    return _decode_lists(*arrays, np.int64(LANES))


@kernel
def _decode_long(*arrays: Any) -> bool:
    return _decode_lists(*arrays, len(arrays[2].metrics) // (PROPOSED + 1))


@step
def _fill(array: np.ndarray, value: float) -> None:
    for index in range(0, len(array), LANES):
        store(array, index, splat(value, LANES))


@step
def _limit(llr: np.ndarray, start: int, stop: int) -> bool:
    """Clip some LLRs, turn −0 into 0, and tell whether none is NaN."""
    largest, least = splat(np.uint32(0), LANES), splat(np.int32(0), LANES)
    for index in range(start, stop, LANES):  # a quick look shows that there is seldom work to do
        bits = bitcast(load(llr, index, LANES), np.uint32)
        largest, least = maximum(largest, bits + bits), minimum(least, bitcast(bits, np.int32))
    if not any_lane((largest > 2 * _CERTAIN_BITS) | (least == -(2**31))):
        return True
    zeros = splat(np.float32(0), LANES)
    are_numbers = zeros == zeros
    for index in range(start, stop, LANES):
        value = load(llr, index, LANES)
        are_numbers &= value == value
        store(llr, index, minimum(maximum(value, -CERTAIN), CERTAIN) + zeros)
    return not any_lane(are_numbers ^ (zeros == zeros))


@step
def _walk(kinds: np.ndarray, memory: Memory, width: int, paths: int) -> None:
    """Visit the nodes depth first, from the channel's LLRs to a codeword in each lane."""
    llr, words, _, marks = memory
    n, listing = len(kinds) // 2, paths > 1
    _fill(words, np.uint32(0))
    for lane in range(0, width, LANES):
        store(marks, SUMS * width + lane, splat(np.uint32(0), LANES))
    node, level = 1, len(marks) // width - ORIGIN - 1
    while True:
        kind, size, position = kinds[np.uint64(node)], 1 << level, (node << level) - n
        if kind <= REPETITION:
            if listing or kind != FROZEN:
                weigh(memory, width, kind, size, position)
            if listing and kind == REPETITION:
                fork(memory, width, paths, position)
            if kind != FROZEN:
                repeat(memory, width, kind, size, position)
        elif kind == MIXED or not shortcut(memory, width, paths, kind, size, position):
            for lane in range(0, width, LANES):
                numbers = load(marks, IDENTITY * width + lane, LANES)
                store(marks, (ORIGIN + level) * width + lane, numbers)
            node, level = 2 * node, level - 1
            if listing or kinds[np.uint64(node)] != FROZEN:
                to_left(llr, width, size >> 1)
            continue
        while node & 1:
            if node == 1:
                return
            node, level = node >> 1, level + 1
            join(memory, width, level, (node << level) - n)
        to_right(memory, width, listing, level + 1, (node << level) - n)
        node += 1
