"""Copies between flat arrays of one type, which must not overlap.

A *place* is (start, pitch): the index of the first element, and the distance from one row
to the next. The loops are written in LLVM IR, which compiles far sooner than Python.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types

from linksim.kernels.simd.lowering import copy_bytes, first_element, loop
from linksim.kernels.simd.vector import intrinsic, is_flat, shuffle

_MOST_TILE, _TILE_BITS = 8, 256
_PLACE = types.UniTuple(types.intp, 2)


class _Rows(NamedTuple):
    """An array at a place."""

    builder: Any
    first: Any
    pitch: Any

    def at(self, row: Any) -> Any:
        return self.builder.gep(self.first, [self.builder.mul(row, self.pitch)])

    def from_corner(self, row: Any, column: Any) -> "_Rows":
        return self._replace(first=self.builder.gep(self.at(row), [column]))


def _copying(emit: Callable[..., None], source: Any, target: Any) -> Any:
    """The signature and code of a copy (source, place, target, place, rows, columns)."""
    if not (is_flat(source) and is_flat(target) and source.dtype == target.dtype):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def rows(argument: int) -> _Rows:
            data = first_element(context, builder, signature.args[argument], values[argument])
            start, pitch = (builder.extract_value(values[argument + 1], part) for part in (0, 1))
            return _Rows(builder, builder.gep(data, [start]), pitch)

        emit(builder, context.get_value_type(source.dtype), rows(0), rows(2), *values[4:])

    return types.void(source, _PLACE, target, _PLACE, types.intp, types.intp), generate


@intrinsic
def copy_rows(
    typing: Any, source: Any, place: Any, target: Any, to: Any, rows: Any, columns: Any
) -> Any:
    """Copy a (rows, columns) matrix."""

    def emit(builder: Any, _: Any, old: _Rows, new: _Rows, rows: Any, columns: Any) -> None:
        size = builder.mul(columns, columns.type(source.dtype.bitwidth // 8))
        with loop(builder, rows) as row:
            copy_bytes(builder, old.at(row), new.at(row), size)

    return _copying(emit, source, target)


@intrinsic
def transpose(
    typing: Any, source: Any, place: Any, target: Any, to: Any, rows: Any, columns: Any
) -> Any:
    """Copy a (rows, columns) matrix, transposed."""

    def emit(builder: Any, element: Any, old: _Rows, new: _Rows, rows: Any, columns: Any) -> None:
        tile = min(_MOST_TILE, _TILE_BITS // source.dtype.bitwidth)
        has_tiles = [builder.icmp_signed(">=", side, side.type(tile)) for side in (rows, columns)]
        with builder.if_else(builder.and_(*has_tiles)) as (tiled, plain):
            with (
                tiled,
                _tiles(builder, columns, tile) as column,
                _tiles(builder, rows, tile) as row,
            ):
                corners = old.from_corner(row, column), new.from_corner(column, row)
                _emit_tile(builder, ir.VectorType(element, tile), source.dtype.bitwidth, *corners)
            with plain, loop(builder, rows) as index:
                along = _Rows(builder, old.at(index), rows.type(1))
                down = new.from_corner(rows.type(0), index)
                _emit_strided(builder, along, down, columns)

    return _copying(emit, source, target)


def _emit_strided(builder: Any, old: _Rows, new: _Rows, count: Any) -> None:
    with loop(builder, count) as index:
        builder.store(builder.load(old.at(index)), new.at(index))


@contextlib.contextmanager
def _tiles(builder: Any, side: Any, tile: int) -> Iterator[Any]:
    """A loop over the start of each tile; the last one overlaps its neighbour."""
    last = builder.sub(side, side.type(tile))
    with loop(builder, side, tile) as start:
        yield builder.select(builder.icmp_signed("<", start, last), start, last)


def _emit_tile(builder: Any, vector: Any, bits: int, old: _Rows, new: _Rows) -> None:
    """Transpose a square of vectors in registers.

    Shuffles are cheap only within 128 bits. So wider rows are loaded in halves, each beside that
    of the row half a square below, and the two squares of halves are turned at once.
    """
    tile = vector.count
    side = min(tile, 128 // bits)

    def load(row: int, column: int) -> Any:
        first = old.from_corner(old.pitch.type(row), old.pitch.type(column)).first
        part = ir.VectorType(vector.element, side)
        return builder.load(builder.bitcast(first, part.as_pointer()), align=1)

    zips = [
        [lane // side * side + lane % side // 2 + start + lane % 2 * tile for lane in range(tile)]
        for start in (0, side // 2)
    ]
    for column in range(0, tile, side):
        rows = [load(row, column) for row in range(tile)]
        if side < tile:
            rows = [shuffle(builder, rows[at], rows[side + at], range(tile)) for at in range(side)]
        for _ in range(side.bit_length() - 1):  # each round turns the index by one bit
            pairs = zip(rows[: side // 2], rows[side // 2 :], strict=True)
            rows = [shuffle(builder, *pair, order) for pair in pairs for order in zips]
        for index, row in enumerate(rows, column):
            target = builder.bitcast(new.at(new.pitch.type(index)), vector.as_pointer())
            builder.store(row, target, align=1)
