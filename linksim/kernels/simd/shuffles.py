"""Moves between the lanes of two vectors."""

from typing import Any

from numba import types

from linksim.kernels.simd.vector import intrinsic, shuffle


def _rearranged(first: Any, second: Any, *orders: Any) -> Any:
    result = types.UniTuple(first, len(orders))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [shuffle(builder, values[0], values[1], order) for order in orders]
        return context.make_tuple(builder, result, parts)

    return result(first, second), generate


@intrinsic
def deinterleave(typing: Any, low: Any, high: Any) -> Any:
    """The even and the odd lanes of two vectors laid end to end."""
    return _rearranged(low, high, range(0, 2 * low.lanes, 2), range(1, 2 * low.lanes, 2))


@intrinsic
def interleave(typing: Any, even: Any, odd: Any) -> Any:
    """The inverse of `deinterleave`."""
    order = [lane // 2 + lane % 2 * even.lanes for lane in range(2 * even.lanes)]
    return _rearranged(even, odd, order[: even.lanes], order[even.lanes :])
