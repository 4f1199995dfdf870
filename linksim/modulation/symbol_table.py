"""A constellation in the form that kernels read, and the steps from label metrics to LLRs."""

from typing import Any, NamedTuple

import numpy as np

from linksim.kernels import simd
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step
from linksim.support.limits import MAX_LLR

# This keeps sums of log-priors finite in float32.
LOG_OF_ZERO = -1e35


class SymbolTable(NamedTuple):
    """A symbol is one or two independent parts, and a part has one or two real axes.

    Square QAM has two parts of one axis each, which share their table. BPSK has one such part.
    Any other constellation has one part with two axes, I and Q.

    Attributes:
        values: (streams, axes, labels) float32, the coordinates of each label of a part.
        log_probs: (streams, labels) float32.
        parts: The parts of a symbol.
        levels: The bits of a part.
    """

    values: np.ndarray
    log_probs: np.ndarray
    parts: int
    levels: int


def symbol_table(points: np.ndarray, probs: np.ndarray, parts: int) -> SymbolTable:
    """The table of real or complex `points` with their `probs`, both (streams, labels)."""
    axes = np.stack([points.real, points.imag], 1) if points.dtype.kind == "c" else points[:, None]
    logs = np.log(probs, out=np.full(probs.shape, LOG_OF_ZERO), where=probs > 0)
    levels = points.shape[1].bit_length() - 1
    return SymbolTable(axes.astype(np.float32, "C"), logs.astype(np.float32, "C"), parts, levels)


@step
def exponentiate(metrics: np.ndarray, size: int, best: Any) -> None:
    """Turn `size` vectors of log-weights, whose largest is `best`, into weights of at most 1."""
    for label in range(size):
        simd.store(
            metrics, label * LANES, simd.exp(simd.load(metrics, label * LANES, LANES) - best)
        )


@step
def combine(total: Any, term: Any, exact: bool) -> Any:
    """The sum of two weights, or for max-log the larger one."""
    return total + term if exact else simd.maximum(total, term)


@step
def saturated(llr: Any) -> Any:
    """LLRs held within ±MAX_LLR."""
    return simd.maximum(simd.minimum(llr, MAX_LLR), -MAX_LLR)


@step
def take_last_bit(weights: np.ndarray, first: int, level: int, exact: bool) -> Any:
    """The LLR of bit `level`, from the weights of the labels that end in it.

    These are 2^(level + 1) vectors from vector `first` on. They are left summed over the bit, and
    so are ready for the level before it.
    """
    zero = one = simd.splat(np.float32(1e-34), LANES)
    for pair in range(1 << level):
        even = simd.load(weights, (first + 2 * pair) * LANES, LANES)
        odd = simd.load(weights, (first + 2 * pair + 1) * LANES, LANES)
        simd.store(weights, (first + pair) * LANES, combine(even, odd, exact))
        zero, one = combine(zero, even, exact), combine(one, odd, exact)
    return saturated(simd.log(zero / one))
