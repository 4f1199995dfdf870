"""The trellis of enumerative sphere shaping, at bounded precision.

Entry (n, e) counts the sequences of n amplitudes whose weights sum to at most e. The weight of
amplitude a is (a² − 1)/8, so 1, 3, 5, 7 weigh 0, 1, 3, 6. A count is stored as m · 256^p with a
mantissa m of 48 bits, and is the sum of the counts that follow it, each rounded down to a multiple
of 256^p. Rounding down leaves a few sequences unused, but never gives two indices the same one.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from linksim.kernels.jit import inline, kernel

_MANTISSA_BYTES = 6
_MANTISSA_BITS = 8 * _MANTISSA_BYTES
_MANTISSA_MASK = (1 << _MANTISSA_BITS) - 1


def weights_of(amplitudes: int) -> np.ndarray:
    """The weight of each amplitude."""
    return np.arange(amplitudes).cumsum()


class Trellis:
    """Ranks sequences of up to `length` amplitudes with a weight of up to `budget`.

    Sequences are in lexicographic order. An index is a row of bytes, most significant first.
    """

    def __init__(self, amplitudes: int, length: int, budget: int) -> None:
        self.weights = weights_of(amplitudes)
        self._counts = np.empty((length + 1, budget + 1), np.int64)
        _count(self.weights, self._counts)

    def whole_bits(self, length: int) -> np.ndarray:
        """⌊log₂⌋ of the number of sequences, for each budget."""
        counts = self._counts[length]
        return np.frexp(counts & _MANTISSA_MASK)[1] - 1 + 8 * (counts >> _MANTISSA_BITS)

    def share(self, lengths: np.ndarray, budgets: np.ndarray, bits: int) -> np.ndarray:
        """The number of sequences over 2^bits; 0 where a length or a budget is negative."""
        counts = self._counts[np.maximum(lengths, 0), np.maximum(budgets, 0)]
        mantissas = (counts & _MANTISSA_MASK) * ((lengths >= 0) & (budgets >= 0))
        return np.ldexp(mantissas.astype(float), 8 * (counts >> _MANTISSA_BITS) - bits)

    def index_bytes(self, length: int, budget: int) -> int:
        """The size of an index."""
        return int(self._counts[length, budget] >> _MANTISSA_BITS) + _MANTISSA_BYTES

    def sequences(self, indices: np.ndarray, length: int, budget: int) -> np.ndarray:
        """Indices (frames, index_bytes), each below the count, to sequences (frames, length)."""
        sequences = np.empty((len(indices), length), np.uint8)
        _unrank(self._counts, self.weights, budget, indices, sequences)
        return sequences

    def index(self, sequence: np.ndarray, budget: int) -> np.ndarray:
        """The inverse of `sequences`, for one uint8 sequence that keeps to the budget."""
        digits = np.zeros(self.index_bytes(sequence.size, budget), np.int64)
        _rank(self._counts, self.weights, budget, sequence, digits)
        return digits.astype(np.uint8)


@lru_cache(maxsize=12)
def shared_trellis(amplitudes: int, length: int, budget: int) -> Trellis:
    """An entry does not depend on the size of the trellis, so many codebooks can use one."""
    return Trellis(amplitudes, length, budget)


@inline
def _in_units(count: Any, exponent: Any) -> Any:
    """A count in units of 256^exponent, rounded down."""
    return (count & _MANTISSA_MASK) >> min(8 * (exponent - (count >> _MANTISSA_BITS)), 63)


@kernel
def _count(weights: Any, counts: Any) -> None:
    for budget in range(counts.shape[1]):
        counts[0, budget] = 1
    for length in range(1, counts.shape[0]):
        shorter, affordable = counts[length - 1], 0
        for budget in range(counts.shape[1]):
            if affordable < weights.size and weights[affordable] <= budget:
                affordable += 1
            exponent = 0
            for symbol in range(affordable):
                exponent = max(exponent, shorter[budget - weights[symbol]] >> _MANTISSA_BITS)
            while True:
                total = 0
                for symbol in range(affordable):
                    total += _in_units(shorter[budget - weights[symbol]], exponent)
                if total <= _MANTISSA_MASK:
                    break
                exponent += 1
            counts[length, budget] = exponent << _MANTISSA_BITS | total


@kernel
def _unrank(counts: Any, weights: Any, budget: Any, indices: Any, sequences: Any) -> None:
    """Subtractions touch only the leading bytes of an index, which `head` holds."""
    length, size = sequences.shape[1], indices.shape[1]
    for frame in range(len(indices)):
        left, head, read, count = budget, 0, 0, counts[length, budget]
        for position in range(length):
            exponent = count >> _MANTISSA_BITS
            while read < size - exponent:
                head, read = head << 8 | indices[frame, read], read + 1
            symbol, row = 0, np.uint64(length - 1 - position)
            while True:
                count = counts[row, np.uint64(left - weights[symbol])]
                if head < _in_units(count, exponent):
                    break
                head, symbol = head - _in_units(count, exponent), symbol + 1
            sequences[frame, position] = symbol
            left -= weights[symbol]


@kernel
def _rank(counts: Any, weights: Any, budget: Any, sequence: Any, digits: Any) -> None:
    for position in range(sequence.size):
        rest = sequence.size - 1 - position
        exponent = counts[rest + 1, budget] >> _MANTISSA_BITS
        for smaller in range(sequence[position]):
            passed = _in_units(counts[rest, budget - weights[smaller]], exponent)
            digits[digits.size - 1 - exponent] += passed
        budget -= weights[sequence[position]]
    for place in range(digits.size - 1, 0, -1):
        digits[place - 1] += digits[place] >> 8
        digits[place] &= 0xFF
