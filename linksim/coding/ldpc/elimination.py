"""Solves any parity-check matrix for its parity bits, after Richardson and Urbanke.

Most checks can be put in an order in which each gives one new parity bit. The rest, the *gap*,
are solved by dense elimination, which also shows the true rank.
"""

from __future__ import annotations

import heapq
import itertools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from linksim.kernels import simd
from linksim.kernels.jit import kernel
from linksim.support.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Elimination costs gap² × columns bit operations.
_MAX_WORK = 1 << 41
_MAX_GAP = 1 << 14
_LINE_WORDS = simd.LINE_BYTES // 8


class _Triangle(NamedTuple):
    """Check `rows[i]` holds column `pivots[i]`, which no later one does. `gap` are the others."""

    rows: np.ndarray
    pivots: np.ndarray
    gap: np.ndarray


class Equations(NamedTuple):
    """Each parity bit of a code as a sum of bits that are known before it.

    Attributes:
        information: The column of each message bit: ascending, but with punctured ones last.
        dense_columns: The parity bits that come straight from the message.
        dense: uint8 (message bytes, those bits): bit j of byte i is set where message bit
            8i + j is a term.
        sparse_columns: The other parity bits, in the order in which they can be found.
        bounds, terms: Sparse bit i is the sum of the columns terms[bounds[i] : bounds[i + 1]].
    """

    information: np.ndarray
    dense_columns: np.ndarray
    dense: np.ndarray
    sparse_columns: np.ndarray
    bounds: np.ndarray
    terms: np.ndarray


def solve(matrix: csr_array, punctured: np.ndarray) -> Equations:
    """Punctured columns become parity bits where they can, and then the last columns.

    So a matrix in the usual form has its message first.
    """
    checks, columns = matrix.shape
    sent = np.setdiff1d(np.arange(columns), punctured)
    preference = np.concatenate([punctured, sent[::-1]])
    triangle = _triangulate(matrix, preference[:checks]) or _triangulate(matrix, preference)
    if triangle is None:
        raise InputError(
            f"the parity-check matrix is too far from triangular to encode: more than "
            f"{_largest_gap(columns)} of its checks would need dense elimination"
        )
    equations = _equations(matrix, triangle, preference, punctured)
    # Sent columns in the triangle may have taken the place of punctured ones.
    if np.isin(equations.information, punctured).any() and (
        triangle := _triangulate(matrix, punctured)
    ):
        return _equations(matrix, triangle, preference, punctured)
    return equations


def _equations(
    matrix: csr_array, triangle: _Triangle, preference: np.ndarray, punctured: np.ndarray
) -> Equations:
    outside = preference[~np.isin(preference, triangle.pivots)]
    reduced, leading = _reduced_gap(matrix, triangle, outside)
    free = np.setdiff1d(np.arange(len(outside)), leading)
    free = free[np.lexsort((outside[free], np.isin(outside[free], punctured)))]
    dense = np.empty((-(-len(free) // 8), len(reduced)), np.uint8)
    for index, row in enumerate(reduced):
        bits = np.unpackbits(row.view(np.uint8), bitorder="little")
        dense[:, index] = np.packbits(bits[free], bitorder="little")

    checks, pivots = matrix[triangle.rows[::-1]], triangle.pivots[::-1]
    is_term = checks.indices != np.repeat(pivots, np.diff(checks.indptr))
    return Equations(
        information=outside[free].astype(np.int64),
        dense_columns=outside[leading].astype(np.int64),
        dense=dense,
        sparse_columns=pivots.astype(np.int64),
        bounds=(checks.indptr - np.arange(len(pivots) + 1)).astype(np.int64),
        terms=checks.indices[is_term].astype(np.uint32),
    )


def _reduced_gap(
    matrix: csr_array, triangle: _Triangle, outside: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gap's independent checks, packed over the columns `outside`, and each one's first bit."""
    indptr, indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    vectors = -(-len(outside) // (64 * _LINE_WORDS))
    dense = np.zeros((len(triangle.gap), vectors * _LINE_WORDS), np.uint64)
    for index, row in enumerate(triangle.gap):
        check = np.zeros(matrix.shape[1], np.uint8)
        check[indices[indptr[row] : indptr[row + 1]]] = 1
        _clear_pivots(check, indptr, indices, triangle.rows, triangle.pivots)
        packed = np.packbits(check[outside], bitorder="little")
        dense[index].view(np.uint8)[: packed.size] = packed
    leading = np.full(len(dense), -1, np.int64)
    if len(dense):
        _row_reduce(dense, leading)
    return dense[leading >= 0], leading[leading >= 0]


def _largest_gap(columns: int) -> int:
    return min(int((_MAX_WORK / columns) ** 0.5), _MAX_GAP)


def _triangulate(matrix: csr_array, candidates: np.ndarray) -> _Triangle | None:
    """Take pivots from `candidates`, always one in the fewest remaining checks.

    All of its checks but one go to the gap. None if that grows too large.
    """
    columns = matrix.shape[1]
    part = matrix[:, candidates]
    columns_of, rows_of = _lists(part), _lists(part.tocsc())
    degrees = [len(rows) for rows in rows_of]
    queue = [(degree, column) for column, degree in enumerate(degrees) if degree]
    heapq.heapify(queue)
    remaining = set(np.flatnonzero(np.diff(matrix.indptr)).tolist())
    rows, pivots = [], []
    gap: list[int] = []
    while queue and len(gap) <= _largest_gap(columns):
        degree, pivot = heapq.heappop(queue)
        if degree != degrees[pivot]:
            continue  # it has been queued again since
        met = [row for row in rows_of[pivot] if row in remaining]
        rows.append(met[0])
        pivots.append(pivot)
        gap += met[1:]
        remaining.difference_update(met)
        for row in met:
            for column in columns_of[row]:
                degrees[column] -= 1
                if degrees[column]:
                    heapq.heappush(queue, (degrees[column], column))
    gap += sorted(remaining)
    if len(gap) > _largest_gap(columns):
        return None
    return _Triangle(np.array(rows, np.int64), candidates[pivots], np.array(gap, np.int64))


def _lists(compressed: Any) -> list[list[int]]:
    indices, bounds = compressed.indices.tolist(), compressed.indptr.tolist()
    return [indices[start:end] for start, end in itertools.pairwise(bounds)]


@kernel
def _clear_pivots(check: Any, indptr: Any, indices: Any, rows: Any, pivots: Any) -> None:
    """Add checks of the triangle to `check` until it holds none of their pivots."""
    for step in range(len(rows)):
        if check[pivots[step]]:
            for edge in range(indptr[rows[step]], indptr[rows[step] + 1]):
                check[indices[edge]] ^= 1


@kernel
def _row_reduce(dense: Any, leading: Any) -> None:
    """Reduced echelon form, in place. `leading` gets each nonzero row's first bit."""
    rows, words = dense.shape
    for row in range(rows):
        first = 0
        while first < words and not dense[row, first]:
            first += 1
        if first == words:
            continue
        bit = np.uint64(0)
        while not dense[row, first] >> bit & np.uint64(1):
            bit += np.uint64(1)
        leading[row] = 64 * first + np.int64(bit)
        for other in range(rows):
            if other != row and dense[other, first] >> bit & np.uint64(1):
                for word in range(first - first % _LINE_WORDS, words, _LINE_WORDS):
                    added, slot = simd.load_line(dense, row * words + word), other * words + word
                    simd.store(dense, slot, simd.load_line(dense, slot) ^ added)
