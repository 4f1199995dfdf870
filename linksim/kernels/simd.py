"""Explicit vectors for numba kernels, in portable LLVM IR.

A vector has a fixed number of lanes whatever the CPU; LLVM splits it into the registers that
the target has. `+ - * / & | ^ << >>` and the comparisons work lane by lane, and a scalar
operand is converted to the vector's element type. Integer lanes wrap. Loads and stores take
the flat element index of a C-contiguous array and check no bounds.

Everything here can be called from compiled code only.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_jitable, register_model, type_callable

intrinsic: Any = extending.intrinsic  # its type stub does not drop the `typing` argument

FLOAT_LANES = 16
LINE_BYTES = 64
_TILE = 8
_I32 = ir.IntType(32)


class Vector(types.Type):
    """The numba type of `lanes` elements of `dtype`; comparisons give boolean vectors."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _is_float(vector: Vector) -> bool:
    return isinstance(vector.dtype, types.Float)


def _by_kind(vector: Vector, floating: Any, signed: Any, unsigned: Any) -> Any:
    if _is_float(vector):
        return floating
    return signed if getattr(vector.dtype, "signed", False) else unsigned


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    indices = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(_I32, len(indices))(indices))


def _broadcast(builder: Any, scalar: Any, lanes: int) -> Any:
    empty = ir.VectorType(scalar.type, lanes)(ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, scalar, _I32(0)), empty, [0] * lanes)


def _operands(context: Any, builder: Any, kinds: Any, values: Any, vector: Vector) -> list[Any]:
    return [
        value
        if isinstance(kind, Vector)
        else _broadcast(builder, context.cast(builder, value, kind, vector.dtype), vector.lanes)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _common(*kinds: Any) -> Any:
    """The vector type shared by operands that are vectors or scalars, else None."""
    vectors = {kind for kind in kinds if isinstance(kind, Vector)}
    usable = all(isinstance(kind, Vector | types.Number | types.Boolean) for kind in kinds)
    return vectors.pop() if len(vectors) == 1 and usable else None


def _suffix(vector: Any) -> str:
    return f"v{vector.count}{vector.element.intrinsic_name}"


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _llvm(builder: Any, name: str, *arguments: Any) -> Any:
    vector = arguments[0].type
    return _call(builder, f"llvm.{name}.{_suffix(vector)}", vector, list(arguments))


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of an intrinsic whose result has its operands' vector type."""
    vector = _common(*kinds)
    if vector is None:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values, vector))

    return vector(*kinds), generate


def _define_operator(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @type_callable(function)
    def result_type(context: Any) -> Any:
        def typer(left, right):  # type: ignore[no-untyped-def]  # numba rejects annotations here
            vector = _common(left, right)
            return Vector(types.boolean, vector.lanes) if vector and compares else vector

        return typer

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _common(*signature.args)
        return emit(builder, vector, *_operands(context, builder, signature.args, values, vector))

    for pair in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *pair)(generate)


