"""The mapper with a modulation for each stream, with NR's bit order, and on many frames."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linksim.modulation import Constellation, Mapper

ANY = st.sampled_from(["bpsk", "qpsk", "8psk", "16qam", "16apsk", "64qam"])
QAMS = st.sampled_from(["qpsk", "16qam", "64qam", "256qam", None])


def hard_llrs(values, constellation):
    """±1 for the label bits of the nearest point, (frames, streams, bits, uses)."""
    distances = np.abs(values[..., None] - constellation.points[:, None])
    nearest = np.where(constellation.probs[:, None] > 0, distances, np.inf).argmin(axis=-1)
    return 1.0 - 2.0 * constellation.labels[nearest].swapaxes(2, 3)


@given(st.lists(ANY, min_size=1, max_size=3), st.integers(1, 200), st.booleans())
def test_every_code_bit_comes_back_from_mixed_symbols(modulations, n, in_symbol_order):
    constellation = Constellation(modulations)
    mapper = Mapper(n, constellation, in_symbol_order=in_symbol_order)
    words = np.random.default_rng(n).integers(0, 2, (3, n), np.uint8)
    symbols = mapper.map_frames(words, constellation)
    assert mapper.uses == -(-n // sum(constellation.stream_bits))
    assert np.array_equal(symbols.values[1].T, mapper.map(words[1], constellation))
    demapped = mapper.deinterleave_frames(hard_llrs(symbols.values, constellation))
    assert np.array_equal(demapped.llr < 0, words)
    assert np.array_equal(demapped.labels, symbols.labels)
    again = mapper.deinterleave_frames(mapper.interleave_frames(demapped.llr))
    assert np.array_equal(again.llr, demapped.llr)


@given(st.lists(QAMS, max_size=2), st.integers(200, 400), st.integers(0, 10))
def test_pas_sends_each_streams_amplitudes_when_some_message_bits_are_unsent(others, n, unsent):
    rng, constellation = np.random.default_rng(n), Constellation(["64qam", *others])
    systematic = np.concatenate([np.full(unsent, -1), rng.permutation(n)[: n * 4 // 5]])
    mapper = Mapper(n, constellation, systematic)
    levels = np.maximum(np.array(constellation.stream_levels) - 1, 0)
    amplitudes = rng.integers(0, 2 ** levels[:, None], (len(levels), mapper.amplitudes))
    plain = rng.integers(0, 2, systematic.size - mapper.amplitudes * levels.sum())
    message, codeword = mapper.message(amplitudes, plain), rng.integers(0, 2, n)
    codeword[systematic[unsent:]] = message[unsent:]
    symbols = mapper.map(codeword, constellation) / constellation.scale
    parts = np.stack([symbols.real, symbols.imag], axis=1).reshape(-1, len(levels)).T
    np.testing.assert_allclose(abs(parts[:, : mapper.amplitudes]), 2 * amplitudes + 1, rtol=1e-5)
    assert all(map(np.array_equal, mapper.split(message), (amplitudes, plain)))


@pytest.mark.parametrize("bits", [2, 4, 6, 8])
def test_symbol_order_gives_each_bit_the_level_that_it_has_in_nr(bits):
    # TS 38.211, 5.1: a symbol's bits alternate between I and Q, from the signs downwards.
    constellation = Constellation(f"{2**bits}qam", 2)
    mapper = Mapper(6 * bits, constellation, in_symbol_order=True)
    use, stream, position = (mapper.deinterleave(each) for each in np.indices((3, 2, bits)))
    symbol, within = np.divmod(np.arange(6 * bits), bits)
    assert np.array_equal(2 * use + stream, symbol)
    assert np.array_equal(position, within % 2 * (bits // 2) + within // 2)
