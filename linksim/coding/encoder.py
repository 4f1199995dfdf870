"""A systematic encoder for any parity-check matrix, after Richardson and Urbanke.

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


class Encoder:
    """Fills in the parity bits of words.

    Punctured columns become parity bits where they can, then the last columns; so a matrix in
    the usual form has its message first.

    Attributes:
        information: The column of each message bit: ascending, but with punctured ones last.
    """

    information: np.ndarray

    def __init__(self, matrix: csr_array, punctured: np.ndarray) -> None:
        checks, self._columns = matrix.shape
        self._indptr, self._indices = (
            matrix.indptr.astype(np.int64),
            matrix.indices.astype(np.int64),
        )
        sent = np.setdiff1d(np.arange(self._columns), punctured)
        preference = np.concatenate([punctured, sent[::-1]])

        triangle = _triangulate(matrix, preference[:checks]) or _triangulate(matrix, preference)
        if triangle is None:
            raise InputError(
                f"the parity-check matrix is too far from triangular to encode: more than "
                f"{_largest_gap(self._columns)} of its checks would need dense elimination"
            )
        self._solve(triangle, preference)
        # Sent columns in the triangle may have taken the place of punctured ones.
        if np.isin(self.information, punctured).any() and (
            triangle := _triangulate(matrix, punctured)
        ):
            self._solve(triangle, preference)
        self.information = self.information[
            np.argsort(np.isin(self.information, punctured), kind="stable")
        ]

    def encode(self, messages: np.ndarray) -> np.ndarray:
        """uint8 messages (frames, k) to codewords (frames, columns)."""
        words = np.zeros((len(messages), self._columns), np.uint8)
        words[:, self.information] = messages
        if len(self._dense):
            for word, known in zip(words, _pack(words[:, self._outside]), strict=True):
                sums = np.bitwise_xor.reduce(self._dense & known, axis=1)
                word[self._dense_pivots] = np.bitwise_count(sums) & 1
        _substitute(words, self._indptr, self._indices, self._rows, self._pivots)
        return words

    def _solve(self, triangle: _Triangle, preference: np.ndarray) -> None:
        self._rows, self._pivots = triangle.rows, triangle.pivots
        self._outside = preference[~np.isin(preference, triangle.pivots)]
        dense = np.zeros((len(triangle.gap), _words(len(self._outside))), np.uint64)
        for index, row in enumerate(triangle.gap):
            check = np.zeros(self._columns, np.uint8)
            check[self._indices[self._indptr[row] : self._indptr[row + 1]]] = 1
            _clear_pivots(check, self._indptr, self._indices, self._rows, self._pivots)
            dense[index] = _pack(check[self._outside])
        leading = np.full(len(dense), -1, np.int64)
        if len(dense):
            _row_reduce(dense, leading)
        self._dense, self._dense_pivots = dense[leading >= 0], self._outside[leading[leading >= 0]]
        self.information = np.setdiff1d(self._outside, self._dense_pivots)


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


def _words(bits: int) -> int:
    """The uint64 words in the whole vectors that hold so many bits."""
    return -(-bits // (64 * _LINE_WORDS)) * _LINE_WORDS


def _pack(bits: np.ndarray) -> np.ndarray:
    """Bits (..., count) to uint64 words, the first bit lowest."""
    padded = np.zeros((*bits.shape[:-1], 64 * _words(bits.shape[-1])), np.uint8)
    padded[..., : bits.shape[-1]] = bits
    return np.packbits(padded, axis=-1, bitorder="little").view("<u8")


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


@kernel
def _substitute(words: Any, indptr: Any, indices: Any, rows: Any, pivots: Any) -> None:
    """Set the triangle's pivots, which are zero so far, so that its checks hold."""
    for frame in range(len(words)):
        for step in range(len(rows) - 1, -1, -1):
            parity = 0
            for edge in range(indptr[rows[step]], indptr[rows[step] + 1]):
                parity ^= words[frame, np.uint64(indices[np.uint64(edge)])]
            words[frame, pivots[step]] = parity
