"""The exact, prior-aware LLR demapper for one stream in Gaussian noise."""

import math

import numpy as np
from numpy.typing import ArrayLike

from linksim.kernels import simd
from linksim.kernels.jit import kernel, kernel_array
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.support.errors import InputError
from linksim.support.limits import MAX_LLR

# These keep distance²·precision, and sums of log-priors, finite in float32.
_MAX_PRECISION = 1e20
_MAX_SAMPLE = 1e8
_LOG_OF_ZERO = -1e35


def log_priors(probs: np.ndarray) -> np.ndarray:
    """Natural logarithms as float32, with a finite stand-in for log 0."""
    impossible = np.full(probs.shape, _LOG_OF_ZERO)
    return np.log(probs, out=impossible, where=probs > 0).astype(np.float32)


def demap(
    z: np.ndarray, variance: ArrayLike, points: np.ndarray, probs: np.ndarray, dimensions: int
) -> np.ndarray:
    """See `Constellation.demap`; `points` and `probs` are those of one real dimension."""
    z, variance = np.asarray(z), np.asarray(variance, dtype=float)
    streams = len(points)
    if z.ndim < 2 or z.shape[-1] != streams:
        raise InputError(f"z must have shape (..., uses, {streams}), not {z.shape}")
    if not (variance >= 0).all():
        raise InputError("the noise variance must be zero or more, and not NaN")
    *batch, uses, _ = z.shape
    rows = math.prod(batch) * streams
    varies = variance.ndim >= 2 and variance.shape[-2] > 1
    variance = np.broadcast_to(variance, (*batch, uses if varies else 1, streams))
    llr = filter_and_demap(
        np.ones((rows, 1, 1)),
        z.swapaxes(-1, -2).reshape(rows, 1, uses),
        variance.swapaxes(-1, -2).reshape(rows, 1, variance.shape[-2]),
        points,
        probs,
        dimensions,
    )
    return np.moveaxis(llr.reshape(*batch, streams, *llr.shape[2:]), -1, -3)


def filter_and_demap(
    weights: np.ndarray,
    samples: np.ndarray,
    variance: np.ndarray,
    points: np.ndarray,
    probs: np.ndarray,
    dimensions: int,
) -> np.ndarray:
    """LLRs (blocks, outputs, bits, uses) of z = weights @ samples, which is never stored.

    `weights` is (blocks, outputs, inputs), `samples` (blocks, inputs, uses), and `variance`
    (blocks, outputs, 1 or uses). The outputs, block after block, cycle through the streams.
    """
    (blocks, outputs, inputs), uses = weights.shape, samples.shape[2]
    if samples.shape[:2] != (blocks, inputs) or variance.shape not in (
        (blocks, outputs, 1),
        (blocks, outputs, uses),
    ):
        raise ValueError(f"shapes {weights.shape}, {samples.shape}, {variance.shape} do not fit")
    # Each bit is stored as a row, which is how both the kernel and the deinterleaver want it.
    levels = points.shape[1].bit_length() - 1
    llr = np.empty((blocks, outputs, dimensions * levels, uses), np.float32)
    if llr.size:
        _demap(
            kernel_array(weights, np.complex64),
            kernel_array(samples, np.complex64).view(np.float32),
            kernel_array(1 / np.maximum(variance, 1 / _MAX_PRECISION), np.float32),
            kernel_array(points, np.float32),
            kernel_array(probs, float),
            llr.reshape(blocks * outputs, dimensions, levels, uses),
        )
    return llr


@kernel
def _demap(
    filters: np.ndarray,
    samples: np.ndarray,
    precisions: np.ndarray,
    points: np.ndarray,
    probs: np.ndarray,
    llr: np.ndarray,
) -> None:
    rows, dimensions, levels, uses = llr.shape
    streams, size = points.shape
    weights = np.empty(size * LANES, np.float32)
    _, outputs, inputs = filters.shape
    log_probs = np.empty((streams, size), np.float32)
    for stream in range(streams):
        for label in range(size):
            prior = probs[stream, label]
            log_probs[stream, label] = math.log(prior) if prior > 0 else _LOG_OF_ZERO
    for row in range(rows):
        stream, block, output = row % streams, row // outputs, row % outputs
        precision = simd.splat(precisions[block, output, 0], LANES)
        for use in range(0, uses, LANES):
            left = uses - use
            if precisions.shape[2] > 1:
                precision = simd.load_first(precisions, row * uses + use, LANES, left)
            real = imaginary = simd.splat(np.float32(0), LANES)
            for source in range(inputs):
                at, gain = (
                    2 * ((block * inputs + source) * uses + use),
                    filters[block, output, source],
                )
                x, y = simd.deinterleave(
                    simd.load_first(samples, at, LANES, 2 * left),
                    simd.load_first(samples, at + LANES, LANES, 2 * left - LANES),
                )
                real = simd.fma(x, gain.real, simd.fma(y, -gain.imag, real))
                imaginary = simd.fma(x, gain.imag, simd.fma(y, gain.real, imaginary))
            for dimension in range(dimensions):
                z = imaginary if dimension else real
                z = simd.maximum(simd.minimum(z, _MAX_SAMPLE), -_MAX_SAMPLE)
                first = (row * dimensions + dimension) * levels * uses + use
                if levels == 1:
                    ratio = z * precision * (4 * points[stream, 0])
                    ratio = simd.maximum(simd.minimum(ratio, MAX_LLR), -MAX_LLR)
                    simd.store_first(llr, first, ratio, left)
                    continue
                best = simd.splat(np.float32(-np.inf), LANES)
                for label in range(size):
                    distance = z - points[stream, label]
                    metric = log_probs[stream, label] - distance * distance * precision
                    simd.store(weights, label * LANES, metric)
                    best = simd.maximum(best, metric)
                for label in range(size):
                    metric = simd.load(weights, label * LANES, LANES)
                    simd.store(weights, label * LANES, simd.exp(metric - best))
                # Summing pairs of labels gives the last bit's LLR and leaves it marginalised.
                for level in range(levels - 1, -1, -1):
                    zero = one = simd.splat(np.float32(1e-34), LANES)
                    for pair in range(1 << level):
                        even = simd.load(weights, 2 * pair * LANES, LANES)
                        odd = simd.load(weights, (2 * pair + 1) * LANES, LANES)
                        simd.store(weights, pair * LANES, even + odd)
                        zero, one = zero + even, one + odd
                    ratio = simd.maximum(simd.minimum(simd.log(zero / one), MAX_LLR), -MAX_LLR)
                    simd.store_first(llr, first + level * uses, ratio, left)
