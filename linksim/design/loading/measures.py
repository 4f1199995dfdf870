"""The loss of a stream, which a loading minimises, in bits for each real dimension."""

from collections.abc import Callable

import numpy as np

from linksim.design.loading.levels import Uncertainty

Measure = Callable[[Uncertainty], np.ndarray]

_SOFTNESS_COST = 0.25


def symbol_loss(left: Uncertainty) -> np.ndarray:
    """What the mutual information lacks of H(X)."""
    return left.symbol


def bitwise_loss(left: Uncertainty) -> np.ndarray:
    """What the BMD rate lacks of H(X)."""
    return left.levels.sum(axis=1)


def decoder_load(left: Uncertainty) -> np.ndarray:
    """What the BMD rate lacks of H(X), plus a code's gap to that rate."""
    return (left.levels + _SOFTNESS_COST * (left.bhattacharyya - left.levels)).sum(axis=1)
