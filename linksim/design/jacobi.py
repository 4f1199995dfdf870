"""The singular value decomposition of many small matrices, each in a lane of a vector.

One-sided Jacobi rotations make the columns of a matrix orthogonal (Hestenes, 1958). They have no
branch that depends on the data, and they find small singular values as accurately as large ones.
A matrix that has converged is left exactly as it is, so it does not depend on its neighbours.
"""

from typing import Any

import numpy as np

from linksim.kernels import simd
from linksim.kernels.jit import inline, kernel, kernel_array

_LANES = 8
# An entry is a vector of real parts followed by a vector of imaginary parts.
_ENTRY = 2 * _LANES
_MAX_SWEEPS = 40
# Both are squares: the cosine between columns that count as orthogonal, and the norm, relative to
# the matrix, of a column that holds nothing but rounding errors.
_ORTHOGONAL, _VANISHED = 1e-20, 1e-31


def right_singular_vectors(h: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The `count` largest squared singular values of `h` (blocks, rx, tx), and their vectors.

    The values (blocks, count) fall from first to last. The vectors are (blocks, tx, count).
    """
    _, rx, tx = h.shape
    if not 1 <= count <= tx:
        raise ValueError(f"a matrix with {tx} columns has no {count} right singular vectors")
    h = kernel_array(h, complex)
    if not count <= rx <= tx:
        return _decomposed(h, count, adjoint=False)
    # The orthogonal columns of Hʰ are the vectors themselves, which halves the work. That fails
    # only for a vector of the null space.
    values, vectors = _decomposed(h, count, adjoint=True)
    deficient = np.flatnonzero(values[:, -1] <= 1e-24 * values[:, 0])
    if deficient.size:
        values[deficient], vectors[deficient] = _decomposed(h[deficient], count, adjoint=False)
    return values, vectors


def _decomposed(h: np.ndarray, count: int, adjoint: bool) -> tuple[np.ndarray, np.ndarray]:
    """Rotate the columns of Hʰ, or those of H with an identity below it that becomes V."""
    blocks, rx, tx = h.shape
    columns, measured, rows = (rx, tx, tx) if adjoint else (tx, rx, rx + tx)
    values, vectors = np.empty((blocks, count)), np.empty((blocks, tx, count), complex)
    work, norms = np.empty((columns, rows, 2, _LANES)), np.empty((columns, _LANES))
    _decompose(h, adjoint, measured, work, norms, np.empty(columns, np.int64), values, vectors)
    return values, vectors


@kernel
def _decompose(
    h: np.ndarray,
    adjoint: bool,
    measured: int,
    work: np.ndarray,
    norms: np.ndarray,
    order: np.ndarray,
    values: np.ndarray,
    vectors: np.ndarray,
) -> None:
    for first in range(0, len(h), _LANES):
        _gather(h, first, adjoint, work)
        for _ in range(_MAX_SWEEPS):
            if not _sweep(work, measured, norms):
                break
        for lane in range(min(_LANES, len(h) - first)):
            _rank_columns(norms, lane, order)
            for mode in range(values.shape[1]):
                column = order[mode]
                values[first + lane, mode] = norms[column, lane]
                scale = 1 / np.sqrt(norms[column, lane]) if adjoint else 1.0
                for antenna in range(h.shape[2]):
                    row = antenna if adjoint else measured + antenna
                    vectors[first + lane, antenna, mode] = complex(
                        scale * work[column, row, 0, lane], scale * work[column, row, 1, lane]
                    )


@inline
def _gather(h: np.ndarray, first: int, adjoint: bool, work: np.ndarray) -> None:
    """Put a matrix in each lane. Spare lanes repeat the last one."""
    blocks, rx, tx = h.shape
    for lane in range(_LANES):
        block = min(first + lane, blocks - 1)
        for i in range(rx):
            for j in range(tx):
                entry = h[block, i, j]
                if adjoint:
                    work[i, j, 0, lane], work[i, j, 1, lane] = entry.real, -entry.imag
                else:
                    work[j, i, 0, lane], work[j, i, 1, lane] = entry.real, entry.imag
        for i in range(0 if adjoint else tx):
            for j in range(tx):
                work[j, rx + i, 0, lane], work[j, rx + i, 1, lane] = i == j, 0.0


@inline
def _sweep(work: np.ndarray, measured: int, norms: np.ndarray) -> bool:
    """Make each pair of columns orthogonal in its first `measured` rows; say if any was not."""
    columns, rows = work.shape[:2]
    total = zero = simd.splat(0.0, _LANES)
    for column in range(columns):
        norm = zero
        for part in range(2 * measured):
            value = simd.load(work, column * rows * _ENTRY + part * _LANES, _LANES)
            norm = simd.fma(value, value, norm)
        simd.store(norms, column * _LANES, norm)
        total += norm
    rotated = False
    # Pairs that follow each other share no column, so the processor can overlap them.
    for diagonal in range(1, 2 * columns - 2):
        for left in range(max(0, diagonal - columns + 1), (diagonal + 1) // 2):
            rotated |= _orthogonalise(work, measured, norms, left, diagonal - left, total)
    return rotated


@inline
def _orthogonalise(
    work: np.ndarray, measured: int, norms: np.ndarray, left: int, right: int, total: Any
) -> bool:
    """Rotate two columns by the smallest angle that makes them orthogonal, where they are not."""
    rows = work.shape[1]
    at_left, at_right = left * rows * _ENTRY, right * rows * _ENTRY
    real = imag = simd.splat(0.0, _LANES)
    for row in range(measured):
        a, b = _entry(work, at_left + row * _ENTRY)
        c, d = _entry(work, at_right + row * _ENTRY)
        real, imag = real + simd.fma(a, c, b * d), imag + (a * d - b * c)
    overlap = real * real + imag * imag
    left_norm = simd.load(norms, left * _LANES, _LANES)
    right_norm = simd.load(norms, right * _LANES, _LANES)
    alive = simd.minimum(left_norm, right_norm) > total * _VANISHED
    skewed = alive & (overlap > left_norm * right_norm * _ORTHOGONAL)
    if not simd.any_lane(skewed):
        return False

    half_gap = (right_norm - left_norm) * 0.5
    root = simd.sqrt(simd.fma(half_gap, half_gap, overlap))
    # The tangent of the angle over the modulus of the overlap.
    ratio = simd.where(skewed, 1 / (half_gap + simd.where(half_gap < 0, 0 - root, root)), 0)
    moved = ratio * overlap
    cos = 1 / simd.sqrt(ratio * moved + 1)
    sin_real, sin_imag = cos * ratio * real, cos * ratio * imag
    simd.store(norms, left * _LANES, left_norm - moved)
    simd.store(norms, right * _LANES, right_norm + moved)
    for row in range(rows):
        here, there = at_left + row * _ENTRY, at_right + row * _ENTRY
        a, b = _entry(work, here)
        c, d = _entry(work, there)
        simd.store(work, here, cos * a - simd.fma(sin_real, c, sin_imag * d))
        simd.store(work, here + _LANES, simd.fma(cos, b, sin_imag * c - sin_real * d))
        simd.store(work, there, simd.fma(cos, c, sin_real * a - sin_imag * b))
        simd.store(work, there + _LANES, simd.fma(cos, d, simd.fma(sin_real, b, sin_imag * a)))
    return True


@inline
def _entry(work: np.ndarray, at: int) -> tuple[simd.Vector, simd.Vector]:
    return simd.load(work, at, _LANES), simd.load(work, at + _LANES, _LANES)


@inline
def _rank_columns(norms: np.ndarray, lane: int, order: np.ndarray) -> None:
    """The columns from the longest to the shortest, by counting: a sort would mispredict."""
    for column in range(len(order)):
        order[column] = column  # stays valid if a norm is NaN
    for column in range(len(order)):
        own, rank = norms[column, lane], 0
        for other in range(len(order)):
            rank += (norms[other, lane] > own) | ((norms[other, lane] == own) & (other < column))
        order[rank] = column
