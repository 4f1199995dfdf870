"""A small matrix applied to long rows of samples."""

import numpy as np

from linksim.kernels import simd
from linksim.kernels.jit import kernel, kernel_array
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.support.errors import InputError


def mix(matrices: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(blocks, out, in) @ (blocks, in, uses), as complex64 (blocks, out, uses).

    BLAS is slow on so thin a product, and its rounding depends on how many threads it has.
    """
    blocks, outputs, inputs = matrices.shape
    if rows.ndim != 3 or rows.shape[:2] != (blocks, inputs):
        raise InputError(f"cannot multiply shapes {matrices.shape} and {rows.shape}")
    result = np.empty((blocks, outputs, rows.shape[2]), np.complex64)
    if result.size:
        samples = kernel_array(rows, np.complex64).view(np.float32)
        _mix(kernel_array(matrices, np.complex64), samples, result.view(np.float32))
    return result


@kernel
def _mix(matrices: np.ndarray, rows: np.ndarray, result: np.ndarray) -> None:
    blocks, outputs, inputs = matrices.shape
    width = rows.shape[2]
    for block in range(blocks):
        for output in range(outputs):
            for column in range(0, width, 2 * LANES):
                left = width - column
                real = imaginary = simd.splat(np.float32(0), LANES)
                for row in range(inputs):
                    at = (block * inputs + row) * width + column
                    x, y = simd.deinterleave(
                        simd.load_first(rows, at, LANES, left),
                        simd.load_first(rows, at + LANES, LANES, left - LANES),
                    )
                    gain = matrices[block, output, row]
                    real = simd.fma(x, gain.real, simd.fma(y, -gain.imag, real))
                    imaginary = simd.fma(x, gain.imag, simd.fma(y, gain.real, imaginary))
                low, high = simd.interleave(real, imaginary)
                at = (block * outputs + output) * width + column
                simd.store_first(result, at, low, left)
                simd.store_first(result, at + LANES, high, left - LANES)
