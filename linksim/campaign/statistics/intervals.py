"""The 95% intervals of error rates."""

from typing import Any

import numpy as np
from scipy.special import betaincinv, gammaincinv

_TAIL = 0.025


def clopper_pearson(errors: Any, frames: Any) -> tuple[np.ndarray, np.ndarray]:
    """The exact binomial interval, element by element."""
    successes = frames - errors
    low = np.where(errors > 0, betaincinv(np.maximum(errors, 1), successes + 1, _TAIL), 0.0)
    high = np.where(successes > 0, betaincinv(errors + 1, np.maximum(successes, 1), 1 - _TAIL), 1.0)
    return low, high


def weighted_interval(total: Any, squares: Any, frames: Any) -> tuple[np.ndarray, np.ndarray]:
    """The interval of a mean over frames: that of a Poisson count with its mean and variance.

    Unlike a normal interval, it stays positive and leans upward, as sums of uneven terms do.
    """
    # The floor gives a run of equal weights about the width that Clopper–Pearson gives it.
    spread = np.maximum(squares - total**2 / frames, (2 * total / frames) ** 2)
    count, step = total**2 / spread, spread / total / frames
    return gammaincinv(count, _TAIL) * step, gammaincinv(count + 1, 1 - _TAIL) * step
