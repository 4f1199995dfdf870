"""What is kept of a run of consecutive frames."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Batch:
    """Frames `start` to `stop`, in enough detail to be cut at any frame.

    That makes a point's counts independent of how its frames were dealt to workers.

    Attributes:
        iterations: For each frame.
        failed: The ascending indices of the frames in error.
        bit_errors: For each failed frame.
        weights: For each failed frame, its likelihood ratio; 1 under plain sampling.
        seconds: The time that a worker spent on them.
    """

    start: int
    iterations: np.ndarray
    failed: np.ndarray
    bit_errors: np.ndarray
    weights: np.ndarray
    seconds: float

    @property
    def frames(self) -> int:
        return self.iterations.size

    @property
    def stop(self) -> int:
        return self.start + self.frames

    def between(self, start: int, stop: int) -> "Batch":
        """The part of the batch with indices in [start, stop), which must overlap it."""
        start, stop = max(start, self.start), min(stop, self.stop)
        if (start, stop) == (self.start, self.stop):
            return self
        kept = slice(*np.searchsorted(self.failed, [start, stop]))
        return Batch(
            start,
            self.iterations[start - self.start : stop - self.start],
            self.failed[kept],
            self.bit_errors[kept],
            self.weights[kept],
            self.seconds * (stop - start) / self.frames,
        )
