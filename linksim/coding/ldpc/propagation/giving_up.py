"""When a frame is hopeless. The rule sees nothing but the posteriors, held within ±2.

A frame's *doubt* is the sum of what they lack of ±2, and its *movement* the sum of their changes in
the last iteration. Doubt cannot fall by more than the movement. So a frame is given up if its
movement has stopped growing, and is too slow to clear the doubt in the iterations that are left.

The fall of the doubt alone would not do: near the waterfall it stands still for many iterations,
while the posteriors move on to the codeword. But it adds to the movement many times over: among
erasures, a trickle of solved bits can set off all the others.

Nor may a movement that shrinks be taken to die down. Where a stream is nearly dead it revives, and
such a rule raises the FER by several percent.
"""

from typing import Any, NamedTuple

import numpy as np

from linksim.kernels import simd
from linksim.kernels.steps import step

_SURE_LLR = 2.0
# Movement picks up as a frame nears its codeword, which is worth so many further iterations.
_SPARE_ITERATIONS = 8
# A frame with the doubt of so few erased bits can still leave a trapping set.
_FEW_BITS = 16
_WEIGHT_OF_FALL = 64
_SHORT_SUM = 64  # so many vectors of changes fit 16 bits


class Patience(NamedTuple):
    """The rule in the counts of one format.

    Attributes:
        sure: The posterior that leaves no doubt; 0 if no frame is given up.
        jitter: The change that rounding alone causes, and that is no movement.
    """

    sure: int = 0
    jitter: int = 0

    @classmethod
    def in_counts_of(cls, llr: float) -> "Patience":
        """For a format in which one count is `llr`."""
        return cls(round(_SURE_LLR / llr), int(llr > _SURE_LLR / 32))


def judge(lanes: int) -> Any:
    """The step after an iteration. It gives (movement, doubt), and −1 where there is hope."""

    @step
    def judged(layout: Any, memory: Any, sums: Any, patience: Any, left: Any, earlier: Any) -> Any:
        (origin, pitch, size, runs, woven), sure = layout.blocks, patience.sure
        movement = doubt = simd.splat(np.float32(0), lanes)
        moved = lacking = zeros = simd.splat(np.uint16(0), lanes)
        summed, last = 0, origin + (runs + woven - 1) * pitch
        # A block's last vector runs on into the copy of its first, whose bits then count twice.
        for block in range(origin, last + 1, pitch):
            for at in range(block, block + max(size, 1), lanes):
                now, before = _held(memory.posterior, at, sure), _held(memory.before, at, sure)
                change = simd.bitcast(simd.absolute(now - before), np.uint16)
                moved += simd.saturating_subtract(change, patience.jitter)
                lacking += simd.bitcast(sure - simd.absolute(now), np.uint16)
                summed += 1
                if summed % _SHORT_SUM == 0 or block == last:
                    movement += simd.convert(moved, np.float32)
                    doubt += simd.convert(lacking, np.float32)
                    moved = lacking = zeros
        if layout.slots == 1:
            movement = simd.splat(_total(movement, sums), lanes)
            doubt = simd.splat(_total(doubt, sums), lanes)
        pace = movement + simd.maximum(earlier[1] - doubt, 0) * _WEIGHT_OF_FALL
        reach = pace * simd.convert(left + _SPARE_ITERATIONS, np.float32)
        hopeless = (movement <= earlier[0]) & (reach < doubt - _FEW_BITS * sure)
        return (movement, doubt), simd.where(hopeless, 0, simd.load_line(layout.in_use, 0) | -1)

    return judged


@step
def _held(posteriors: Any, at: Any, sure: Any) -> Any:
    held = simd.maximum(simd.minimum(simd.load_line(posteriors, at), sure), -sure)
    return simd.convert(held, np.int16)


@step
def _total(vector: Any, room: Any) -> Any:
    simd.store(room, 0, vector)
    total = np.float32(0)
    for value in room:
        total += value
    return total
