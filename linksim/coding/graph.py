"""The parity checks of an LDPC code."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from linksim.coding.circulants import Circulants, find_circulants
from linksim.coding.propagation.layout import (
    MAX_LANES,
    Layout,
    across_frames,
    smallest_circulant,
    within_frame,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Lanes idle only at the end of a call, while its slowest frames finish. So a batch fills them
# several times over, as far as its LLRs stay in the cache.
_MOST_FILLS = 16
_BATCH_BITS = 1 << 18


class TannerGraph:
    """A `protocols.Graph` that also knows how to lay itself out for the built-in decoders."""

    def __init__(self, checks: Circulants | csr_array) -> None:
        self._checks = checks
        self._layouts: dict[int, Layout] = {}
        self.circulants: Circulants | None
        if isinstance(checks, Circulants):
            self.circulants, self.columns = checks, checks.columns.size
        else:
            self.circulants = find_circulants(checks, smallest_circulant(MAX_LANES))
            self.columns = checks.shape[1]

    @cached_property
    def matrix(self) -> csr_array:
        """The (checks, columns) parity-check matrix: a copy, which no built-in block reads."""
        return self._own_matrix.copy()

    @property
    def batch(self) -> int:
        """The number of frames that keeps the vectors full."""
        if self._fills_vectors(MAX_LANES):
            return 1
        return MAX_LANES * min(max(_BATCH_BITS // (MAX_LANES * self.columns), 1), _MOST_FILLS)

    def layout(self, lanes: int) -> Layout:
        """The checks arranged for vectors of `lanes` lanes."""
        if lanes not in self._layouts:
            if self.circulants and self._fills_vectors(lanes):
                self._layouts[lanes] = within_frame(self.circulants, lanes)
            else:
                self._layouts[lanes] = across_frames(self._own_matrix, lanes)
        return self._layouts[lanes]

    def holds(self, words: np.ndarray) -> np.ndarray:
        """Whether each of the uint8 words (frames, columns) meets every check."""
        sums = self._own_matrix @ words.T  # wrapping at 256 keeps the parity
        return np.asarray(~(sums & 1).any(axis=0))

    @cached_property
    def _own_matrix(self) -> csr_array:
        return self._checks.matrix() if isinstance(self._checks, Circulants) else self._checks

    def _fills_vectors(self, lanes: int) -> bool:
        """Whether one frame does."""
        return self.circulants is not None and self.circulants.size >= smallest_circulant(lanes)
