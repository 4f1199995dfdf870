"""Words packed into uint32, first bit lowest, and the polar transform on them."""

import numpy as np

from linksim.kernels.jit import kernel, kernel_array
from linksim.kernels.simd import load, load_first, store, where
from linksim.kernels.simd.across import from_bits, to_bits

WORD_BITS = 32
_LANES, _FRAMES = 8, 32
# For each distance, the positions whose bit of that value is 0.
_FIRST_HALVES = (0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF)


def packed_length(n: int) -> int:
    """How many uint32 hold n bits."""
    return -(-n // WORD_BITS)


def runs_of(positions: np.ndarray) -> np.ndarray:
    """Rising positions as runs within one word: rows of the first index, its position, a length."""
    firsts = np.flatnonzero((np.diff(positions, prepend=-2) != 1) | (positions % WORD_BITS == 0))
    lengths = np.diff(firsts, append=len(positions))
    return np.stack([firsts, positions[firsts], lengths], axis=1).astype(np.int64)


def insert(bits: np.ndarray, runs: np.ndarray, n: int) -> np.ndarray:
    """Packed words of n bits, with `bits` (frames, count) at the runs and zeros elsewhere."""
    words = np.zeros((len(bits), packed_length(n)), np.uint32)
    _insert(kernel_array(bits, np.uint8), runs, words)
    return words


def extract(words: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """The inverse of `insert`."""
    count = int(runs[-1, 0] + runs[-1, 2])
    flat = np.empty(len(words) * count + WORD_BITS, np.uint8)
    _extract(kernel_array(words, np.uint32), runs, flat, count)
    return flat[:-WORD_BITS].reshape(len(words), count)


def transform(words: np.ndarray) -> np.ndarray:
    """u·F⊗…⊗F with F = [[1, 0], [1, 1]], for packed words. It is its own inverse."""
    result = np.array(words, np.uint32, order="C")
    _transform(result.reshape(-1), result.shape[1])
    return result


@kernel
def _insert(bits: np.ndarray, runs: np.ndarray, words: np.ndarray) -> None:
    """A few frames at a time stay in the nearest cache, and share the work on each run."""
    frames, count = bits.shape
    for start in range(0, frames, _FRAMES):
        for run in range(len(runs)):
            first, position, mask = runs[run, 0], runs[run, 1], (1 << runs[run, 2]) - 1
            for frame in range(start, min(start + _FRAMES, frames)):
                at = frame * count + first
                found = to_bits(load_first(bits, at, WORD_BITS, bits.size - at) != 0) & mask
                words[np.uint64(frame), np.uint64(position >> 5)] |= found << (position & 31)


@kernel
def _extract(words: np.ndarray, runs: np.ndarray, bits: np.ndarray, count: int) -> None:
    """Each run writes a whole vector, whose end the next one overwrites."""
    for frame in range(len(words)):
        for run in range(len(runs)):
            word = np.int64(words[frame, np.uint64(runs[run, 1] >> 5)])
            store(bits, frame * count + runs[run, 0], from_bits(word >> (runs[run, 1] & 31)))


@kernel
def _transform(words: np.ndarray, length: int) -> None:
    for index in range(len(words)):
        word = words[index]
        for stage in range(5):
            word = np.uint32(word ^ word >> (1 << stage) & _FIRST_HALVES[stage])
        words[index] = word
    half, lanes = 1, np.arange(_LANES).astype(np.uint32)
    while half < length:
        done = max(len(words) - half, 0) // _LANES * _LANES
        for first in range(0, done, _LANES):
            is_left = load(lanes, 0, _LANES) + first & half == 0
            right = where(is_left, load(words, first + half, _LANES), 0)
            store(words, first, load(words, first, _LANES) ^ right)
        for index in range(done, len(words)):
            if not index & half:
                words[index] ^= words[index + half]
        half *= 2
