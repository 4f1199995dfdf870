"""The loop of iterations and the stop rule, around any update rule."""

from typing import Any, NamedTuple

import numpy as np

from linksim.coding.propagation.slots import EMPTY, copy, exchange
from linksim.kernels import simd
from linksim.kernels.jit import inline, kernel

# An exchange of frames costs a pass over all messages, so it waits for this share of the slots.
_IDLE_ONE_IN = 8


class Schedule(NamedTuple):
    """How long, and in which order, checks are updated.

    Attributes:
        flooding: Whether every check reads the posteriors of the last iteration.
        iterations: The most that a frame gets.
        early_stop: Whether a frame stops as soon as it meets every check.
        resume: Whether the frames start from the messages in memory. They must fit the slots.
    """

    flooding: bool
    iterations: int
    early_stop: bool
    resume: bool = False


class Frames(NamedTuple):
    """The frames of a call.

    Attributes:
        counts: (frames, columns): the input, which the posteriors replace.
        iterations: (frames,): how many each frame got.
        solved: (frames,): whether its hard decisions meet every check.
    """

    counts: np.ndarray
    iterations: np.ndarray
    solved: np.ndarray


def decoding_kernel(update_checks: Any) -> Any:
    """The kernel whose iteration is `update_checks(layout, memory, active lanes, option)`."""

    def decode(
        frames: Any, layout: Any, memory: Any, slots: Any, schedule: Any, option: Any
    ) -> None:
        total, waiting = len(frames.counts), np.int64(0)
        for slot in range(layout.slots):
            slots.frame[slot], slots.left[slot] = EMPTY, 0
        while True:
            _find_failing(layout, memory.posterior, slots)
            idle = _choose_active(layout, slots, schedule.early_stop)
            active = simd.load_line(slots.active, 0)
            if idle == layout.slots or (waiting < total and idle * _IDLE_ONE_IN >= layout.slots):
                is_over = waiting == total
                waiting = exchange(frames, layout, memory, slots, schedule.iterations, waiting)
                if is_over:
                    return
                if not schedule.resume:
                    _keep_lanes(memory.messages, active)
                continue
            if schedule.flooding:
                copy(memory.posterior, 0, memory.source, 0, layout.length)
            update_checks(layout, memory, active, option)
            for slot in range(layout.slots):
                slots.left[slot] += slots.active[slot]

    return kernel(decode)


@inline
def _find_failing(layout: Any, posterior: Any, slots: Any) -> None:
    """Mark the slots whose hard decisions fail a check."""
    failed = none = simd.load_line(layout.in_use, 0) & 0
    for index in range(len(layout.groups)):
        group, parity = layout.groups[index], none
        for edge in range(group.first, group.first + group.degree):
            parity ^= simd.load_line(posterior, layout.edges[np.uint64(edge)].start)
        failed |= parity & simd.load_line(layout.in_use, group.in_use)
        if layout.slots == 1 and simd.any_lane(failed < 0):
            failed |= -1
            break
    simd.store(slots.failing, 0, simd.where(failed < 0, none | -1, none))


@inline
def _choose_active(layout: Any, slots: Any, early_stop: Any) -> Any:
    """Mark the slots that go on, and count the others. A lone slot has all the lanes."""
    idle = 0
    for slot in range(layout.slots):
        goes_on = (slots.left[slot] > 0) & ((slots.failing[slot] < 0) | (not early_stop))
        slots.active[slot] = -np.int64(goes_on)
        idle += not goes_on
    if layout.slots == 1:
        simd.store(slots.active, 0, simd.load_line(slots.active, 0) & 0 | slots.active[0])
    return idle


@inline
def _keep_lanes(messages: Any, kept: Any) -> None:
    """Clear the messages in the other lanes."""
    for index in range(0, len(messages), simd.line_lanes(messages)):
        simd.store(messages, index, simd.load_line(messages, index) & kept)
