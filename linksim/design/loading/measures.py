"""The loss of a stream, which a loading minimises, in bits for each real dimension."""

from collections.abc import Callable

import numpy as np

from linksim.design.loading.levels import Uncertainty

Measure = Callable[[Uncertainty], np.ndarray]

# Fitted to the decoding thresholds of several codes by `benchmarks/adaptive.py gap`.
PAS_SOFTNESS_COST = 0.2


def symbol_loss(left: Uncertainty) -> np.ndarray:
    """What the mutual information lacks of H(X)."""
    return left.symbol


def bitwise_loss(left: Uncertainty) -> np.ndarray:
    """What the BMD rate lacks of H(X)."""
    return left.levels.sum(axis=1)


def pas_load(left: Uncertainty) -> np.ndarray:
    """`bitwise_loss`, plus the part of a code's gap to the BMD rate that depends on the loading.

    With uniform input that gap is the same number of bits for every loading. Under PAS it grows
    with the *softness* of the bits: a decoder copes better with some sure and some erased bits
    than with the same uncertainty spread over all of them.
    """
    softness = left.bhattacharyya - left.levels
    return (left.levels + PAS_SOFTNESS_COST * softness).sum(axis=1)
