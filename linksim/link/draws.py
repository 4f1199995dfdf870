"""The random numbers of a batch of frames. Each frame has its own, whatever its batch."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linksim.channels.noise import complex_gaussians
from linksim.kernels import philox
from linksim.support.randomness import FrameRandomness, Purpose

_STREAMS_A_TRANSMISSION = 256


@dataclass(frozen=True)
class Draws:
    """The streams of the frames `indices` (frames,), in one of their transmissions."""

    randomness: FrameRandomness
    indices: np.ndarray
    transmission: int = 0

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, rows: Any) -> "Draws":
        return replace(self, indices=self.indices[rows])

    def generators(self, purpose: Purpose) -> Iterator[np.random.Generator]:
        """Each frame's generator in turn; one is valid until the next is taken."""
        stream = self._stream(purpose)
        return (self.randomness.stream(index, stream) for index in self.indices.tolist())

    def words(self, purpose: Purpose, count: int) -> np.ndarray:
        """Uniform uint64 (frames, count)."""
        return philox.raw_words(self.randomness.key, self._stream(purpose), self.indices, count)

    def bits(self, purpose: Purpose, count: int) -> np.ndarray:
        """Uniform uint8 bits (frames, count)."""
        words = np.ascontiguousarray(self.words(purpose, -(-count // 64)))
        bits = np.unpackbits(words.view(np.uint8)).reshape(len(self), -1)
        return np.ascontiguousarray(bits[:, :count])

    def normals(self, purpose: Purpose, count: int) -> np.ndarray:
        """Standard normals (frames, count)."""
        return philox.normals(self.randomness.key, self._stream(purpose), self.indices, count)

    def estimate(self, purpose: Purpose, h: np.ndarray, variance: float) -> np.ndarray:
        """`h` (frames, ...) with an error of CN(0, variance) on each entry."""
        if not variance:
            return h
        errors = complex_gaussians(self.normals(purpose, 2 * h[0].size), h.shape[1:])
        return h + np.sqrt(variance) * errors

    def _stream(self, purpose: Purpose) -> int:
        return purpose + _STREAMS_A_TRANSMISSION * self.transmission
