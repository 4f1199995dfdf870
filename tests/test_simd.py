"""Each vector helper against NumPy. A kernel tries several at once, as compiling takes the time."""

import re
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from llvmlite import binding, ir

from linksim.kernels import simd
from linksim.kernels.simd import lowering

LANES = simd.FLOAT_LANES


def test_masked_access_has_the_form_of_this_llvm():
    """LLVM rewrites an outdated form as it reads it, and a later release drops that form."""
    vector, mask = ir.VectorType(ir.FloatType(), 4), ir.VectorType(ir.IntType(1), 4)
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [vector.as_pointer(), mask]), "f")
    builder = ir.IRBuilder(function.append_basic_block())
    loaded = lowering.masked_load(builder, vector, *function.args)
    lowering.masked_store(builder, loaded, *function.args)
    builder.ret_void()
    read = binding.parse_assembly(str(module))
    read.verify()

    def arguments(text):
        return sorted(line.count(",") for line in re.findall("declare.*masked.*", str(text)))

    assert len(arguments(read)) == 2
    assert arguments(read) == arguments(module), "update kernels/simd/lowering.py for this LLVM"


def test_numba_still_makes_arrays_in_the_way_that_lowering_assumes():
    context = numba.core.registry.cpu_target.target_context
    assert hasattr(context, "make_array"), "update first_element in kernels/simd/lowering.py"


def test_only_one_file_leans_on_private_parts():
    private = re.compile(r"numba\.core|make_array|intrinsic_name|llvm\.masked")
    files = Path(simd.__file__).parent.glob("*.py")
    assert [file.name for file in files if private.search(file.read_text("utf-8"))] == [
        "lowering.py"
    ]


@numba.njit
def integer_operations(left, right, out):
    a, b, lanes = simd.load_line(left, 0), simd.load_line(right, 0), simd.line_lanes(left)
    results = (
        a + b, a - b, a * b, a & b, a | b, a ^ b, a << 3, a >> 3, 5 - a,
        simd.minimum(a, b), simd.maximum(a, b),
        simd.saturating_add(a, b), simd.saturating_subtract(a, b),
        simd.where(a < b, a, 1), simd.where(a <= b, a, 1), simd.where(a > b, a, 1),
        simd.where(a >= b, a, 1), simd.where(a == b, a, 1), simd.where(a != b, 1, b),
    )  # fmt: skip
    for row, result in enumerate(results):
        simd.store(out, row * lanes, result)
    return simd.any_lane(a == b), simd.count_lanes(a == b)


