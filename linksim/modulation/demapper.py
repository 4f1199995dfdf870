"""The exact, prior-aware LLR demapper for one stream in Gaussian noise."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linksim.kernels import simd
from linksim.kernels.jit import kernel, kernel_array
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step
from linksim.modulation.symbol_table import (
    SymbolTable,
    exponentiate,
    saturated,
    symbol_table,
    take_last_bit,
)
from linksim.support.errors import InputError

# These keep distance²·precision finite in float32, and above the log-prior of an impossible label.
_MAX_PRECISION = 1e18
_MAX_SAMPLE = 1e8


def demap(
    z: np.ndarray, variance: ArrayLike, points: np.ndarray, probs: np.ndarray, dimensions: int
) -> np.ndarray:
    """See `Constellation.demap`; `points` and `probs` are those of one real dimension."""
    return demap_with(symbol_table(points, probs, dimensions), z, variance)


def demap_with(table: SymbolTable, z: np.ndarray, variance: ArrayLike) -> np.ndarray:
    """See `Constellation.demap`."""
    z, variance = np.asarray(z), np.asarray(variance, dtype=float)
    streams = len(table.values)
    if z.ndim < 2 or z.shape[-1] != streams:
        raise InputError(f"z must have shape (..., uses, {streams}), not {z.shape}")
    if not (variance >= 0).all():
        raise InputError("the noise variance must be zero or more, and not NaN")
    *batch, uses, _ = z.shape
    rows = math.prod(batch) * streams
    varies = variance.ndim >= 2 and variance.shape[-2] > 1
    precision = 1 / np.maximum(variance, 1 / _MAX_PRECISION)
    precision = np.broadcast_to(precision, (*batch, uses if varies else 1, streams))
    llr = demap_rows(
        table,
        z.swapaxes(-1, -2).reshape(rows, uses),
        precision.swapaxes(-1, -2).reshape(rows, precision.shape[-2]),
    )
    return np.moveaxis(llr.reshape(*batch, streams, *llr.shape[1:]), -1, -3)


def demap_rows(table: SymbolTable, z: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """LLRs (rows, bits, uses) of z (rows, uses), whose rows cycle through the streams.

    `precision` (rows, 1 or uses) is 1 over the variance of the complex noise.
    """
    identity = np.zeros((1, 1, 2, len(z)), np.float32)
    identity[0, 0, 0] = 1
    return filter_and_demap(table, identity, z[:, None], precision[None])[:, 0]


def filter_and_demap(
    table: SymbolTable, filters: np.ndarray, samples: np.ndarray, precision: np.ndarray
) -> np.ndarray:
    """LLRs (blocks, outputs, bits, uses) of filtered samples, which are never stored.

    `filters` is (outputs, inputs, 2, blocks), with the real and imaginary parts apart. `samples`
    is (blocks, inputs, uses), and `precision` (outputs, blocks, 1 or uses). The outputs, block
    after block, cycle through the streams.
    """
    (outputs, inputs, _, blocks), uses = filters.shape, samples.shape[2]
    fitting = ((outputs, blocks, 1), (outputs, blocks, uses))
    if samples.shape[:2] != (blocks, inputs) or precision.shape not in fitting:
        raise ValueError(f"shapes {filters.shape}, {samples.shape}, {precision.shape} do not fit")
    # Each bit is stored as a row, which is how both the kernel and the deinterleaver want it.
    llr = np.empty((blocks, outputs, table.parts * table.levels, uses), np.float32)
    if llr.size:
        _demap(
            table,
            kernel_array(filters, np.float32),
            kernel_array(samples, np.complex64).view(np.float32),
            kernel_array(precision, np.float32),
            llr,
        )
    return llr


@step
def _load_samples(samples: np.ndarray, at: int, left: int) -> tuple[Any, Any]:
    """The real and imaginary parts of the samples in the `left` floats from `at` on."""
    low = simd.load_first(samples, at, LANES, left)
    return simd.deinterleave(low, simd.load_first(samples, at + LANES, LANES, left - LANES))


@step
def _bounded(z: Any) -> Any:
    return simd.maximum(simd.minimum(z, _MAX_SAMPLE), -_MAX_SAMPLE)


@step
def _filtered(
    filters: np.ndarray, samples: np.ndarray, output: int, block: int, use: int
) -> tuple[Any, Any]:
    """The real and imaginary parts of one output, for the channel uses from `use` on."""
    _, inputs, width = samples.shape
    left = width - 2 * use
    real = imaginary = simd.splat(np.float32(0), LANES)
    for source in range(inputs):
        at = (block * inputs + source) * width + 2 * use
        x, y = _load_samples(samples, at, left)
        a, b = filters[output, source, 0, block], filters[output, source, 1, block]
        real = simd.fma(x, a, simd.fma(y, -b, real))
        imaginary = simd.fma(x, b, simd.fma(y, a, imaginary))
    return _bounded(real), _bounded(imaginary)


@step
def _weigh_labels(
    table: SymbolTable, stream: int, z: Any, quadrature: Any, precision: Any, weights: np.ndarray
) -> None:
    """The a-posteriori weight of each label of a part. Only a second axis uses `quadrature`."""
    _, axes, size = table.values.shape
    best = simd.splat(np.float32(-np.inf), LANES)
    for label in range(size):
        distance = z - table.values[stream, 0, label]
        energy = distance * distance
        if axes == 2:
            distance = quadrature - table.values[stream, 1, label]
            energy += distance * distance
        metric = table.log_probs[stream, label] - energy * precision
        simd.store(weights, label * LANES, metric)
        best = simd.maximum(best, metric)
    exponentiate(weights, size, best)


@kernel
def _demap(
    table: SymbolTable,
    filters: np.ndarray,
    samples: np.ndarray,
    precisions: np.ndarray,
    llr: np.ndarray,
) -> None:
    blocks, outputs, bits, uses = llr.shape
    streams, axes, size = table.values.shape
    antipodal = size == 2 and axes == 1
    weights = np.empty(size * LANES, np.float32)
    stream: Any = np.intp(0)  # a literal 0 would compile the steps twice
    for block in range(blocks):
        for output in range(outputs):
            precision = simd.splat(precisions[output, block, 0], LANES)
            for use in range(0, uses, LANES):
                left = uses - use
                if precisions.shape[2] > 1:
                    at = (output * blocks + block) * uses + use
                    precision = simd.load_first(precisions, at, LANES, left)
                real, imaginary = _filtered(filters, samples, output, block, use)
                for part in range(table.parts):
                    z = imaginary if part else real
                    first = ((block * outputs + output) * bits + part * table.levels) * uses + use
                    if antipodal:
                        ratio = saturated(z * precision * (4 * table.values[stream, 0, 0]))
                        simd.store_first(llr, first, ratio, left)
                        continue
                    _weigh_labels(table, stream, z, imaginary, precision, weights)
                    for level in range(table.levels - 1, -1, -1):
                        ratio = take_last_bit(weights, 0, level, True)
                        simd.store_first(llr, first + level * uses, ratio, left)
            stream = stream + 1 if stream + 1 < streams else 0