def _define_arithmetic(name: str, *instructions: str | None) -> None:
    def emit(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
        return getattr(builder, _by_kind(vector, *instructions))(left, right)

    _define_operator(getattr(operator, f"__{name}__"), emit)
    _define_operator(getattr(operator, f"__i{name}__"), emit)


def _define_comparison(function: Any, symbol: str) -> None:
    def emit(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
        compare = _by_kind(vector, builder.fcmp_ordered, builder.icmp_signed, builder.icmp_unsigned)
        return compare(symbol, left, right)

    _define_operator(function, emit, compares=True)


_define_arithmetic("add", "fadd", "add", "add")
_define_arithmetic("sub", "fsub", "sub", "sub")
_define_arithmetic("mul", "fmul", "mul", "mul")
_define_arithmetic("truediv", "fdiv", None, None)
_define_arithmetic("and", None, "and_", "and_")
_define_arithmetic("or", None, "or_", "or_")
_define_arithmetic("xor", None, "xor", "xor")
_define_arithmetic("lshift", None, "shl", "shl")
_define_arithmetic("rshift", None, "ashr", "lshr")
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
_define_comparison(operator.eq, "==")
_define_comparison(operator.ne, "!=")


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


def _first_lanes(builder: Any, count: Any, lanes: int) -> tuple[Any, Any]:
    """Whether `count` covers every lane, and the mask of the lanes that it covers."""
    limit = _broadcast(builder, builder.trunc(count, _I32), lanes)
    mask = builder.icmp_signed("<", ir.VectorType(_I32, lanes)(list(range(lanes))), limit)
    return builder.icmp_signed(">=", count, count.type(lanes)), mask


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`lanes` (a constant) elements from flat position `index`."""
    if not (_is_flat(array) and isinstance(lanes, types.IntegerLiteral)):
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
    if not _is_flat(array):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, signature, values, vector), align=1)

    return Vector(array.dtype, 8 * LINE_BYTES // array.dtype.bitwidth)(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector of the array's element type at flat position `index`."""
    if not (_is_flat(array) and vector.dtype == array.dtype):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, values[2].type)
        builder.store(values[2], address, align=1)

    return types.void(array, index, vector), generate


@intrinsic(prefer_literal=True)
def load_first(typing: Any, array: Any, index: Any, lanes: Any, count: Any) -> Any:
    """Like `load`, but lanes from `count` on are zero and their memory is not touched."""
    if not (_is_flat(array) and isinstance(lanes, types.IntegerLiteral)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        address = _address(context, builder, signature, values, vector)
        whole, mask = _first_lanes(builder, values[3], vector.count)
        result = cgutils.alloca_once(builder, vector)
        with builder.if_else(whole, likely=True) as (plain, masked):
            with plain:
                builder.store(builder.load(address, align=1), result)
            with masked:
                name = f"llvm.masked.load.{_suffix(vector)}.p0"
                arguments = [address, _I32(1), mask, vector(None)]
                builder.store(_call(builder, name, vector, arguments), result)
        return builder.load(result)

    return Vector(array.dtype, lanes.literal_value)(array, index, lanes, types.int64), generate


@intrinsic
def store_first(typing: Any, array: Any, index: Any, vector: Any, count: Any) -> Any:
    """Like `store`, for the first `count` lanes only."""
    if not (_is_flat(array) and vector.dtype == array.dtype):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, values[2].type)
        whole, mask = _first_lanes(builder, values[3], vector.lanes)
        with builder.if_else(whole, likely=True) as (plain, masked):
            with plain:
                builder.store(values[2], address, align=1)
            with masked:
                name = f"llvm.masked.store.{_suffix(values[2].type)}.p0"
                _call(builder, name, ir.VoidType(), [values[2], address, _I32(1), mask])

    return types.void(array, index, vector, types.int64), generate


@intrinsic(prefer_literal=True)
def splat(typing: Any, scalar: Any, lanes: Any) -> Any:
    """`lanes` (a constant) copies of a scalar, of the scalar's type: `splat(np.int8(0), 64)`."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _broadcast(builder, values[0], lanes.literal_value)

    return Vector(types.unliteral(scalar), lanes.literal_value)(scalar, lanes), generate


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where `mask` holds, else `otherwise`; one may be a scalar."""
    vector = _common(chosen, otherwise)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        options = _operands(context, builder, signature.args[1:], values[1:], vector)
        return builder.select(values[0], *options)

    return vector(mask, chosen, otherwise), generate


def _extreme(name: str, symbol: str, left: Any, right: Any) -> Any:
    vector = _common(left, right)

    def emit(builder: Any, a: Any, b: Any) -> Any:
        if _is_float(vector):  # llvm.minnum would spend instructions on NaN
            return builder.select(builder.fcmp_ordered(symbol, a, b), a, b)
        return _llvm(builder, _by_kind(vector, None, "s", "u") + name, a, b)

    return _lanewise(emit, left, right)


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
        if _is_float(vector):
            return _llvm(builder, "fabs", x)
        return _call(builder, f"llvm.abs.{_suffix(x.type)}", x.type, [x, cgutils.false_bit])

    return _lanewise(emit, vector)


def _saturating(name: str, left: Any, right: Any) -> Any:
    kind = _by_kind(_common(left, right), None, "s", "u")
    return _lanewise(lambda builder, a, b: _llvm(builder, f"{kind}{name}.sat", a, b), left, right)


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
        return builder.trunc(builder.lshr(product, _constant(wide, bits)), a.type)

    return _lanewise(emit, left, right)


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    """Whether a comparison holds in at least one lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return (types.boolean(mask), generate) if mask.dtype == types.boolean else None


@intrinsic
def fma(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """left·right + addend, fused where the CPU can."""
    return _lanewise(lambda builder, *all3: _llvm(builder, "fmuladd", *all3), left, right, addend)


@intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    """The square root of each lane."""
    return _lanewise(lambda builder, value: _llvm(builder, "sqrt", value), vector)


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
    if _is_float(vector):
        name = _by_kind(result, "fpext" if widens else "fptrunc", "fptosi", "fptoui")
    elif _is_float(result):
        name = _by_kind(vector, None, "sitofp", "uitofp")
    else:
        name = _by_kind(vector, None, "sext", "zext") if widens else "trunc"

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, name)(values[0], context.get_value_type(result))

    return result(vector, dtype), generate


def _rearranged(first: Any, second: Any, *orders: Any) -> Any:
    result = types.UniTuple(first, len(orders))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [_shuffle(builder, values[0], values[1], order) for order in orders]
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
                _shuffle(builder, upper, lower, order)
                for upper, lower in zip(rows[:half], rows[half:], strict=True)
                for order in (zipped[:_TILE], zipped[_TILE:])
            ]
        for index, column in enumerate(rows):
            builder.store(column, row(2, index), align=1)

    if not (_is_flat(source) and _is_flat(target) and source.dtype == target.dtype):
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


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """Horner's rule, highest power first."""
    total = _constant(x.type, coefficients[0])
    for coefficient in coefficients[1:]:
        total = _llvm(builder, "fmuladd", total, x, _constant(x.type, coefficient))
    return total


def _constant(vector: Any, value: float) -> Any:
    return vector([vector.element(value)] * vector.count)


@intrinsic
def exp(typing: Any, vector: Any) -> Any:
    """e^x for float32 x ≤ 88, to 1e-5 relative; exactly 0 below −80, so never denormal."""

    def emit(builder: Any, x: Any) -> Any:
        floats, integers = x.type, ir.VectorType(_I32, x.type.count)
        alive = builder.fcmp_ordered(">", x, _constant(floats, -80.0))
        octaves = builder.fmul(x, _constant(floats, 1 / math.log(2)))
        # Adding 1.5·2^23 leaves the nearest integer in the low bits of the mantissa.
        magic = _constant(floats, 1.5 * 2**23)
        rounded = builder.fadd(octaves, magic)
        fraction = builder.fsub(octaves, builder.fsub(rounded, magic))
        taylor = [math.log(2) ** power / math.factorial(power) for power in range(6, -1, -1)]
        mantissa = builder.bitcast(_polynomial(builder, fraction, taylor), integers)
        exponent = builder.shl(builder.bitcast(rounded, integers), _constant(integers, 23))
        power = builder.bitcast(builder.add(mantissa, exponent), floats)
        return builder.select(alive, power, _constant(floats, 0.0))

    return _lanewise(emit, vector) if vector.dtype == types.float32 else None


@intrinsic
def log(typing: Any, vector: Any) -> Any:
    """ln x for normal float32 x > 0, to 3e-7 relative; about −88 at 0."""

    def emit(builder: Any, x: Any) -> Any:
        floats, integers = x.type, ir.VectorType(_I32, x.type.count)
        bits, one, shift = builder.bitcast(x, integers), _constant(floats, 1.0), 23
        # x = 2^octave · mantissa, with the mantissa between √½ (0x3F3504F3) and √2.
        above = builder.sub(bits, _constant(integers, 0x3F3504F3))
        octave = builder.ashr(above, _constant(integers, shift))
        scaled = builder.sub(bits, builder.shl(octave, _constant(integers, shift)))
        mantissa = builder.bitcast(scaled, floats)
        ratio = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
        artanh = _polynomial(builder, builder.fmul(ratio, ratio), [2 / 7, 2 / 5, 2 / 3, 2.0])
        whole = builder.fmul(builder.sitofp(octave, floats), _constant(floats, math.log(2)))
        return _llvm(builder, "fmuladd", artanh, ratio, whole)

    return _lanewise(emit, vector) if vector.dtype == types.float32 else None


@intrinsic
def multiply_high(typing: Any, left: Any, right: Any) -> Any:
    """The upper 64 bits of the product of two uint64 scalars."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(values[0], wide), builder.zext(values[1], wide))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate
