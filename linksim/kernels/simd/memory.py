"""Loads and stores. They take the flat element index of a C-contiguous array."""

from typing import Any

from llvmlite import ir
from numba import types

from linksim.kernels.simd.lowering import I32, call, first_element, masked_load, masked_store
from linksim.kernels.simd.vector import LINE_BYTES, Vector, broadcast, intrinsic, is_flat


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    data = first_element(context, builder, signature.args[0], values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _first_lanes(builder: Any, count: Any, lanes: int) -> tuple[Any, Any]:
    """Whether `count` covers every lane, and the mask of the lanes that it covers."""
    limit = broadcast(builder, builder.trunc(count, I32), lanes)
    mask = builder.icmp_signed("<", ir.VectorType(I32, lanes)(list(range(lanes))), limit)
    return builder.icmp_signed(">=", count, count.type(lanes)), mask


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`lanes` (a constant) elements from flat position `index`."""
    if not (is_flat(array) and isinstance(lanes, types.IntegerLiteral)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, signature, values, vector), align=1)

    return Vector(array.dtype, lanes.literal_value)(array, index, lanes), generate


@intrinsic
def line_lanes(typing: Any, array: Any) -> Any:
    """How many of an array's elements fill `LINE_BYTES`: a constant, which `itemsize` is not."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant(types.intp, 8 * LINE_BYTES // array.dtype.bitwidth)

    return types.intp(array), generate


@intrinsic
def load_line(typing: Any, array: Any, index: Any) -> Any:
    """Like `load`, with as many lanes as fill `LINE_BYTES`."""
    if not is_flat(array):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, signature, values, vector), align=1)

    return Vector(array.dtype, 8 * LINE_BYTES // array.dtype.bitwidth)(array, index), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring a line into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, ir.IntType(8))
        call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, I32(0), I32(2), I32(1)])

    return (types.void(array, index), generate) if is_flat(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector of the array's element type at flat position `index`."""
    if not (is_flat(array) and vector.dtype == array.dtype):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, values[2].type)
        builder.store(values[2], address, align=1)

    return types.void(array, index, vector), generate


@intrinsic(prefer_literal=True)
def load_first(typing: Any, array: Any, index: Any, lanes: Any, count: Any) -> Any:
    """Like `load`, but lanes from `count` on are zero and their memory is not touched."""
    if not (is_flat(array) and isinstance(lanes, types.IntegerLiteral)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        address = _address(context, builder, signature, values, vector)
        whole, mask = _first_lanes(builder, values[3], vector.count)
        with builder.if_else(whole, likely=True) as (plain, masked):
            with plain:
                of_all = builder.load(address, align=1), builder.block
            with masked:
                of_some = masked_load(builder, vector, address, mask), builder.block
        result = builder.phi(vector)
        result.add_incoming(*of_all)
        result.add_incoming(*of_some)
        return result

    return Vector(array.dtype, lanes.literal_value)(array, index, lanes, types.int64), generate


@intrinsic
def store_first(typing: Any, array: Any, index: Any, vector: Any, count: Any) -> Any:
    """Like `store`, for the first `count` lanes only."""
    if not (is_flat(array) and vector.dtype == array.dtype):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, values[2].type)
        whole, mask = _first_lanes(builder, values[3], vector.lanes)
        with builder.if_else(whole, likely=True) as (plain, masked):
            with plain:
                builder.store(values[2], address, align=1)
            with masked:
                masked_store(builder, values[2], address, mask)

    return types.void(array, index, vector, types.int64), generate
