"""Complex white Gaussian noise, sixteen samples at a time."""

import math
from typing import Any

import numpy as np

from linksim.kernels import simd
from linksim.kernels.jit import inline, kernel, kernel_array
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step
from linksim.support.errors import real_number
from linksim.support.randomness import random_words

SEED_WORDS = 2 * LANES
_AT_ONCE = 16  # vectors
_PART, _WIDE = _AT_ONCE * LANES, 2 * LANES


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
def _energy(radial: Any) -> Any:
    """Exponentially distributed values from a vector of random words."""
    whole = simd.convert(simd.bitcast(radial >> 1, np.int32), np.float32)
    return simd.log(simd.fma(whole, 2.0**-31, 2.0**-32)) * -1


@inline
def _on_circle(radius: Any, radial: Any, angular: Any) -> tuple:
    """Real and imaginary parts, at the angles that two vectors of random words give."""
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


@inline
def noise_scratch() -> np.ndarray:
    """Room for the vectors that are drawn together: radial words, angular ones, and energies."""
    return np.zeros(3 * _PART, np.uint32)


@step
def _first_state(seeds: np.ndarray, frame: int) -> tuple:
    at = 4 * LANES * frame
    return (
        simd.load(seeds, at, LANES),
        simd.load(seeds, at + LANES, LANES),
        simd.load(seeds, at + 2 * LANES, LANES),
        simd.load(seeds, at + 3 * LANES, LANES),
    )


@step
def _draw(state: tuple, vectors: int, scratch: np.ndarray) -> tuple:
    """Short loops in turn keep the processor busier than one long chain of dependent steps."""
    for at in range(0, vectors * LANES, LANES):
        radial, state = _xoshiro(state)
        angular, state = _xoshiro(state)
        simd.store(scratch, at, radial)
        simd.store(scratch, _PART + at, angular)
    for at in range(0, vectors * LANES, _WIDE):
        energy = _energy(simd.load(scratch, at, _WIDE))
        simd.store(scratch, 2 * _PART + at, simd.bitcast(energy, np.uint32))
    return state


@step
def _drawn(row: int, deviation: float, scratch: np.ndarray) -> tuple:
    at = row * LANES
    energy = simd.bitcast(simd.load(scratch, 2 * _PART + at, LANES), np.float32)
    words = simd.load(scratch, at, LANES), simd.load(scratch, _PART + at, LANES)
    return _on_circle(simd.sqrt(energy) * deviation, *words)


@step
def fill_real_parts(
    noise: np.ndarray, count: int, deviation: float, seeds: np.ndarray, frame: int, scratch: Any
) -> None:
    """The real parts of a frame's first `count` samples of noise, in whole vectors."""
    state = _first_state(seeds, frame)
    for start in range(0, count, LANES * _AT_ONCE):
        vectors = min(_AT_ONCE, -((start - count) // LANES))
        state = _draw(state, vectors, scratch)
        for row in range(vectors):
            simd.store(noise, start + row * LANES, _drawn(row, deviation, scratch)[0])


@kernel
def _add_noise(signal: np.ndarray, frames: int, deviation: float, seeds: np.ndarray) -> None:
    scratch = noise_scratch()
    for frame in range(frames):
        state, size = _first_state(seeds, frame), signal.size // frames
        end = (frame + 1) * size
        for start in range(end - size, end, 2 * LANES * _AT_ONCE):
            vectors = min(_AT_ONCE, -((start - end) // (2 * LANES)))
            state = _draw(state, vectors, scratch)
            for row in range(vectors):
                real, imaginary = _drawn(row, deviation, scratch)
                low, high = simd.interleave(real, imaginary)
                at = start + 2 * row * LANES
                low += simd.load_first(signal, at, LANES, end - at)
                high += simd.load_first(signal, at + LANES, LANES, end - at - LANES)
                simd.store_first(signal, at, low, end - at)
                simd.store_first(signal, at + LANES, high, end - at - LANES)
