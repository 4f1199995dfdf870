"""Moves between lanes: interleaving and transposing."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import register_jitable

from linksim.kernels.simd.vector import intrinsic, is_flat, shuffle

_TILE = 8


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


@intrinsic
def _transpose_tile(typing: Any, source: Any, place: Any, target: Any, target_place: Any) -> Any:
    """`transpose` for `_TILE` rows and columns, in registers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(context.get_value_type(source.dtype), _TILE)

        def row(argument: int, index: int) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            start, pitch = cgutils.unpack_tuple(builder, values[argument + 1])
            offset = builder.add(start, builder.mul(pitch, pitch.type(index)))
            return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

        rows = [builder.load(row(0, index), align=1) for index in range(_TILE)]
        half, zipped = _TILE // 2, [lane // 2 + lane % 2 * _TILE for lane in range(2 * _TILE)]
        for _ in range(_TILE.bit_length() - 1):  # each round turns the index by one bit
            rows = [
                shuffle(builder, upper, lower, order)
                for upper, lower in zip(rows[:half], rows[half:], strict=True)
                for order in (zipped[:_TILE], zipped[_TILE:])
            ]
        for index, column in enumerate(rows):
            builder.store(column, row(2, index), align=1)

    if not (is_flat(source) and is_flat(target) and source.dtype == target.dtype):
        return None
    pair = types.UniTuple(types.intp, 2)
    return types.void(source, pair, target, pair), generate


@register_jitable(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def transpose(source, place, target, target_place, rows, columns):  # type: ignore[no-untyped-def]
    """Copy a (rows, columns) matrix, transposed, between 1-D arrays. A place is (start, pitch)."""
    (start, pitch), (to, to_pitch) = place, target_place
    tile = _TILE if rows >= _TILE and columns >= _TILE else 1
    for tile_column in range(0, columns, tile):
        column = min(tile_column, columns - tile)  # the last tile overlaps its neighbour
        for tile_row in range(0, rows, tile):
            row = min(tile_row, rows - tile)
            corner, to_corner = start + row * pitch + column, to + column * to_pitch + row
            if tile == 1:
                target[to_corner] = source[corner]
            else:
                _transpose_tile(source, (corner, pitch), target, (to_corner, to_pitch))
