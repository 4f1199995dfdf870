"""The loop of iterations and the stop rule, around any update rule."""

from typing import Any, NamedTuple

import numpy as np

from linksim.coding.ldpc.propagation.giving_up import Patience, judge
from linksim.coding.ldpc.propagation.slots import reassign, swap_frame, swap_lanes
from linksim.kernels import simd
from linksim.kernels.jit import kernel
from linksim.kernels.steps import step

# An exchange of frames costs a pass over all messages, so it waits for this share of the slots.
_IDLE_ONE_IN = 8


class Schedule(NamedTuple):
    """How long, and in which order, checks are updated.

    Attributes:
        flooding: Whether every check reads the posteriors of the last iteration.
        iterations: The most that a frame gets.
        early_stop: Whether a frame stops as soon as it meets every check.
        patience: When a frame is given up.
        resume: Whether the frames start from the messages in memory. They must fit the slots.
    """

    flooding: bool
    iterations: int
    early_stop: bool
    patience: Patience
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


def decoding_kernel(update_checks: Any, lanes: int) -> Any:
    """The kernel whose iteration is `update_checks(layout, memory, active lanes, option)`."""
    judged = judge(lanes)

    def decode(
        frames: Any, layout: Any, memory: Any, slots: Any, schedule: Any, option: Any
    ) -> None:
        total, waiting = len(frames.counts), np.int64(0)
        left = simd.splat(np.int16(0), lanes)
        unknown = simd.splat(np.float32(-1), lanes)
        progress = unknown, unknown
        hope = every_lane = simd.load_line(layout.in_use, 0) | -1
        gives_up = schedule.patience.sure > 0
        while True:
            failing = _failing_lanes(layout, memory.posterior)
            active = simd.where(left > 0, (failing | schedule.early_stop - 1) & hope, 0)
            idle = simd.count_lanes(active == 0)
            if idle < lanes and (waiting == total or idle * _IDLE_ONE_IN < lanes):
                if schedule.flooding or gives_up:
                    simd.copy_rows(
                        memory.posterior, (0, 0), memory.before, (0, 0), 1, layout.length
                    )
                update_checks(layout, memory, active, option)
                left = simd.where(active < 0, left - 1, left)
                if gives_up:
                    progress, still = judged(
                        layout, memory, slots.sums, schedule.patience, left, progress
                    )
                    hope &= still
                continue
            simd.store(slots.left, 0, left)
            simd.store(slots.failing, 0, failing)
            simd.store(slots.active, 0, active)
            if layout.slots > 1:
                swap_lanes(frames.counts, layout.blocks.origin, memory, slots, waiting)
            else:
                swap_frame(frames.counts, layout.blocks, memory.posterior, slots.frame[0], waiting)
            is_over = waiting == total
            waiting = reassign(frames, slots, schedule.iterations, waiting)
            if is_over:
                return
            left = simd.splat(slots.left[0], lanes)
            if layout.slots > 1:
                left = simd.load(slots.left, 0, lanes)
            progress, hope = (simd.where(active < 0, progress[0], unknown), progress[1]), every_lane
            if not schedule.resume:
                _keep_lanes(memory.messages, active)

    return kernel(decode)


@step
def _failing_lanes(layout: Any, posterior: Any) -> Any:
    """−1 in the lanes whose frame fails a check, else 0."""
    failed = none = simd.load_line(layout.in_use, 0) & 0
    for group in layout.groups:
        parity = none
        for edge in range(group.first, group.first + group.degree):
            parity ^= simd.load_line(posterior, layout.edges[np.uint64(edge)].start)
        failed |= parity & simd.load_line(layout.in_use, group.in_use)
        if layout.slots == 1 and simd.any_lane(failed < 0):
            return none - 1
    return simd.where(failed < 0, -1, none)


@step
def _keep_lanes(messages: Any, kept: Any) -> None:
    """Clear the messages in the other lanes."""
    for index in range(0, len(messages), simd.line_lanes(messages)):
        simd.store(messages, index, simd.load_line(messages, index) & kept)
