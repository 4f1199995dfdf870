"""The exact, prior-aware LLR demapper for one stream in Gaussian noise."""

import numpy as np
from numpy.typing import ArrayLike

from linksim.support import simd
from linksim.support.errors import InputError
from linksim.support.jit import kernel
from linksim.support.limits import MAX_LLR
from linksim.support.simd import FLOAT_LANES as LANES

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
    streams, size = points.shape
    if z.ndim < 2 or z.shape[-1] != streams:
        raise InputError(f"z must have shape (..., uses, {streams}), not {z.shape}")
    if not (variance >= 0).all():
        raise InputError("the noise variance must be zero or more, and not NaN")
    *batch, uses, _ = z.shape
    varies = variance.ndim >= 2 and variance.shape[-2] > 1
    precision = np.empty((*batch, uses if varies else 1, streams), np.float32)
    precision[...] = 1 / np.maximum(variance, 1 / _MAX_PRECISION)
    samples = np.ascontiguousarray(z.swapaxes(-1, -2), dtype=np.complex64)
    rows = int(np.prod(batch)) * streams
    # Each bit is stored as a row, which is how both the kernel and the deinterleaver want it.
    llr = np.empty((*batch, streams, dimensions * (size.bit_length() - 1), uses), np.float32)
    if llr.size:
        _demap(
            np.require(samples, requirements="W").view(np.float32).reshape(rows, -1),
            np.ascontiguousarray(precision.swapaxes(-1, -2)).reshape(rows, -1),
            points.astype(np.float32),
            log_priors(probs),
            llr.reshape(rows, dimensions, -1, uses),
        )
    return np.moveaxis(llr, -1, -3)


@kernel
def _demap(
    samples: np.ndarray,
    precisions: np.ndarray,
    points: np.ndarray,
    log_probs: np.ndarray,
    llr: np.ndarray,
) -> None:
    rows, dimensions, levels, uses = llr.shape
    streams, size = points.shape
    weights = np.empty(size * LANES, np.float32)
    for row in range(rows):
        stream = row % streams
        precision = simd.splat(precisions[row, 0], LANES)
        for use in range(0, uses, LANES):
            left, at = uses - use, row * uses + use
            if precisions.shape[1] > 1:
                precision = simd.load_first(precisions, at, LANES, left)
            real, imaginary = simd.deinterleave(
                simd.load_first(samples, 2 * at, LANES, 2 * left),
                simd.load_first(samples, 2 * at + LANES, LANES, 2 * left - LANES),
            )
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
