"""The kernels that serve many frames in one call, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linksim.channels import add_noise
from linksim.channels.noise import SEED_WORDS, add_noise_to_frames, gaussian_matrices
from linksim.kernels import philox
from linksim.kernels.mixing import mix, products
from linksim.support.randomness import FrameRandomness

INDICES = st.lists(st.integers(0, 2**63 - 1), min_size=1, max_size=4)


@given(st.integers(0, 2**32), st.integers(0, 4000), INDICES, st.integers(1, 50))
def test_words_are_those_of_numpys_philox(seed, purpose, indices, count):
    randomness = FrameRandomness(seed, 3.0)
    words = philox.raw_words(randomness.key, purpose, np.array(indices, np.uint64), count)
    for row, index in zip(words, indices, strict=True):
        assert np.array_equal(
            row, randomness.stream(index, purpose).bit_generator.random_raw(count)
        )


@pytest.mark.parametrize(("frames", "count"), [(4000, 2), (300, 33), (2, 50_000)])
def test_normals_are_those_of_numpy_into_the_tail(frames, count):
    randomness = FrameRandomness(5, 0)
    normals = philox.normals(randomness.key, 1, np.arange(frames, dtype=np.uint64), count)
    expected = [randomness.stream(index, 1).standard_normal(count) for index in range(frames)]
    np.testing.assert_allclose(normals, expected, rtol=1e-9)


@pytest.mark.parametrize("bits", ["MT19937", "PCG64", "Philox", "SFC64"])
def test_noise_has_its_power_from_any_generator(bits):
    rng = np.random.Generator(getattr(np.random, bits)(1))
    # Short calls, because half-empty seeds show most in a generator's first outputs.
    noise = [add_noise(np.zeros(32), 1.0, rng) for _ in range(1000)]
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.02)


@given(st.integers(1, 5), st.integers(1, 70))
def test_a_frames_noise_is_the_same_in_any_batch(frames, size):
    seeds = np.random.default_rng(size).integers(0, 2**64, (frames, SEED_WORDS), np.uint64)
    together, alone = np.zeros((2, frames, size), np.complex64)
    add_noise_to_frames(together, 0.5, seeds)
    for row in range(frames):
        add_noise_to_frames(alone[row : row + 1], 0.5, seeds[row : row + 1])
    assert together.all() and np.array_equal(together, alone)


@given(st.integers(1, 4), st.integers(1, 9), st.integers(1, 9), st.integers(1, 40))
def test_products_of_small_matrices(count, rows, inner, columns):
    rng = np.random.default_rng(columns)
    left = gaussian_matrices(rng, (count, rows, inner))
    right = gaussian_matrices(rng, (count, inner, columns))
    np.testing.assert_allclose(products(left, right), left @ right, atol=1e-13)
    np.testing.assert_allclose(mix(left, right), left @ right, atol=1e-5)
