"""A decoder's working memory. Each thread reuses its own: page faults cost iterations."""

import threading
from typing import NamedTuple

import numpy as np

from linksim.coding.ldpc.propagation.layout import MAX_BUNDLE, Layout
from linksim.coding.ldpc.propagation.slots import EMPTY, Slots
from linksim.kernels.jit import aligned
from linksim.kernels.simd import LINE_BYTES

# A rule may use so many vectors of scratch for each group of a bundle, and for each of its edges.
GROUP_SCRATCH, EDGE_SCRATCH = 3, 2

_thread = threading.local()


class Memory(NamedTuple):
    """Flat arrays of counts, each aligned to a vector.

    Attributes:
        source: The posteriors that checks read: `before` for flooding, else `posterior` itself.
        before: The posteriors before an iteration, where the schedule needs them. Between
            iterations it is free.
        posterior: Arranged as the layout's `blocks` say.
        messages: A vector for each of the layout's edges.
        scratch: For the update rule.
    """

    source: np.ndarray
    before: np.ndarray
    posterior: np.ndarray
    messages: np.ndarray
    scratch: np.ndarray


def working_memory(layout: Layout, flooding: bool) -> tuple[Memory, Slots]:
    """Room to decode on a layout. It holds whatever the thread's last decoding left there."""
    dtype = layout.in_use.dtype
    lanes = LINE_BYTES // dtype.itemsize
    scratch = MAX_BUNDLE * (EDGE_SCRATCH * layout.max_degree + GROUP_SCRATCH) * lanes
    messages = len(layout.edges) * lanes
    free = _room_of_thread((2 * layout.length + messages + scratch) * dtype.itemsize).view(dtype)
    posterior, free = free[: layout.length], free[layout.length :]
    before, free = free[: layout.length], free[layout.length :]
    per_lane = (np.empty(lanes, kind) for kind in (np.int16, dtype, dtype, np.float32))
    slots = Slots(np.full(layout.slots, EMPTY), *per_lane)
    source = before if flooding else posterior
    return Memory(source, before, posterior, free[:messages], free[messages:]), slots


def _room_of_thread(size: int) -> np.ndarray:
    if len(getattr(_thread, "bytes", ())) < size:
        _thread.bytes = aligned(size, np.uint8)
        _thread.bytes[:] = 0
    memory: np.ndarray = _thread.bytes[:size]
    return memory
