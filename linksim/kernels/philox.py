"""The random streams of many frames in one call.

Philox4x64-10 (Salmon et al., 2011) is counter-based, so each frame gets the very numbers that
`numpy.random.Philox` gives from the counter (0, 0, purpose, index).
"""

import math
from functools import cache

import numpy as np

from linksim.kernels.jit import inline, kernel, kernel_array
from linksim.kernels.simd import wide_product

_MULTIPLIERS = np.uint64(0xD2E7470EE14C6C93), np.uint64(0xCA5A826395121157)
_KEY_STEPS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBB67AE8584CAA73B)
_ROUNDS = 10

# The ziggurat of Marsaglia and Tsang (2000), with 256 layers of equal area.
_LAYERS = 256
_TAIL = 3.6541528853610088
_MANTISSA = 2.0**52


def raw_words(key: np.ndarray, purpose: int, indices: np.ndarray, count: int) -> np.ndarray:
    """The first `count` uint64 words of each frame's stream, (frames, count)."""
    if key.shape != (2,) or indices.ndim != 1:
        raise ValueError(f"expected a key (2,) and indices (frames,), not {key} and {indices}")
    words = np.empty((len(indices), -(-count // 4) * 4), np.uint64)
    _fill(kernel_array(key, np.uint64), int(purpose), kernel_array(indices, np.uint64), words)
    return words[:, :count]


def normals(key: np.ndarray, purpose: int, indices: np.ndarray, count: int) -> np.ndarray:
    """Standard normals (frames, count): those of `Generator.standard_normal`, up to rounding."""
    values, spare = np.empty((len(indices), count)), count // 32 + 12
    # About 1 draw in 70 needs further words, so a frame can run out; it is then drawn again.
    while True:
        words = raw_words(key, purpose, indices, (count + spare) // 4 * 4)
        if _ziggurat(words, *_layers(), values):
            return values
        spare *= 2


@cache
def _layers() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each layer's width, the part of it that lies wholly under the density, and its height."""

    def density(x: float) -> float:
        return math.exp(-x * x / 2)

    area = _TAIL * density(_TAIL) + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    for _ in range(_LAYERS - 2):
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + density(edges[-1]))))
    widths = np.array([area / density(_TAIL), *reversed(edges)])
    inner = np.array([_TAIL, 0, *widths[1:-1]]) / widths
    heights = np.array([1, *map(density, widths[1:])])
    return widths / _MANTISSA, (inner * _MANTISSA).astype(np.int64), heights


@inline
def _round(counter: tuple, low_key: np.uint64, high_key: np.uint64) -> tuple:
    a, b, c, d = counter
    of_a, of_c = wide_product(_MULTIPLIERS[0], a), wide_product(_MULTIPLIERS[1], c)
    return of_c[0] ^ b ^ low_key, of_c[1], of_a[0] ^ d ^ high_key, of_a[1]


@kernel
def _fill(key: np.ndarray, purpose: int, indices: np.ndarray, words: np.ndarray) -> None:
    """Two blocks at a time, since each round waits for the products of the one before it."""
    blocks, zero, use = words.shape[1] // 4, np.uint64(0), np.uint64(purpose)
    for frame in range(len(indices)):
        row = words[frame]
        for block in range(0, blocks, 2):
            other = min(block + 1, blocks - 1)
            first = np.uint64(block + 1), zero, use, indices[frame]
            second = np.uint64(other + 1), zero, use, indices[frame]
            low_key, high_key = key[0], key[1]
            for _ in range(_ROUNDS):
                first, second = _round(first, low_key, high_key), _round(second, low_key, high_key)
                low_key, high_key = low_key + _KEY_STEPS[0], high_key + _KEY_STEPS[1]
            for word in range(4):
                row[np.uint64(4 * block + word)] = first[word]
                row[np.uint64(4 * other + word)] = second[word]


@inline
def _uniform(word: np.uint64) -> float:
    return np.int64(word >> np.uint64(11)) * 2.0**-53


@inline
def _tail(row: np.ndarray, at: int) -> tuple[float, int]:
    """A value beyond the last layer, and the next unused word; NaN if the words run out."""
    while at + 2 <= len(row):
        excess = -math.log1p(-_uniform(row[at])) / _TAIL
        height = -math.log1p(-_uniform(row[at + 1]))
        at += 2
        if 2 * height > excess * excess:
            return _TAIL + excess, at
    return math.nan, at


@kernel
def _ziggurat(
    words: np.ndarray,
    widths: np.ndarray,
    inner: np.ndarray,
    heights: np.ndarray,
    values: np.ndarray,
) -> bool:
    for frame in range(len(words)):
        row, result, at, done = words[frame], values[frame], 0, 0
        while done < len(result):
            if at + 2 > len(row):
                return False
            word, at = row[np.uint64(at)], at + 1
            layer = word & np.uint64(0xFF)
            magnitude = np.int64(word >> np.uint64(9) & np.uint64(2**52 - 1))
            x = magnitude * (1 - np.int64(word >> np.uint64(7) & np.uint64(2))) * widths[layer]
            if magnitude >= inner[layer]:
                if layer == 0:
                    x, at = _tail(row, at)
                    if math.isnan(x):
                        return False
                    x = -x if magnitude >> 8 & 1 else x
                else:
                    low, high = heights[layer], heights[np.int64(layer) - 1]
                    height, at = low + (high - low) * _uniform(row[at]), at + 1
                    if height >= math.exp(-x * x / 2):
                        continue
            result[np.uint64(done)], done = x, done + 1
    return True
