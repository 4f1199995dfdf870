"""The singular value decomposition of many small matrices, each in a lane of a vector.

One-sided Jacobi rotations make the columns of a matrix orthogonal (Hestenes, 1958). They have no
branch that depends on the data, and they find small singular values as accurately as large ones.
A matrix that has converged is left exactly as it is, so it does not depend on its neighbours.
The rotations leave out their cosines, which each column collects in a factor (Gentleman, 1973).
"""

from typing import Any, NamedTuple

import numpy as np

from linksim.kernels import simd
from linksim.kernels.jit import aligned, kernel, kernel_array
from linksim.kernels.steps import step

_LANES = 8
# Each step runs over a tile of several vectors, so that their roots and divisions overlap.
_TILE = 4 * _LANES
# An entry is a tile of real parts followed by a tile of imaginary parts.
_ENTRY = 2 * _TILE
_MAX_SWEEPS = 40
# Both are squares: the cosine between columns that count as orthogonal, and the norm, relative to
# the matrix, of a column that holds nothing but rounding errors.
_ORTHOGONAL, _VANISHED = 1e-20, 1e-31
# Below this share of the largest squared singular value, one is the rounding error of a zero.
NUMERICAL_ZERO = 1e-28
# Tiles of `_Work.notes`: those of a rotation, and from `_OWN` on a group of four for each column.
_REAL, _IMAGINARY, _ROOT, _INVERSE, _LEAST, _OWN = range(0, 6 * _TILE, _TILE)
_NORM, _FACTOR, _RANK, _CHOSEN, _GROUP = range(0, 5 * _TILE, _TILE)  # the first two are squares


class _Work(NamedTuple):
    """A tile of matrices. The first `measured` of their `rows` decide the rotations.

    An entry starts at column·`across` + row·`down` in `entries`.
    """

    entries: np.ndarray
    notes: np.ndarray
    columns: int
    rows: int
    measured: int
    across: int
    down: int