@pytest.mark.parametrize("dtype", [np.int8, np.uint16])
@given(data=st.data())
def test_integer_operations(dtype, data):
    limits = np.iinfo(dtype)
    a, b = data.draw(arrays(dtype, (2, 8 * simd.LINE_BYTES // limits.bits)))
    wide = a.astype(int)
    expected = [
        a + b, a - b, a * b, a & b, a | b, a ^ b, a << 3, a >> 3, 5 - a,
        np.minimum(a, b), np.maximum(a, b),
        np.clip(wide + b, limits.min, limits.max), np.clip(wide - b, limits.min, limits.max),
        np.where(a < b, a, 1), np.where(a <= b, a, 1), np.where(a > b, a, 1),
        np.where(a >= b, a, 1), np.where(a == b, a, 1), np.where(a != b, 1, b),
    ]  # fmt: skip
    out = np.zeros((len(expected), len(a)), dtype)
    assert integer_operations(a, b, out) == ((a == b).any(), (a == b).sum())
    np.testing.assert_array_equal(out, expected)


@numba.njit
def float_operations(left, right, out):
    a, b = simd.load(left, 0, LANES), simd.load(right, 0, LANES)
    results = (
        a + b, a - b, a * b, a / b, 2 / b, simd.fma(a, a, b), simd.sqrt(b), simd.absolute(a),
        simd.minimum(b, a), simd.maximum(b, a), simd.where(a < b, a, 0.5),
        simd.splat(np.float32(3), LANES),
    )  # fmt: skip
    for row, result in enumerate(results):
        simd.store(out, row * LANES, result)


def test_float_operations():
    rng = np.random.default_rng(1)
    a, b = np.float32([rng.normal(size=LANES), rng.exponential(size=LANES)])
    a[:2] = np.nan, -np.inf
    expected = [
        a + b, a - b, a * b, a / b, 2 / b, a * a + b, np.sqrt(b), np.abs(a),
        np.minimum(b, a), np.maximum(b, a), np.where(a < b, a, 0.5), np.full(LANES, 3),
    ]  # fmt: skip
    out = np.zeros((len(expected), LANES), np.float32)
    float_operations(a, b, out)
    np.testing.assert_allclose(out, expected, rtol=3e-7)


@numba.njit
def exp_and_log(values, exps, logs):
    for index in range(0, len(values), LANES):
        vector = simd.load_first(values, index, LANES, len(values) - index)
        simd.store_first(exps, index, simd.exp(vector), len(values) - index)
        simd.store_first(logs, index, simd.log(vector), len(values) - index)


def exps_and_logs(values):
    values = np.float32(values)
    exps, logs = np.zeros((2, len(values)), np.float32)
    exp_and_log(values, exps, logs)
    return values.astype(float), exps, logs


def test_exp():
    values, exps, _ = exps_and_logs(np.linspace(-79.99, 88, 100_001))
    np.testing.assert_allclose(exps, np.exp(values), rtol=1e-5)
    assert exps_and_logs([0, -80, -1e30, -np.inf])[1].tolist() == [1, 0, 0, 0]


def test_log():
    values, _, logs = exps_and_logs([*np.geomspace(2e-38, 3e38, 50_001), *np.linspace(0.5, 2, 999)])
    np.testing.assert_allclose(logs, np.log(values), rtol=3e-7)
    assert exps_and_logs([0])[2] == pytest.approx(-88, abs=0.1)


@numba.njit
def copy_first(source, count, loaded, stored):
    simd.store(loaded, 0, simd.load_first(source, 1, LANES, count))
    simd.store_first(stored, 1, simd.load(source, 1, LANES), count)


@pytest.mark.parametrize("count", [0, 1, LANES - 1, LANES, 2**32])
def test_partial_loads_and_stores_keep_to_their_lanes(count):
    source, lanes = np.arange(LANES + 2, dtype=np.uint8), min(count, LANES)
    loaded, stored = np.full(LANES, 99, np.uint8), np.full(LANES + 2, 99, np.uint8)
    copy_first(source, count, loaded, stored)
    assert loaded.tolist() == [*range(1, lanes + 1), *[0] * (LANES - lanes)]
    assert stored.tolist() == [99, *range(1, lanes + 1), *[99] * (LANES + 1 - lanes)]


@numba.njit
def conversions(values, out):
    signed = simd.load(values, 0, LANES)
    unsigned = simd.bitcast(signed, np.uint16)
    floats = simd.convert(signed, np.float32)
    even, odd = simd.deinterleave(floats, floats + 1)
    low, high = simd.interleave(floats, floats + 1)
    results = (
        simd.convert(simd.convert(signed, np.int32), np.float64),
        simd.convert(simd.convert(unsigned, np.int32), np.float64),
        simd.convert(simd.convert(signed, np.int8), np.float64),
        simd.convert(simd.convert(floats / 4, np.int32), np.float64),
        simd.convert(simd.convert(signed < 0, np.uint8), np.float64),
        simd.convert(simd.bitcast(simd.absolute(signed), np.uint16), np.float64),
        simd.convert(simd.upper_product(unsigned, unsigned ^ 0x5555), np.float64),
        simd.convert(even, np.float64), simd.convert(odd, np.float64),
        simd.convert(low, np.float64), simd.convert(high, np.float64),
    )  # fmt: skip
    for row, result in enumerate(results):
        simd.store(out, row * LANES, result)


@given(arrays(np.int16, LANES))
def test_conversions_and_shuffles(values):
    signed, unsigned = values.astype(int), values.view(np.uint16).astype(int)
    pair = np.array([signed, signed + 1])
    expected = [
        signed, unsigned, values.astype(np.int8), np.trunc(signed / 4), signed < 0, np.abs(signed),
        unsigned * (unsigned ^ 0x5555) >> 16, *pair.reshape(-1, 2).T, *pair.T.reshape(2, -1),
    ]  # fmt: skip
    out = np.zeros((len(expected), LANES))
    conversions(values, out)
    np.testing.assert_array_equal(out, expected)


@numba.njit
def copies(source, targets, rows, columns):
    simd.transpose(source, (3, 40), targets, (2, 40), rows, columns)
    simd.copy_rows(source, (3, 40), targets, (1602, 40), rows, columns)


@given(st.integers(0, 30), st.integers(0, 30), st.sampled_from([np.int16, np.float32, float]))
def test_copies_write_their_rectangles_only(rows, columns, dtype):
    source = np.arange(1600, dtype=dtype).reshape(40, 40)
    targets, expected = np.full((2, 2, 40, 40), -1, dtype)
    expected[0, :columns, 2 : 2 + rows] = source[:rows, 3 : 3 + columns].T
    expected[1, :rows, 2 : 2 + columns] = source[:rows, 3 : 3 + columns]
    copies(source, targets, rows, columns)
    np.testing.assert_array_equal(targets, expected)


@numba.njit
def both_halves(left, right):
    return simd.wide_product(left, right)


@given(st.integers(0, 2**64 - 1), st.integers(0, 2**64 - 1))
def test_wide_product(left, right):
    assert both_halves(np.uint64(left), np.uint64(right)) == divmod(left * right, 2**64)
