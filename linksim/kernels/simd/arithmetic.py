"""Functions that work lane by lane, and conversions between element types."""

from typing import Any

from llvmlite import ir
from numba import types

from linksim.kernels.simd.lowering import FALSE, call, type_suffix
from linksim.kernels.simd.vector import (
    Vector,
    broadcast,
    by_kind,
    call_llvm,
    common_vector,
    constant,
    intrinsic,
    is_float,
    lanewise,
    operands,
)


@intrinsic(prefer_literal=True)
def splat(typing: Any, scalar: Any, lanes: Any) -> Any:
    """`lanes` (a constant) copies of a scalar, of the scalar's type: `splat(np.int8(0), 64)`."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return broadcast(builder, values[0], lanes.literal_value)

    return Vector(types.unliteral(scalar), lanes.literal_value)(scalar, lanes), generate


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where `mask` holds, else `otherwise`; one may be a scalar."""
    vector = common_vector(chosen, otherwise)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        options = operands(context, builder, signature.args[1:], values[1:], vector)
        return builder.select(values[0], *options)

    return vector(mask, chosen, otherwise), generate


def _extreme(name: str, symbol: str, left: Any, right: Any) -> Any:
    vector = common_vector(left, right)

    def emit(builder: Any, a: Any, b: Any) -> Any:
        if is_float(vector):  # llvm.minnum would spend instructions on NaN
            return builder.select(builder.fcmp_ordered(symbol, a, b), a, b)
        return call_llvm(builder, by_kind(vector, None, "s", "u") + name, a, b)

    return lanewise(emit, left, right)


@intrinsic
def minimum(typing: Any, left: Any, right: Any) -> Any:
    """The smaller of each pair of lanes; `right` where one is NaN."""
    return _extreme("min", "<", left, right)


@intrinsic
def maximum(typing: Any, left: Any, right: Any) -> Any:
    """The larger of each pair of lanes; `right` where one is NaN."""
    return _extreme("max", ">", left, right)


@intrinsic
def absolute(typing: Any, vector: Any) -> Any:
    """|x| of each lane. The most negative integer stays, which is right if read as unsigned."""

    def emit(builder: Any, x: Any) -> Any:
        if is_float(vector):
            return call_llvm(builder, "fabs", x)
        return call(builder, f"llvm.abs.{type_suffix(x.type)}", x.type, [x, FALSE])

    return lanewise(emit, vector)


def _saturating(name: str, left: Any, right: Any) -> Any:
    kind = by_kind(common_vector(left, right), None, "s", "u")
    return lanewise(
        lambda builder, a, b: call_llvm(builder, f"{kind}{name}.sat", a, b), left, right
    )


@intrinsic
def saturating_add(typing: Any, left: Any, right: Any) -> Any:
    """left + right in integer lanes, held at the ends of their range."""
    return _saturating("add", left, right)


@intrinsic
def saturating_subtract(typing: Any, left: Any, right: Any) -> Any:
    """left − right in integer lanes, held at the ends of their range."""
    return _saturating("sub", left, right)


@intrinsic
def upper_product(typing: Any, left: Any, right: Any) -> Any:
    """The upper half of each double-width product of unsigned lanes."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = a.type.element.width
        wide = ir.VectorType(ir.IntType(2 * bits), a.type.count)
        product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
        return builder.trunc(builder.lshr(product, constant(wide, bits)), a.type)

    return lanewise(emit, left, right)


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    """Whether a comparison holds in at least one lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return (types.boolean(mask), generate) if mask.dtype == types.boolean else None


@intrinsic
def count_lanes(typing: Any, mask: Any) -> Any:
    """In how many lanes a comparison holds."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.ctpop(builder.bitcast(values[0], ir.IntType(mask.lanes)))
        return builder.zext(bits, ir.IntType(64))

    return (types.int64(mask), generate) if mask.dtype == types.boolean else None


@intrinsic
def fma(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """left·right + addend, fused where the CPU can."""
    return lanewise(
        lambda builder, *all3: call_llvm(builder, "fmuladd", *all3), left, right, addend
    )


@intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    """The square root of each lane."""
    return lanewise(lambda builder, value: call_llvm(builder, "sqrt", value), vector)


@intrinsic
def bitcast(typing: Any, vector: Any, dtype: Any) -> Any:
    """The same bits, read as lanes of `dtype`."""
    element = dtype.instance_type
    result = Vector(element, vector.lanes * vector.dtype.bitwidth // element.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(vector, dtype), generate


@intrinsic
def convert(typing: Any, vector: Any, dtype: Any) -> Any:
    """Each lane's value as `dtype`, as C would convert it; the value must fit."""
    result = Vector(dtype.dtype, vector.lanes)
    widens = result.dtype.bitwidth > getattr(vector.dtype, "bitwidth", 1)
    if is_float(vector):
        name = by_kind(result, "fpext" if widens else "fptrunc", "fptosi", "fptoui")
    elif is_float(result):
        name = by_kind(vector, None, "sitofp", "uitofp")
    else:
        name = by_kind(vector, None, "sext", "zext") if widens else "trunc"

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, name)(values[0], context.get_value_type(result))

    return result(vector, dtype), generate


@intrinsic
def wide_product(typing: Any, left: Any, right: Any) -> Any:
    """The upper and the lower 64 bits of the product of two uint64 scalars."""
    halves = types.UniTuple(types.uint64, 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(values[0], wide), builder.zext(values[1], wide))
        parts = [builder.trunc(builder.lshr(product, wide(at)), values[0].type) for at in (64, 0)]
        return context.make_tuple(builder, halves, parts)

    return halves(types.uint64, types.uint64), generate
