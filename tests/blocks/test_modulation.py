import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linksim import InputError
from linksim.modulation import Constellation, Mapper

MODULATIONS = ["bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam"]


def labels_of(symbols, constellation):
    nearest = np.abs(symbols[..., None] - constellation.points).argmin(axis=-1)
    return constellation.labels[nearest]


def amplitude_indices(symbols, constellation):
    """(streams, real symbols), in the order of time."""
    parts = np.stack([symbols.real, symbols.imag], axis=1).reshape(-1, constellation.streams)
    return np.round((np.abs(parts) / constellation.scale - 1) / 2).T


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_unit_power_gray_labels_and_the_sign_first(modulation):
    count = Constellation(modulation).amplitude_pmf.shape[1]
    pmf = np.random.default_rng(0).dirichlet(np.ones(count), 2)
    constellation = Constellation(modulation, 2, pmf)
    np.testing.assert_allclose((constellation.probs * abs(constellation.points) ** 2).sum(1), 1)
    order = np.argsort(constellation.ask_points[0])
    assert all(int(step).bit_count() == 1 for step in order[1:] ^ order[:-1])
    assert np.array_equal(constellation.points[0].real < 0, constellation.labels[:, 0])


@given(st.sampled_from(MODULATIONS), st.integers(1, 3), st.integers(1, 300), st.booleans())
def test_deinterleaving_undoes_mapping_with_any_padding(modulation, streams, n, by_level):
    constellation = Constellation(modulation, streams)
    order = list(range(constellation.levels, 0, -1)) if by_level else None
    mapper = Mapper(n, constellation, bit_mapper=order)
    codeword = np.random.default_rng(n).integers(0, 2, n)
    symbols = mapper.map(codeword, constellation)
    assert symbols.shape == (-(-n // (streams * constellation.bits)), streams)
    assert np.array_equal(mapper.deinterleave(labels_of(symbols, constellation)), codeword)


@given(st.sampled_from(MODULATIONS[2:]), st.integers(1, 3), st.integers(60, 400), st.floats(0, 1))
def test_pas_sends_the_matched_amplitudes_whatever_the_parity(modulation, streams, n, gamma):
    rng, constellation = np.random.default_rng(n), Constellation(modulation, streams)
    k = min(int(np.ceil(n * (1 - (1 - gamma) / constellation.levels) + 1e-9)), n)
    systematic = rng.permutation(n)[:k]
    mapper = Mapper(n, constellation, systematic)
    count = constellation.amplitude_pmf.shape[1]
    amplitudes = rng.integers(0, count, (streams, mapper.amplitudes))
    plain = rng.integers(0, 2, k - amplitudes.size * (constellation.levels - 1))
    codeword = rng.integers(0, 2, n)
    codeword[systematic] = message = mapper.message(amplitudes, plain)
    symbols = mapper.map(codeword, constellation)
    sent = amplitude_indices(symbols, constellation)
    assert np.array_equal(sent[:, : mapper.amplitudes], amplitudes)
    assert np.array_equal(mapper.deinterleave(labels_of(symbols, constellation)), codeword)
    assert all(map(np.array_equal, mapper.split(message), (amplitudes, plain)))


def slots(mapper, constellation):
    """The stream and the level of each code bit."""
    _, stream, bit = np.indices((mapper.uses, constellation.streams, constellation.bits))
    return mapper.deinterleave(stream), mapper.deinterleave(bit % constellation.levels + 1)


@pytest.mark.parametrize("systematic", [None, np.arange(900)])
def test_bit_mapper_fills_the_codeword_level_by_level(systematic):
    constellation = Constellation("64qam")
    _, level = slots(Mapper(1200, constellation, systematic, [3, 2, 1]), constellation)
    assert np.array_equal(level, np.repeat([3, 2, 1], 400))


@pytest.mark.parametrize("systematic", [None, np.arange(10800)])
def test_each_stream_is_spread_over_the_codeword(systematic):
    constellation = Constellation("16qam", 2)
    stream, _ = slots(Mapper(16200, constellation, systematic), constellation)
    np.testing.assert_allclose(stream.reshape(10, -1).mean(axis=1), 0.5, atol=0.05)


@pytest.mark.parametrize(
    ("systematic", "order", "message"),
    [(np.arange(600), None, "γ = -0.5 < 0"), (None, [1, 2], "levels"), (None, [1, 1, 2], "once")],
)
def test_impossible_mappings_are_refused(systematic, order, message):
    with pytest.raises(InputError, match=message):
        Mapper(1200, Constellation("64qam"), systematic, order)
