import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import rel_entr

from linksim import InputError
from linksim.shaping import CCDM, composition, entropy, maxwell_boltzmann

compositions = st.lists(st.integers(0, 400), min_size=1, max_size=8).filter(sum)


def sequences(counts):
    return math.factorial(sum(counts)) // math.prod(map(math.factorial, counts))


def rank(symbols, counts):
    """The position of a sequence among all of its composition, with exact integers."""
    counts, position, left = list(counts), 0, sequences(counts)
    for symbol in symbols:
        position += left * sum(counts[:symbol]) // sum(counts)
        left = left * counts[symbol] // sum(counts)
        counts[symbol] -= 1
    return position


@given(compositions, st.integers(0, 2**32), st.sampled_from([0, 0.5, 1]))
def test_ccdm_is_invertible_and_within_a_bit_of_the_best(counts, seed, ones):
    matcher = CCDM(counts)
    assert 0 <= sequences(counts).bit_length() - 1 - matcher.k <= 1
    bits = (np.random.default_rng(seed).random(matcher.k) < ones).astype(np.uint8)
    symbols = matcher.encode(bits)
    assert np.bincount(symbols, minlength=len(counts)).tolist() == counts
    assert np.array_equal(matcher.decode(symbols), bits)


@given(compositions, st.integers(0, 2**32))
def test_ccdm_follows_exact_ranking(counts, seed):
    matcher = CCDM(counts)
    bits = np.random.default_rng(seed).integers(0, 2, matcher.k)
    point = int("0" + "".join(map(str, bits)), 2) / 2**matcher.k if matcher.k else 0
    start = rank(matcher.encode(bits).tolist(), counts) / sequences(counts)
    assert start - 1e-9 <= point <= start + 1 / sequences(counts) + 1e-9


@pytest.mark.parametrize("counts", [[1, 2, 0, 3], [4, 4], [1, 1, 1, 1], [5]])
def test_exactly_the_codebook_decodes(counts):
    matcher = CCDM(counts)
    everything = itertools.product(range(len(counts)), repeat=sum(counts))
    decoded = [matcher.decode(np.array(symbols)) for symbols in everything]
    words = [tuple(bits) for bits in decoded if bits is not None]
    assert sorted(words) == list(itertools.product((0, 1), repeat=matcher.k))


def test_ccdm_at_the_length_of_a_frame():
    rng, counts = np.random.default_rng(0), [20000, 9000, 3000, 0, 400]
    matcher = CCDM(counts)
    assert 0 <= sequences(counts).bit_length() - 1 - matcher.k <= 1
    bits = rng.integers(0, 2, matcher.k)
    symbols = matcher.encode(bits)
    assert np.array_equal(matcher.decode(symbols), bits)
    symbols[0] = 200
    assert matcher.decode(symbols) is None


@pytest.mark.parametrize(
    ("length", "counts", "k"),
    [(10, [1, 2, 3, 4], 13), (95, [7, 16, 30, 42], 157), (10000, [722, 1654, 3209, 4415], 17481)],
)
def test_the_sizes_of_schulte_and_boecherer(length, counts, k):
    assert composition([0.0722, 0.1654, 0.3209, 0.4415], length).tolist() == counts
    assert CCDM(counts).k == k


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=4).filter(sum), st.integers(1, 14))
def test_no_composition_has_less_divergence(weights, length):
    pmf = np.array(weights) / sum(weights)
    everything = np.indices([length + 1] * pmf.size).reshape(pmf.size, -1).T
    least = rel_entr(everything[everything.sum(axis=1) == length] / length, pmf).sum(axis=1).min()
    assert rel_entr(composition(pmf, length) / length, pmf).sum() == pytest.approx(least, abs=1e-12)


@given(st.sampled_from([2, 4, 32]), st.floats(0.2, 0.99))
def test_maxwell_boltzmann_has_its_entropy_and_form(amplitudes, share):
    pmf = maxwell_boltzmann(amplitudes, share * np.log2(amplitudes))
    assert entropy(pmf) == pytest.approx(share * np.log2(amplitudes))
    energy = (2.0 * np.arange(amplitudes) + 1) ** 2
    slopes = np.diff(np.log(pmf[pmf > 1e-200])) / np.diff(energy[pmf > 1e-200])
    assert slopes[0] < 0
    np.testing.assert_allclose(slopes, slopes[0])


@pytest.mark.parametrize("counts", [[], [0, 0], [3, -1], [0.5, 0.5], [[1, 2]], [2**21]])
def test_a_bad_composition_is_refused(counts):
    with pytest.raises(InputError, match="composition"):
        CCDM(counts)
