"""Counts that add up, and the 95% intervals of a frame error rate."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv, gammaincinv

from linksim.campaign.statistics.batch import Batch

_TAIL = 0.025

# This share of importance-sampled frames is drawn from the true channel law, so that no weight
# exceeds its inverse.
DEFENSIVE_SHARE = 0.1


@dataclass(frozen=True)
class Tally:
    """Sums over frames. The weighted ones run over the frames in error."""

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    iterations: int = 0
    weight_sum: float = 0.0
    weight_squares: float = 0.0
    weighted_bit_errors: float = 0.0
    seconds: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def extended(self, batch: Batch) -> "Tally":
        """The sums with `batch` appended."""
        return Tally(
            self.frames + batch.frames,
            self.frame_errors + batch.failed.size,
            self.bit_errors + int(batch.bit_errors.sum()),
            self.iterations + int(batch.iterations.sum()),
            float(running_sums(self.weight_sum, batch.weights)[-1]),
            float(running_sums(self.weight_squares, batch.weights**2)[-1]),
            float(running_sums(self.weighted_bit_errors, batch.weights * batch.bit_errors)[-1]),
            self.seconds + batch.seconds,
        )

    @property
    def fer(self) -> float:
        return min(self.weight_sum / max(self.frames, 1), 1.0)

    def interval(self, weighted: bool) -> tuple[float, float]:
        """The 95% interval of `fer`."""
        if weighted and self.frame_errors:
            low, high = weighted_interval(self.weight_sum, self.weight_squares, self.frames)
        else:
            low, high = clopper_pearson(self.frame_errors, self.frames)
            high = high / DEFENSIVE_SHARE if weighted else high
        return min(float(low), 1.0), min(float(high), 1.0)


def running_sums(start: float, terms: np.ndarray) -> np.ndarray:
    """`start`, then each partial sum. Adding in order makes the rounding independent of batches."""
    return np.cumsum(np.concatenate([[start], terms]))


def clopper_pearson(errors: Any, frames: Any) -> tuple[np.ndarray, np.ndarray]:
    """The exact binomial interval, element by element."""
    successes = frames - errors
    low = np.where(errors > 0, betaincinv(np.maximum(errors, 1), successes + 1, _TAIL), 0.0)
    high = np.where(successes > 0, betaincinv(errors + 1, np.maximum(successes, 1), 1 - _TAIL), 1.0)
    return low, high


def weighted_interval(total: Any, squares: Any, frames: Any) -> tuple[np.ndarray, np.ndarray]:
    """The interval of a weighted estimate: that of a Poisson count with its mean and variance.

    Unlike a normal interval, it stays positive and leans upward, as sums of uneven weights do.
    """
    # The floor gives a run of equal weights about the width that Clopper–Pearson gives it.
    spread = np.maximum(squares - total**2 / frames, (2 * total / frames) ** 2)
    count, step = total**2 / spread, spread / total / frames
    return gammaincinv(count, _TAIL) * step, gammaincinv(count + 1, 1 - _TAIL) * step
