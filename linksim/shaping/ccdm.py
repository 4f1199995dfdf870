"""The constant composition distribution matcher, by arithmetic coding at fixed precision.

The data bits are a point in [0, 1), and each symbol narrows an interval around it in proportion
to the symbols still to be placed. Widths are rounded up, so the intervals cover every point;
`k` allows for that rounding, so that no final interval holds two points.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from linksim.kernels.jit import inline, kernel
from linksim.kernels.simd import wide_product
from linksim.shaping.arguments import checked_bits, checked_pmf, checked_sequence
from linksim.shaping.distributions import composition
from linksim.support.errors import InputError, whole_number

MAX_LENGTH = 1 << 20

# The interval's width stays between 2^47 and 2^63, and gains one byte pair at a time.
_MIN_WIDTH = np.uint64(1 << 47)
_FIRST_WORDS = 3
_WORD = np.uint64(16)


class CCDM:
    """An invertible map from `k` bits to sequences with exactly the given symbol counts.

    This is the constant composition distribution matcher of Schulte and Böcherer.

    Attributes:
        composition: How often each symbol 0, 1, … occurs; zeros are allowed.
        length: The sum of the counts, at most 2^20.
        k: ⌊log₂ of the number of such sequences⌋, or one less.
        pmf: composition / length.

    >>> matcher = CCDM([3, 2, 1])
    >>> matcher.k, matcher.decode(matcher.encode([1, 0, 0, 1, 1])).tolist()
    (5, [1, 0, 0, 1, 1])
    """

    batched = True

    def __init__(self, composition: ArrayLike) -> None:
        counts = np.asarray(composition)
        if counts.ndim != 1 or counts.dtype.kind not in "iu" or (counts < 0).any():
            raise InputError(f"a composition is a list of counts ≥ 0, not {composition!r}")
        self.length = sum(counts.tolist())
        if not (1 <= self.length <= MAX_LENGTH and counts.size <= 256):
            raise InputError(
                f"a composition has at most 256 counts that sum to between 1 and {MAX_LENGTH}, "
                f"not {counts.size} that sum to {self.length}"
            )
        self.composition = counts.astype(np.uint64)
        self.pmf = counts / self.length
        nats = math.lgamma(self.length + 1) - sum(math.lgamma(c + 1) for c in counts.tolist())
        # With r symbols left, rounding widens the interval by a factor under 1 + 2r/2^47.
        rounding = self.length * (self.length + 1) / float(_MIN_WIDTH) + 1e-7
        self.k = max(math.floor((nats - rounding) / math.log(2)), 0)

    def encode(self, bits: ArrayLike) -> np.ndarray:
        """Bits (..., k) to uint8 symbols (..., length)."""
        data = checked_bits(bits, self.k)
        frames = math.prod(data.shape[:-1])
        packed = np.zeros((frames, 2 * self._words), np.uint8)
        packed[:, : -(-self.k // 8)] = np.packbits(data.reshape(frames, self.k), axis=1)
        symbols, reciprocals = np.empty((frames, self.length), np.uint8), _reciprocals(self.length)
        for words, row in zip(packed.view(">u2").astype(np.uint64), symbols, strict=True):
            _match(words, self.composition.copy(), reciprocals, row)
        return symbols.reshape(*data.shape[:-1], self.length)

    def decode(self, amplitudes: ArrayLike) -> np.ndarray | None:
        """Symbols (length,) back to bits (k,), or None if `encode` never gives that sequence."""
        symbols = checked_sequence(amplitudes, self.length)
        if any(np.count_nonzero(symbols == s) != c for s, c in enumerate(self.composition)):
            return None
        words = np.zeros(self._words, np.uint64)
        _locate(symbols.astype(np.uint8), self.composition.copy(), _reciprocals(self.length), words)
        # The only point that can lie in the interval is its start, rounded up to k bits.
        start = int.from_bytes(words.astype(">u2").tobytes())
        spare = 16 * self._words - self.k
        point = -(-start >> spare)
        if point >> self.k:
            return None
        packed = np.frombuffer((point << spare).to_bytes(2 * self._words), np.uint8)
        bits = np.unpackbits(packed)[: self.k]
        return bits if np.array_equal(self.encode(bits), symbols) else None

    @property
    def _words(self) -> int:
        return self.k // 16 + _FIRST_WORDS + 4


@dataclass(frozen=True)
class ConstantComposition:
    """The matcher "ccdm": `CCDM` with the composition of least divergence.

    >>> book = ConstantComposition().codebook(np.array([0.75, 0.25]), length=100)
    >>> book.k, book.composition.tolist()
    (77, [75, 25])
    """

    def codebook(self, pmf: np.ndarray, length: int) -> CCDM:
        """The matcher for `length` amplitudes that follow `pmf`."""
        return _codebook(tuple(checked_pmf(pmf).tolist()), whole_number("length", length, 1, 2**31))


@lru_cache(maxsize=4096)
def _codebook(pmf: tuple[float, ...], length: int) -> CCDM:
    """A design that chooses from a ladder of pmfs asks for the same ones again and again."""
    return CCDM(composition(pmf, length))


@lru_cache(maxsize=8)
def _reciprocals(length: int) -> np.ndarray:
    """2^64/r for the r = length, …, 1 symbols left: a division would double a symbol's cost."""
    return np.uint64(2**64 - 1) // np.arange(length, 0, -1, dtype=np.uint64)


@inline
def _share(width: np.uint64, reciprocal: np.uint64) -> np.uint64:
    """The width that each remaining symbol gets: at least width/r, and at most 2 more."""
    return wide_product(width, reciprocal)[0] + np.uint64(2)


@kernel
def _match(
    words: np.ndarray, counts: np.ndarray, reciprocals: np.ndarray, symbols: np.ndarray
) -> None:
    width, offset, read = np.uint64(1), np.uint64(0), 0
    zeros, left = counts[0], np.uint64(symbols.size)
    for position in range(symbols.size):
        while width < _MIN_WIDTH:
            width, offset, read = width << _WORD, offset << _WORD | words[read], read + 1
        share = _share(width, reciprocals[position])
        # The symbols are unpredictable, so both forms choose by arithmetic, not by a branch.
        if counts.size == 2:
            split = share * zeros
            symbol = np.uint64(offset >= split)
            chosen = np.uint64(0) - symbol
            width = split ^ (split ^ share * (left - zeros)) & chosen
            offset = min(offset, offset - split)  # the difference wraps if it is negative
            zeros, left = zeros + symbol - np.uint64(1), left - np.uint64(1)
        else:
            symbol = edge = start = np.uint64(0)
            for candidate in range(counts.size - 1):
                edge += share * counts[candidate]
                passed = np.uint64(offset >= edge)
                symbol, start = symbol + passed, max(start, edge * passed)
            offset, width = offset - start, share * counts[symbol]
            counts[symbol] -= np.uint64(1)
        symbols[position] = symbol


@kernel
def _locate(
    symbols: np.ndarray, counts: np.ndarray, reciprocals: np.ndarray, words: np.ndarray
) -> None:
    """Write the start of the sequence's interval, as 16-bit words."""
    width, last, mask = np.uint64(1), -1, np.uint64(0xFFFF)
    for position in range(symbols.size):
        while width < _MIN_WIDTH:
            width, last = width << _WORD, last + 1
        share, symbol = _share(width, reciprocals[position]), symbols[position]
        carry, word = share * counts[:symbol].sum(), last
        while carry and word >= 0:
            carry += words[word]
            words[word], carry, word = carry & mask, carry >> _WORD, word - 1
        width = share * counts[symbol]
        counts[symbol] -= np.uint64(1)
