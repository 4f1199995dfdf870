"""Where a decoder keeps its LLRs, so that it can update a vector of checks at a time.

The lanes of a vector hold neighbouring checks of one frame if the code is quasi-cyclic, and the
same check of different frames otherwise. Either way the kernels see *groups* of checks, whose
edges each read a run of lanes from one flat array of posteriors.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linksim.coding.circulants import Circulants
from linksim.kernels.simd import LINE_BYTES

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_LANES = LINE_BYTES
# A vector may then touch the start of a block or its end, but never both.
SMALLEST_CIRCULANT = 2 * MAX_LANES
MAX_BUNDLE = 3


class Layout(NamedTuple):
    """A parity-check matrix, arranged for vectors of a given number of lanes.

    Attributes:
        groups: For each group: its first edge, its degree, where its lanes start in `in_use`,
            and the size of its *bundle*: the groups from it on, up to `MAX_BUNDLE`, that are
            known to share no bit, so that all may be read before any is written.
        starts: Where each edge's posteriors start.
        copies: Where a second copy of them goes; 0 if none is needed.
        in_use: Runs of lanes, of the posteriors' type: −1 where there is a check, else 0.
        blocks: (origin, pitch, size, runs, woven). Block b has `size` posteriors from
            origin + b·pitch. The first `runs` blocks are runs of columns; the other columns go to
            the `woven` blocks in turn. A size of 0 means a block for each column, and a
            posterior for each frame.
        length: The size of the array of posteriors, a whole number of vectors.
        max_degree: The most edges in a group.
    """

    groups: np.ndarray
    starts: np.ndarray
    copies: np.ndarray
    in_use: np.ndarray
    blocks: tuple[int, int, int, int, int]
    length: int
    max_degree: int


def across_frames(matrix: csr_array, lanes: int) -> Layout:
    """One vector for each column, with a frame in each lane."""
    columns = int(matrix.shape[1])
    degrees = np.diff(matrix.indptr)
    return Layout(
        groups=_groups(degrees[degrees > 0], 0, 1),
        starts=((matrix.indices + 1) * lanes).astype(np.uint32),
        copies=np.zeros(matrix.nnz, np.uint32),
        in_use=_masks(np.ones((1, lanes), bool)),
        blocks=(lanes, lanes, 0, 0, columns),
        length=(columns + 1) * lanes,
        max_degree=int(degrees.max()),
    )


def within_frame(circulants: Circulants, lanes: int) -> Layout:
    """One frame, each layer cut into groups of `lanes` checks.

    A block's first vector is repeated after its end, so that a cyclic shift is a plain load.
    An edge that writes to either copy writes to the other too, spilling into unused margins.
    """
    size, blocks = circulants.size, len(circulants.columns)
    runs = int(np.count_nonzero(circulants.columns[:, 1] == circulants.columns[:, 0] + 1))
    pitch = (-(-size // lanes) + 3) * lanes
    origin = 2 * lanes

    members, firsts, masks, bundles = zip(*_check_groups(circulants, lanes), strict=True)
    degrees = np.array([len(group) for group in members])
    circulant = np.concatenate(members)
    bit = (np.repeat(firsts, degrees) + circulants.shift[circulant]) % size
    starts = origin + pitch * circulants.block[circulant] + bit
    copies = np.select([bit < lanes, bit + lanes > size], [starts + size, starts - size], 0)
    patterns, pattern = np.unique(np.packbits(masks, axis=1), axis=0, return_inverse=True)
    return Layout(
        groups=_groups(degrees, pattern.ravel() * lanes, np.array(bundles)),
        starts=starts.astype(np.uint32),
        copies=copies.astype(np.uint32),
        in_use=_masks(np.unpackbits(patterns, axis=1)),
        blocks=(origin, pitch, size, runs, blocks - runs),
        length=origin + pitch * blocks,
        max_degree=int(degrees.max()),
    )


def _check_groups(
    circulants: Circulants, lanes: int
) -> Iterator[tuple[np.ndarray, int, np.ndarray, int]]:
    """Each group's circulants, first check, lanes in use and bundle, in the order of decoding."""
    for layer in np.unique(circulants.layer):
        members = np.flatnonzero(circulants.layer == layer)
        complete = np.arange(circulants.size + lanes) < circulants.size
        if circulants.missing and circulants.missing[0] in members:
            lacking, check = circulants.missing
            complete[check] = False  # it gets a group to itself
            yield members[members != lacking], check, np.arange(lanes) == 0, 1
        meets_a_bit_twice = np.unique(circulants.block[members]).size < members.size
        firsts = range(0, circulants.size, lanes)
        for done, first in enumerate(firsts):
            bundle = 1 if meets_a_bit_twice else min(MAX_BUNDLE, len(firsts) - done)
            yield members, first, complete[first : first + lanes], bundle


def _groups(degrees: np.ndarray, masks: np.ndarray | int, bundles: np.ndarray | int) -> np.ndarray:
    fields = np.broadcast_arrays(np.cumsum(degrees) - degrees, degrees, masks, bundles)
    return np.column_stack(fields).astype(np.int64)


def _masks(in_use: np.ndarray) -> np.ndarray:
    return -in_use.astype(f"i{LINE_BYTES // in_use.shape[1]}").ravel()
