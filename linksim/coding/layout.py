"""Where a decoder keeps its LLRs, so that it can update a vector of checks at a time.

The lanes of a vector hold neighbouring checks of one frame if the code is quasi-cyclic, and the
same check of different frames otherwise. Either way the kernels see *groups* of checks, whose
edges each read a run of lanes from one flat array of posteriors.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linksim.coding.circulants import Circulants
from linksim.support.simd import LINE_BYTES

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_LANES = LINE_BYTES
# A vector may then touch the start of a block or its end, but never both.
SMALLEST_CIRCULANT = 2 * MAX_LANES


class Layout(NamedTuple):
    """A parity-check matrix, arranged for vectors of a given number of lanes.

    Attributes:
        groups: Group g has the edges from `groups[g]` up to `groups[g + 1]`.
        edges: For each edge: where its posteriors start, where a second copy of them goes
            (0, a spare vector, if none is needed), and where its lanes start in `present`.
        present: Runs of lanes, of the posteriors' type: −1 where an edge exists and 0 where it does not.
        blocks: For each block of bits: where its posteriors start, its first column, and the
            step to its next column.
        block_size: The bits in a block; 1 if the lanes hold different frames.
        length: The size of the array of posteriors, a whole number of vectors.
        max_degree: The most edges in a group.
    """

    groups: np.ndarray
    edges: np.ndarray
    present: np.ndarray
    blocks: np.ndarray
    block_size: int
    length: int
    max_degree: int


def across_frames(matrix: csr_array, lanes: int) -> Layout:
    """One vector for each column, with a frame in each lane."""
    columns = np.arange(matrix.shape[1])
    origin = (columns + 1) * lanes
    edges = np.zeros((matrix.nnz, 3), np.int64)
    edges[:, 0] = origin[matrix.indices]
    blocks = np.column_stack([origin, columns, np.ones_like(columns)])
    degrees = np.diff(matrix.indptr)
    return _layout(lanes, degrees, edges, np.ones(lanes), blocks, 1, origin[-1] + lanes)


def within_frame(circulants: Circulants, lanes: int) -> Layout:
    """One frame, each layer cut into groups of `lanes` checks.

    A block's first vector is repeated after its end, so that a cyclic shift is a plain load.
    An edge that writes to either copy writes to the other too, spilling into unused margins.
    """
    size, columns = circulants.size, circulants.columns
    chunks = -(-size // lanes)
    pitch = (chunks + 3) * lanes
    origin = 2 * lanes + pitch * np.arange(len(columns))

    circulant, chunk = np.divmod(np.arange(circulants.layer.size * chunks), chunks)
    bit = (chunk * lanes + circulants.shift[circulant]) % size
    start = origin[circulants.block[circulant]] + bit
    copy = np.select([bit < lanes, bit + lanes > size], [start + size, start - size], 0)

    patterns = [np.ones(lanes, bool), np.arange(lanes) < size - (chunks - 1) * lanes]
    pattern = (chunk == chunks - 1).astype(np.int64)
    for incomplete, check in circulants.missing:
        edge = incomplete * chunks + check // lanes
        patterns.append(patterns[pattern[edge]] & (np.arange(lanes) != check % lanes))
        pattern[edge] = len(patterns) - 1

    group = circulants.layer[circulant] * chunks + chunk
    edges = np.column_stack([start, copy, pattern * lanes])[np.argsort(group, kind="stable")]
    blocks = np.column_stack([origin, columns[:, 0], columns[:, 1] - columns[:, 0]])
    present = np.concatenate(patterns)
    return _layout(lanes, np.bincount(group), edges, present, blocks, size, origin[-1] + pitch)


def _layout(
    lanes: int, degrees: np.ndarray, edges: np.ndarray, present: np.ndarray, blocks: np.ndarray,
    block_size: int, length: int,
) -> Layout:  # fmt: skip
    return Layout(
        groups=np.concatenate([[0], np.cumsum(degrees[degrees > 0])]).astype(np.uint32),
        edges=np.ascontiguousarray(edges, np.uint32),
        present=-present.astype(f"i{LINE_BYTES // lanes}"),
        blocks=np.ascontiguousarray(blocks, np.int64),
        block_size=int(block_size),
        length=int(length),
        max_degree=int(degrees.max(initial=0)),
    )
