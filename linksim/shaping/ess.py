"""Enumerative sphere shaping: the data bits count through the sequences of low energy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from linksim.shaping.arguments import checked_bits, checked_pmf, checked_sequence
from linksim.shaping.distributions import entropy
from linksim.shaping.trellis import Trellis, shared_trellis, weights_of
from linksim.support.errors import InputError, whole_number
from linksim.support.options import settle

_MAX_LENGTH = 4096
_DEFAULT_BLOCK = 1024
# Entries of a trellis, of 8 bytes each.
_MAX_ENTRIES = 1 << 25
_DEFAULT_ENTRIES = 1 << 22
_LENGTHS_IN_A_TRELLIS = 8


class ESS:
    """An invertible map from `k` bits to sequences inside the smallest sphere that holds 2^k.

    The bits, read as a number, are the sequence's place in lexicographic order (enumerative
    sphere shaping, after Willems and Wuijts; at bounded precision, after Gültekin and others).

    Args:
        amplitudes: How many amplitudes 1, 3, 5, … there are: 4 for 8-ASK or 64-QAM.
        length: The amplitudes in a sequence.
        k: The data bits.

    Attributes:
        max_energy: The sum of the squared amplitudes of a sequence is at most this.

    >>> matcher = ESS(amplitudes=4, length=4, k=4)
    >>> matcher.max_energy, (2 * matcher.encode([1, 1, 0, 1]) + 1).tolist()
    (28, [3, 1, 3, 1])
    """

    batched = True

    def __init__(self, amplitudes: int, length: int, k: int) -> None:
        self.amplitudes = whole_number("amplitudes", amplitudes, 1, 256)
        longest = _longest(self.amplitudes, _MAX_ENTRIES)
        self.length = whole_number(f"with {amplitudes} amplitudes, length", length, 1, longest)
        self.k = whole_number("k", k, 0, _most_bits(self.amplitudes, self.length))
        # Half of all sequences lie below the mean weight; only the last bit needs the others.
        weights = weights_of(self.amplitudes)
        rows = -(-self.length // _LENGTHS_IN_A_TRELLIS) * _LENGTHS_IN_A_TRELLIS
        is_full = self.k > self.length * math.log2(self.amplitudes) - 1
        widest = rows * weights[-1] if is_full else math.ceil(rows * weights.mean()) + weights[-1]
        self._trellis_size = self.amplitudes, rows, int(widest)
        self._budget = int(np.flatnonzero(self._trellis.whole_bits(self.length) >= self.k)[0])
        self.max_energy = self.length + 8 * self._budget

    def __repr__(self) -> str:
        return f"ESS(amplitudes={self.amplitudes}, length={self.length}, k={self.k})"

    @cached_property
    def pmf(self) -> np.ndarray:
        """How often each amplitude occurs in the 2^k sequences that are used, not in the sphere."""
        # Every other sequence leaves the last one at some position, for a smaller amplitude, and
        # goes on freely from there. The free positions are all alike, so one stands for them all.
        last, trellis = self.encode(np.ones(self.k, np.uint8)), self._trellis
        weights, chosen = trellis.weights, np.eye(self.amplitudes)[last]
        budgets = self._budget - (weights[last].cumsum() - weights[last])
        is_smaller = np.arange(self.amplitudes) < last[:, None]
        budgets = np.where(is_smaller, budgets[:, None] - weights, -1)
        free = np.arange(self.length)[::-1, None]
        leaving = trellis.share(free, budgets, self.k)
        in_a_free_position = trellis.share(
            free[..., None] - 1, budgets[..., None] - weights, self.k
        )
        counts = (
            math.ldexp(1, -self.k) * chosen.sum(axis=0)
            + leaving.sum(axis=1) @ (chosen.cumsum(axis=0) - chosen)
            + leaving.sum(axis=0)
            + (free * in_a_free_position.sum(axis=1)).sum(axis=0)
        )
        return counts / counts.sum()

    def encode(self, bits: ArrayLike) -> np.ndarray:
        """Bits (..., k) to uint8 indices (..., length), where i stands for amplitude 2i + 1."""
        data, trellis = checked_bits(bits, self.k), self._trellis
        frames, size = math.prod(data.shape[:-1]), trellis.index_bytes(self.length, self._budget)
        padded = np.zeros((frames, 8 * size), np.uint8)
        padded[:, 8 * size - self.k :] = data.reshape(frames, self.k)
        sequences = trellis.sequences(np.packbits(padded, axis=1), self.length, self._budget)
        return sequences.reshape(*data.shape[:-1], self.length)

    def decode(self, amplitudes: ArrayLike) -> np.ndarray | None:
        """Indices (length,) back to bits (k,), or None if `encode` never gives that sequence."""
        given, trellis = checked_sequence(amplitudes, self.length), self._trellis
        if not 0 <= given.min() <= given.max() < self.amplitudes:
            return None
        sequence = given.astype(np.uint8)
        if trellis.weights.take(sequence).sum() > self._budget:
            return None
        index = np.unpackbits(trellis.index(sequence, self._budget))
        bits = index[index.size - self.k :]
        return bits if np.array_equal(self.encode(bits), given) else None

    @property
    def _trellis(self) -> Trellis:
        return shared_trellis(*self._trellis_size)


class _Blocks:
    """A codebook made of several spheres in a row, with a pmf over `amplitudes` amplitudes."""

    batched = True

    def __init__(self, spheres: Sequence[ESS], amplitudes: int) -> None:
        self._spheres = spheres
        self._bit_ends = np.cumsum([sphere.k for sphere in spheres])
        self._ends = np.cumsum([sphere.length for sphere in spheres])
        self.k, self.length = int(self._bit_ends[-1]), int(self._ends[-1])
        used = sum(sphere.length * sphere.pmf for sphere in spheres) / self.length
        self.pmf = np.pad(used, (0, amplitudes - spheres[0].amplitudes))

    def encode(self, bits: ArrayLike) -> np.ndarray:
        if len(self._spheres) == 1:
            return self._spheres[0].encode(bits)
        parts = np.split(checked_bits(bits, self.k), self._bit_ends[:-1], axis=-1)
        return np.concatenate(list(map(ESS.encode, self._spheres, parts)), axis=-1)

    def decode(self, amplitudes: ArrayLike) -> np.ndarray | None:
        if len(self._spheres) == 1:
            return self._spheres[0].decode(amplitudes)
        parts = np.split(checked_sequence(amplitudes, self.length), self._ends[:-1])
        found = [bits for bits in map(ESS.decode, self._spheres, parts) if bits is not None]
        return np.concatenate(found) if len(found) == len(parts) else None


@dataclass(frozen=True)
class SphereShaping:
    """The matcher "ess". It follows the entropy of a pmf, and its largest possible amplitude.

    Args:
        block_length: The most amplitudes in one sphere. A longer sequence is cut into blocks of
            nearly equal length. By default 1024, or less from 64-QAM on, to save memory.

    >>> book = SphereShaping().codebook(np.array([0.5, 0.3, 0.15, 0.05]), length=216)
    >>> book.k, book.pmf.round(2).tolist()
    (356, [0.47, 0.33, 0.15, 0.05])
    """

    block_length: int | None = None

    def __post_init__(self) -> None:
        if self.block_length is not None:
            settle(
                self, block_length=whole_number("block_length", self.block_length, 1, _MAX_LENGTH)
            )

    def codebook(self, pmf: ArrayLike, length: int) -> _Blocks:
        """The codebook of `length` amplitudes that carries length · H(pmf) bits, rounded up."""
        probs, length = checked_pmf(pmf), whole_number("length", length, 1, 2**31)
        amplitudes = int(np.flatnonzero(probs)[-1]) + 1
        blocks = -(-length // self._longest_block(amplitudes, length))
        ends = np.arange(blocks + 1) * length // blocks
        bit_ends = np.ceil(ends * entropy(probs) - 1e-6).astype(int)
        spheres = [
            _sphere(amplitudes, size, min(bits, _most_bits(amplitudes, size)))
            for size, bits in zip(np.diff(ends).tolist(), np.diff(bit_ends).tolist(), strict=True)
        ]
        return _Blocks(spheres, probs.size)

    def _longest_block(self, amplitudes: int, length: int) -> int:
        if self.block_length is None:
            return min(_DEFAULT_BLOCK, _longest(amplitudes, _DEFAULT_ENTRIES))
        if min(self.block_length, length) > (longest := _longest(amplitudes, _MAX_ENTRIES)):
            raise InputError(
                f"with {amplitudes} amplitudes, block_length can be at most {longest}, "
                f"not {self.block_length}"
            )
        return self.block_length


_sphere = lru_cache(maxsize=4096)(ESS)


def _longest(amplitudes: int, entries: int) -> int:
    """The longest sequences whose whole trellis has about so many entries."""
    return min(math.isqrt(entries // max(int(weights_of(amplitudes)[-1]), 1)), _MAX_LENGTH)


def _most_bits(amplitudes: int, length: int) -> int:
    return (amplitudes**length).bit_length() - 1
