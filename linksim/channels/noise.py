"""Complex white Gaussian noise, sixteen samples at a time."""

import math
from typing import Any

import numpy as np

from linksim.kernels import simd
from linksim.kernels.jit import inline, kernel, kernel_array
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.support.errors import real_number
from linksim.support.randomness import random_words

SEED_WORDS = 2 * LANES


def add_noise(signal: np.ndarray, noise_var: float, rng: np.random.Generator) -> np.ndarray:
    """`signal` plus CN(0, noise_var) on every entry, as complex64 of the same shape.

    Box–Muller on xoshiro128++ generators seeded from `rng`. The magnitude comes from 31 random
    bits, so the tail beyond a probability of 2e-10 (6.7 standard deviations) is missing.

    >>> import numpy as np
    >>> noise = add_noise(np.zeros(100_000), noise_var=0.5, rng=np.random.default_rng(1))
    >>> round(float(noise.var()), 1)
    0.5
    """
    noisy = np.array(signal, np.complex64, order="C")
    seeds = random_words(rng, SEED_WORDS)[None]
    add_noise_to_frames(noisy[None], real_number("noise_var", noise_var, 0, 1e60), seeds)
    return noisy


def add_noise_to_frames(signal: np.ndarray, noise_var: float, seeds: np.ndarray) -> None:
    """`add_noise` in place on complex64 (frames, ...), from uint64 seeds (frames, SEED_WORDS).

    A copy would push the decoder out of the cache.
    """
    if signal.dtype != np.complex64 or not signal.flags.c_contiguous:
        raise ValueError("expected a contiguous complex64 signal")
    if seeds.shape != (len(signal), SEED_WORDS):
        raise ValueError(f"expected seeds {len(signal), SEED_WORDS}, not {seeds.shape}")
    states = kernel_array(seeds, np.uint64).ravel().view(np.uint32)
    _add_noise(signal.ravel().view(np.float32), len(signal), math.sqrt(noise_var), states)


def gaussian_matrices(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Double-precision CN(0, 1) entries, for channel matrices, whose tails matter."""
    return rng.normal(scale=math.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def complex_gaussians(normals: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Standard normals (frames, 2·entries) as CN(0, 1) entries (frames, *shape)."""
    return (normals * math.sqrt(0.5)).view(complex).reshape(len(normals), *shape)


@inline
def _xoshiro(state: tuple) -> tuple:
    a, b, c, d = state
    total = a + d
    output = (total << 7 | total >> 25) + a
    c, d = c ^ a, d ^ b
    return output, (a ^ d, b ^ c, c ^ b << 9, d << 11 | d >> 21)


@inline
def _box_muller(radial: Any, angular: Any, deviation: float) -> tuple:
    """Real and imaginary parts from two vectors of random words."""
    whole = simd.convert(simd.bitcast(radial >> 1, np.int32), np.float32)
    uniform = simd.fma(whole, 2.0**-31, 2.0**-32)
    radius = simd.sqrt(simd.maximum(0 - simd.log(uniform), 0)) * deviation
    # An angle in the right half plane, where Taylor series converge fast; the spare bit of
    # `radial` mirrors it into the left one.
    angle = simd.convert(simd.bitcast(angular, np.int32), np.float32) * (math.pi / 2**32)
    square = angle * angle
    sine = simd.fma(simd.fma(square, -1 / 39916800, 1 / 362880), square, -1 / 5040)
    sine = simd.fma(simd.fma(simd.fma(sine, square, 1 / 120), square, -1 / 6), square, 1)
    cosine = simd.fma(simd.fma(square, -1 / 3628800, 1 / 40320), square, -1 / 720)
    cosine = simd.fma(simd.fma(simd.fma(cosine, square, 1 / 24), square, -1 / 2), square, 1)
    cosine = simd.bitcast(simd.bitcast(cosine, np.uint32) ^ radial << 31, np.float32)
    return radius * cosine, radius * (sine * angle)


@kernel
def _add_noise(signal: np.ndarray, frames: int, deviation: float, seeds: np.ndarray) -> None:
    for frame in range(frames):
        first, size = 4 * LANES * frame, signal.size // frames
        state = (
            simd.load(seeds, first, LANES),
            simd.load(seeds, first + LANES, LANES),
            simd.load(seeds, first + 2 * LANES, LANES),
            simd.load(seeds, first + 3 * LANES, LANES),
        )
        end = (frame + 1) * size
        for at in range(end - size, end, 2 * LANES):
            radial, state = _xoshiro(state)
            angular, state = _xoshiro(state)
            real, imaginary = _box_muller(radial, angular, deviation)
            low, high = simd.interleave(real, imaginary)
            left = end - at
            low += simd.load_first(signal, at, LANES, left)
            high += simd.load_first(signal, at + LANES, LANES, left - LANES)
            simd.store_first(signal, at, low, left)
            simd.store_first(signal, at + LANES, high, left - LANES)
