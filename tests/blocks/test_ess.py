import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linksim import InputError
from linksim.shaping import CCDM, ESS, SphereShaping, composition, maxwell_boltzmann
from linksim.testing import check_matcher


def energy(indices):
    return ((2 * np.asarray(indices, int) + 1) ** 2).sum(axis=-1)


def mean_energy(book):
    return book.pmf @ (2 * np.arange(len(book.pmf)) + 1) ** 2


def exact_counts(amplitudes, length, budget):
    """With Python's integers: the sequences of each length within each budget of (a² − 1)/8."""
    weights = [index * (index + 1) // 2 for index in range(amplitudes)]
    rows = [[1] * (budget + 1)]
    for _ in range(length):
        rows.append([sum(rows[-1][e - w] for w in weights if w <= e) for e in range(budget + 1)])
    return rows


@pytest.mark.parametrize(("amplitudes", "length"), [(1, 3), (2, 1), (2, 7), (3, 5), (4, 4), (8, 2)])
def test_every_small_codebook_is_that_of_brute_force(amplitudes, length):
    everything = np.array(list(itertools.product(range(amplitudes), repeat=length)))
    for k in range(len(everything).bit_length()):
        matcher, radius = ESS(amplitudes, length, k), np.sort(energy(everything))[2**k - 1]
        used = everything[energy(everything) <= radius][: 2**k]
        words = np.array(list(itertools.product((0, 1), repeat=k)), np.uint8)
        assert matcher.max_energy == radius
        assert np.array_equal(matcher.encode(words), used)
        assert matcher.pmf == pytest.approx(
            np.bincount(used.flat, minlength=amplitudes) / used.size
        )
        decoded = [bits for bits in map(matcher.decode, everything) if bits is not None]
        assert np.array_equal(decoded, words)


@given(
    st.sampled_from([(2, 300), (4, 216), (8, 61), (32, 20)]), st.floats(0, 1),
    st.sampled_from([0, 0.5, 1]), st.integers(0, 2**32),
)  # fmt: skip
def test_long_blocks_are_invertible_and_stay_in_the_sphere(size, load, ones, seed):
    amplitudes, length = size
    matcher = ESS(amplitudes, length, round(load * length * np.log2(amplitudes)))
    rng = np.random.default_rng(seed)
    bits = (rng.random(matcher.k) < ones).astype(np.uint8)
    sequence = matcher.encode(bits)
    assert energy(sequence) <= matcher.max_energy
    assert np.array_equal(matcher.decode(sequence), bits)
    other = rng.permutation(sequence)
    assert (found := matcher.decode(other)) is None or np.array_equal(matcher.encode(found), other)


def test_rounding_the_counts_does_not_enlarge_the_sphere():
    counts = exact_counts(4, 216, 540)[-1]
    for k in range(0, 431, 10):
        budget = next(budget for budget, count in enumerate(counts) if count >> k)
        assert ESS(4, 216, k).max_energy == 216 + 8 * budget


def test_the_pmf_of_a_long_block_is_what_it_sends():
    matcher = ESS(4, 40, 60)
    sent = matcher.encode(np.random.default_rng(1).integers(0, 2, (100_000, 60), np.uint8))
    assert np.bincount(sent.ravel()) / sent.size == pytest.approx(matcher.pmf, abs=5e-4)


@pytest.mark.parametrize("entropy_bits", [0.5, 1, 1.5, 1.75, 1.95])
def test_it_needs_less_energy_than_ccdm_at_216_amplitudes_of_8_ask(entropy_bits):
    ccdm = CCDM(composition(maxwell_boltzmann(4, entropy_bits), 216))
    ess, ideal = ESS(4, 216, ccdm.k), maxwell_boltzmann(4, ccdm.k / 216) @ [1, 9, 25, 49]
    assert ideal < mean_energy(ess) < mean_energy(ccdm)


@pytest.mark.parametrize("block", [None, 64])
def test_the_matcher_keeps_the_contract(block):
    check_matcher(SphereShaping(block), length=301)


def test_the_matcher_carries_the_entropy_and_shuns_impossible_amplitudes():
    book = SphereShaping(block_length=50).codebook([0.5, 0.25, 0.25, 0], 333)
    sent = book.encode(np.random.default_rng(1).integers(0, 2, (5, book.k)))
    assert (book.k, sent.shape, sent.max(), book.pmf[3]) == (500, (5, 333), 2, 0)
    sent[0, -50:] = 2
    assert book.decode(sent[0]) is None
    assert SphereShaping().codebook([0.25] * 4, 100).k == 200


@pytest.mark.parametrize("sequence", [[0, 0, 0, 4], [0, 0, 0, -1], [0, 0, 0, 0.5], [0, 0, 0, 256]])
def test_what_is_no_amplitude_is_outside_the_codebook(sequence):
    assert ESS(4, 4, 8).decode(sequence) is None


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ESS(4, 10, 21), "k must be a whole number from 0 to 20"),
        (lambda: ESS(4, 4, 4).encode([0, 1, 2, 0]), "4 zeros and ones"),
        (lambda: SphereShaping(0), "block_length must be"),
        (lambda: SphereShaping(2000).codebook([1 / 8] * 8, 4000), "at most 1094"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