def right_singular_vectors(
    h: np.ndarray, count: int, length: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` largest squared singular values of `h` (blocks, rx, tx), and their vectors.

    The values (blocks, count) fall from first to last, and those beyond the rank are exactly 0.
    The vectors (blocks, tx, count) have the given `length`.
    """
    _, rx, tx = h.shape
    if not 1 <= count <= tx:
        raise ValueError(f"a matrix with {tx} columns has no {count} right singular vectors")
    h = kernel_array(h, complex)
    if not count <= rx <= tx:
        return _decomposed(h, count, length, adjoint=False)
    # The orthogonal columns of Hʰ are the vectors themselves, which halves the work. That fails
    # only for a vector of the null space.
    values, vectors = _decomposed(h, count, length, adjoint=True)
    deficient = np.flatnonzero(values[:, -1] <= 1e-24 * values[:, 0])
    if deficient.size:
        again = _decomposed(h[deficient], count, length, adjoint=False)
        values[deficient], vectors[deficient] = again
    return values, vectors


def _decomposed(h: np.ndarray, count: int, length: float, adjoint: bool) -> tuple[Any, Any]:
    """Rotate the columns of Hᵀ, or those of H with an identity below it that becomes V."""
    blocks, rx, tx = h.shape
    columns, rows, measured = (rx, tx, tx) if adjoint else (tx, rx + tx, rx)
    entries, ordered = aligned(columns * rows * _ENTRY), aligned(count * (_TILE + tx * _ENTRY))
    steps = (tx * _ENTRY, _ENTRY) if adjoint else (_ENTRY, tx * _ENTRY)
    work = _Work(entries, aligned(_OWN + columns * _GROUP), columns, rows, measured, *steps)
    values, vectors = np.empty((blocks, count)), np.empty((blocks, tx, count), complex)
    _decompose(h.view(float), float(length), work, ordered, values, vectors.view(float))
    return values, vectors


@kernel
def _decompose(h: Any, length: float, work: _Work, ordered: Any, values: Any, vectors: Any) -> None:
    """`h` and `vectors` are complex arrays seen as real."""
    size, count = h.shape[1] * h.shape[2], values.shape[1]
    parts, ones = h.shape[2] * count, simd.splat(1.0, _TILE)
    for first in range(0, len(h), _TILE):
        lanes = min(_TILE, len(h) - first)
        for at in range(size * _TILE if lanes == _TILE else 0, len(work.entries), _TILE):
            simd.store(work.entries, at, ones - 1)
        for column in range(work.columns):
            simd.store(work.notes, _OWN + column * _GROUP + _FACTOR, ones)
            row = work.measured + column
            if row < work.rows:
                simd.store(work.entries, column * work.across + row * work.down, ones)
        simd.transpose(h, (first * size, size), work.entries, (0, _TILE), lanes, size)
        for sweep in range(_MAX_SWEEPS):
            # Fetch the next tile and the room for this one's result, a quarter in each sweep.
            for at in range(sweep * size * _LANES, min(sweep + 1, 4) * size * _LANES, _LANES):
                simd.prefetch(h, (first + _TILE) * size + at)
                simd.prefetch(vectors, first * parts + at)
            if not _sweep(work, lanes):
                break
        for lane in range(0, lanes, _LANES):
            _sort(work, lane, count, length, ordered)
        simd.transpose(ordered, (0, _TILE), values, (first * count, count), count, lanes)
        source = count * _TILE, _TILE
        simd.transpose(ordered, source, vectors, (first * parts, parts), parts, lanes)


@step
def _get(array: Any, at: Any) -> Any:
    return simd.load(array, at, _LANES)


@step
def _sweep(work: _Work, lanes: int) -> bool:
    """Make each pair of columns orthogonal; say if any was not."""
    entries, notes, columns, _, measured, across, down = work
    for lane in range(0, lanes, _LANES):
        total = zero = simd.splat(0.0, _LANES)
        for column in range(columns):
            of_real, of_imaginary, own = zero, zero, _OWN + column * _GROUP + lane
            for row in range(measured):
                at = column * across + row * down + lane
                a, b = _get(entries, at), _get(entries, at + _TILE)
                of_real, of_imaginary = simd.fma(a, a, of_real), simd.fma(b, b, of_imaginary)
            norm = (of_real + of_imaginary) * _get(notes, own + _FACTOR)
            simd.store(notes, own + _NORM, norm)
            total += norm
        simd.store(notes, _LEAST + lane, total * _VANISHED)
    rotated = False
    for diagonal in range(1, 2 * columns - 2):
        for left in range(max(0, diagonal - columns + 1), (diagonal + 1) // 2):
            _multiply(work, lanes, left, diagonal - left)
            if _are_skewed(notes, lanes, _OWN + left * _GROUP, _OWN + (diagonal - left) * _GROUP):
                _rotate(work, lanes, left, diagonal - left)
                rotated = True
    return rotated


@step
def _multiply(work: _Work, lanes: int, left: int, right: int) -> None:
    """Note the inner product of two columns, without their factors."""
    entries, notes, _, _, measured, across, down = work
    for lane in range(0, lanes, _LANES):
        ac = bd = ad = bc = simd.splat(0.0, _LANES)
        for row in range(measured):
            here, there = left * across + row * down + lane, right * across + row * down + lane
            a, b = _get(entries, here), _get(entries, here + _TILE)
            c, d = _get(entries, there), _get(entries, there + _TILE)
            ac, bd = simd.fma(a, c, ac), simd.fma(b, d, bd)
            ad, bc = simd.fma(a, d, ad), simd.fma(b, c, bc)
        simd.store(notes, _REAL + lane, ac + bd)
        simd.store(notes, _IMAGINARY + lane, ad - bc)


@step
def _are_skewed(notes: np.ndarray, lanes: int, left: int, right: int) -> bool:
    """Note half the gap that the two squared norms will have; 0 where nothing is to be done."""
    found = simd.splat(0.0, _LANES)
    for lane in range(0, lanes, _LANES):
        real, imaginary = _get(notes, _REAL + lane), _get(notes, _IMAGINARY + lane)
        factors = _get(notes, left + _FACTOR + lane) * _get(notes, right + _FACTOR + lane)
        one, other = _get(notes, left + _NORM + lane), _get(notes, right + _NORM + lane)
        overlap, half = simd.fma(real, real, imaginary * imaginary) * factors, (other - one) * 0.5
        square = simd.where(overlap > one * other * _ORTHOGONAL, simd.fma(half, half, overlap), 0)
        square = simd.where(simd.minimum(one, other) > _get(notes, _LEAST + lane), square, 0)
        simd.store(notes, _ROOT + lane, simd.sqrt(square))
        found = simd.maximum(found, square)
    return simd.any_lane(found > 0)


@step
def _rotate(work: _Work, lanes: int, left: int, right: int) -> None:
    """Turn two columns by the smallest angle that makes them orthogonal."""
    entries, notes, _, rows, _, across, down = work
    for lane in range(0, lanes, _LANES):
        of_left, of_right = _OWN + left * _GROUP + lane, _OWN + right * _GROUP + lane
        root, gap = _get(notes, _ROOT + lane), _get(notes, of_right) - _get(notes, of_left)
        side = simd.fma(simd.absolute(gap), 0.5, root)
        simd.store(notes, _INVERSE + lane, simd.where(root > 0, 1 / (side * root), 0))
    for lane in range(0, lanes, _LANES):
        of_left, of_right = _OWN + left * _GROUP + lane, _OWN + right * _GROUP + lane
        one, other = _get(notes, of_left + _NORM), _get(notes, of_right + _NORM)
        root, inverse = _get(notes, _ROOT + lane), _get(notes, _INVERSE + lane)
        side = simd.fma(simd.absolute(other - one), 0.5, root)
        squared_cosine = simd.where(root > 0, side * side * 0.5 * inverse, 1)
        ratio = simd.where(other < one, root * -1, root) * inverse  # the tangent over |product|
        real, imaginary = _get(notes, _REAL + lane), _get(notes, _IMAGINARY + lane)
        first, second = _get(notes, of_left + _FACTOR), _get(notes, of_right + _FACTOR)
        p, q = ratio * second * real, ratio * second * imaginary
        r, s = ratio * first * real, ratio * first * imaginary
        moved = simd.fma(p, real, q * imaginary) * first
        simd.store(notes, of_left + _NORM, one - moved)
        simd.store(notes, of_right + _NORM, other + moved)
        simd.store(notes, of_left + _FACTOR, first * squared_cosine)
        simd.store(notes, of_right + _FACTOR, second * squared_cosine)
        for row in range(rows):
            here, there = left * across + row * down + lane, right * across + row * down + lane
            a, b = _get(entries, here), _get(entries, here + _TILE)
            c, d = _get(entries, there), _get(entries, there + _TILE)
            simd.store(entries, here, simd.fma(c * -1, p, simd.fma(d * -1, q, a)))
            simd.store(entries, here + _TILE, simd.fma(d * -1, p, simd.fma(c, q, b)))
            simd.store(entries, there, simd.fma(a, r, simd.fma(b * -1, s, c)))
            simd.store(entries, there + _TILE, simd.fma(b, r, simd.fma(a, s, d)))


@step
def _sort(work: _Work, lane: int, count: int, length: float, ordered: np.ndarray) -> None:
    """Write the values and then V (tx, count), without a branch that would be mispredicted."""
    entries, notes, columns, rows, measured, across, down = work
    groups = range(_OWN + lane, _OWN + columns * _GROUP, _GROUP)
    zero, is_adjoint = simd.splat(0.0, _LANES), rows == measured
    for group in groups:
        own, rank = _get(notes, group + _NORM), zero
        for other in groups:
            norm = _get(notes, other + _NORM)
            rank = simd.where(norm >= own if other < group else norm > own, rank + 1, rank)
        simd.store(notes, group + _RANK, rank)
    for mode in range(count):
        norm = factor = zero
        for group in groups:
            chosen = simd.where(_get(notes, group + _RANK) == mode, 1, zero)
            simd.store(notes, group + _CHOSEN, chosen)
            norm = simd.fma(chosen, _get(notes, group + _NORM), norm)
            factor = simd.fma(chosen, _get(notes, group + _FACTOR), factor)
        least = _get(ordered, lane) * NUMERICAL_ZERO if mode else zero
        simd.store(ordered, mode * _TILE + lane, simd.where(norm < least, 0, norm))
        scale = simd.sqrt(factor / norm if is_adjoint else factor) * length
        for row in range(rows if is_adjoint else columns):
            real = imaginary = zero
            for column in range(columns):
                at = column * across + (row if is_adjoint else measured + row) * down + lane
                chosen = _get(notes, _OWN + column * _GROUP + _CHOSEN + lane)
                real = simd.fma(chosen, _get(entries, at), real)
                imaginary = simd.fma(chosen, _get(entries, at + _TILE), imaginary)
            at = count * _TILE + (row * count + mode) * _ENTRY + lane
            simd.store(ordered, at, real * scale)
            simd.store(ordered, at + _TILE, imaginary * (-1.0 if is_adjoint else 1.0) * scale)
