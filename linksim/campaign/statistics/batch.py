"""What is kept of a run of consecutive frames."""

from dataclasses import dataclass

import numpy as np

# The arrays of a `Batch` with an entry for each frame, and those with one for each failed frame.
FOR_EACH_FRAME = (
    "iterations", "symbol_errors", "passes", "transmissions", "wrong_after", "frame_weights",
    "good_fades",
)  # fmt: skip
FOR_EACH_FAILURE = ("failed", "bit_errors", "weights")


@dataclass(frozen=True, eq=False)
class Batch:
    """Frames `start` to `stop`, in enough detail to be cut at any frame.

    That makes a point's counts independent of how its frames were shared among workers. An array
    that is None was not recorded, as in a store of format 1. Counts may have any integer type.

    Attributes:
        iterations: For each frame.
        failed: The ascending indices of the frames in error.
        bit_errors: For each failed frame.
        weights: For each failed frame, its likelihood ratio; 1 under plain sampling.
        seconds: The time that a worker spent on them.
        symbol_errors: For each frame, the symbols that the detector alone decides wrongly.
        passes: For each frame, its rounds of detector and decoder.
        transmissions: For each frame.
        wrong_after: For each frame; bit t is set if it was wrong after transmission t + 1.
        frame_weights: For each frame, its likelihood ratio; None under plain sampling.
        good_fades: For each frame, whether its fade was good; None under plain sampling.
    """

    start: int
    iterations: np.ndarray
    failed: np.ndarray
    bit_errors: np.ndarray
    weights: np.ndarray
    seconds: float
    symbol_errors: np.ndarray | None = None
    passes: np.ndarray | None = None
    transmissions: np.ndarray | None = None
    wrong_after: np.ndarray | None = None
    frame_weights: np.ndarray | None = None
    good_fades: np.ndarray | None = None

    @property
    def frames(self) -> int:
        return self.iterations.size

    @property
    def stop(self) -> int:
        return self.start + self.frames

    def arrays(self) -> dict[str, np.ndarray]:
        """The recorded arrays; `Batch(start=start, seconds=seconds, **arrays)` is this batch."""
        named = {name: getattr(self, name) for name in FOR_EACH_FRAME + FOR_EACH_FAILURE}
        return {name: array for name, array in named.items() if array is not None}

    def between(self, start: int, stop: int) -> "Batch":
        """The part of the batch with indices in [start, stop), which must overlap it."""
        start, stop = max(start, self.start), min(stop, self.stop)
        if (start, stop) == (self.start, self.stop):
            return self
        frames = slice(start - self.start, stop - self.start)
        failures = slice(*np.searchsorted(self.failed, [start, stop]))
        parts = {
            name: array[frames if name in FOR_EACH_FRAME else failures]
            for name, array in self.arrays().items()
        }
        return Batch(start=start, seconds=self.seconds * (stop - start) / self.frames, **parts)
