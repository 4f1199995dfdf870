"""How frames enter and leave the decoder.

A *slot* holds a frame while it is decoded. There is one slot if a frame fills the vectors by
itself, and otherwise one in each lane. Most frames need few iterations, so a slot whose frame has
finished takes the next one without waiting for its neighbours.
"""

from typing import Any, NamedTuple

import numpy as np

from linksim.kernels import simd
from linksim.kernels.jit import inline

EMPTY = -1
_COLUMNS_AT_ONCE = 128  # their vectors stay in the first cache while each lane visits them


class Slots(NamedTuple):
    """The state of each slot.

    Attributes:
        frame: The frame that it holds, or `EMPTY`.
        left: The iterations that this frame may still get.
        failing: −1 if the frame fails a check, else 0. One vector of the posteriors' type.
        active: The same, for whether the frame takes part in the next iteration.
    """

    frame: np.ndarray
    left: np.ndarray
    failing: np.ndarray
    active: np.ndarray


@inline
def exchange(frames: Any, layout: Any, memory: Any, slots: Any, budget: Any, waiting: Any) -> Any:
    """Let finished frames out, and those from `waiting` on in. Returns the next that waits."""
    if layout.slots > 1:
        _swap_lanes(frames.counts, layout, memory.posterior, slots, waiting)
    else:
        if slots.frame[0] != EMPTY:
            _take_blocks(memory.posterior, layout.blocks, frames.counts[slots.frame[0]])
        if waiting < len(frames.counts):
            _place_blocks(frames.counts[waiting], layout.blocks, memory.posterior)
    for slot in range(layout.slots):
        if not slots.active[slot]:
            frame = slots.frame[slot]
            if frame != EMPTY:
                frames.iterations[frame] = budget - slots.left[slot]
                frames.solved[frame] = not slots.failing[slot]
            slots.frame[slot], slots.left[slot] = EMPTY, 0
            if waiting < len(frames.counts):
                slots.frame[slot], slots.left[slot] = waiting, budget
                waiting += 1
    return waiting


@inline
def _swap_lanes(counts: Any, layout: Any, posterior: Any, slots: Any, waiting: Any) -> None:
    (total, columns), lanes = counts.shape, np.uint64(simd.line_lanes(posterior))
    for first in range(0, columns, _COLUMNS_AT_ONCE):
        start, end = np.uint64(first), np.uint64(min(first + _COLUMNS_AT_ONCE, columns))
        entering = waiting
        for slot in range(layout.slots):
            if slots.active[slot]:
                continue
            leaving, lane = slots.frame[slot], np.uint64(layout.blocks.origin + slot)
            if leaving != EMPTY:
                for column in range(start, end):
                    counts[leaving, column] = posterior[lane + column * lanes]
            if entering < total:
                for column in range(start, end):
                    posterior[lane + column * lanes] = counts[entering, column]
                entering += 1


@inline
def _place_blocks(counts: Any, blocks: Any, posterior: Any) -> None:
    origin, pitch, size, runs, woven = blocks
    for block in range(runs):
        copy(counts, block * size, posterior, origin + block * pitch, size)
    place = origin + runs * pitch, pitch
    simd.transpose(counts, (runs * size, woven), posterior, place, size, woven)
    for start in range(origin, len(posterior), pitch):
        simd.store(posterior, start + size, simd.load_line(posterior, start))


@inline
def _take_blocks(posterior: Any, blocks: Any, counts: Any) -> None:
    origin, pitch, size, runs, woven = blocks
    for block in range(runs):
        copy(posterior, origin + block * pitch, counts, block * size, size)
    place = origin + runs * pitch, pitch
    simd.transpose(posterior, place, counts, (runs * size, woven), woven, size)


@inline
def copy(source: Any, start: Any, target: Any, to: Any, count: Any) -> None:
    """Copy `count` elements, which fill at least one vector; the last overlaps its neighbour."""
    lanes = simd.line_lanes(source)
    for step in range(0, count, lanes):
        index = min(step, count - lanes)
        simd.store(target, to + index, simd.load_line(source, start + index))
