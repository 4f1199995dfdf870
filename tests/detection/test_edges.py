"""Extreme channels, streams that are dead or off, batches, and bad input."""

import numpy as np
import pytest

from linksim import InputError
from linksim.detection import EP, MAP, MMSE, MMSEPIC, ZF, KBest, MaxLog
from linksim.modulation import Constellation

from . import plain_detectors as plain

LARGE = [MMSE(), ZF(), KBest(4), EP(), MMSEPIC(2)]
DETECTORS = [*LARGE, MAP(), MaxLog(), KBest(), KBest(max_log=True)]
each_detector = pytest.mark.parametrize("detector", DETECTORS, ids=repr)


def with_and_without(detector, call, priors):
    yield detector.detect(*call)
    if hasattr(detector, "detect_with_priors"):
        yield detector.detect_with_priors(*call, priors)


@each_detector
@pytest.mark.parametrize(
    "constellation",
    [Constellation("16qam", 2, [[1, 0], [0.7, 0.3]]), Constellation(["8psk", "bpsk"])],
    ids=["qam", "psk"],
)
def test_finite_at_the_extremes(detector, constellation):
    rng = np.random.default_rng(2)
    h = np.array([[[2, 1], [1, 2]], [[1, 1], [1, 1]], [[0, 0], [0, 0]], [[1, 1], [1, 1 + 1e-7]]])
    for snr_db in (-50, 60, 130, 300):
        noise_var = 10 ** (-snr_db / 10)
        y, bits = plain.transmission(rng, constellation, h, noise_var, 50)
        for size in (-np.inf, 30, np.inf):
            priors = np.where(bits, -size, size)
            for llr in with_and_without(detector, (y, h, noise_var, constellation), priors):
                assert (abs(llr) <= 60).all()
                assert snr_db < 60 or ((llr < 0) == bits)[0].all()


@pytest.mark.parametrize("detector", LARGE, ids=repr)
@pytest.mark.parametrize("snr_db", [-50, 60, 300])
def test_64_antennas_at_any_rank(detector, snr_db):
    rng, qam = np.random.default_rng(5), Constellation("16qam", 64)
    h = plain.gaussian(rng, 3, 64, 64) / 8
    h[1], h[2, :, 1] = h[1, :, :3] @ h[1, :3], h[2, :, 0]
    noise_var = 10 ** (-snr_db / 10)
    y, bits = plain.transmission(rng, qam, h, noise_var, 5)
    priors = plain.honest_priors(rng, qam, bits, 1)
    for llr in with_and_without(detector, (y, h, noise_var, qam), priors):
        assert (abs(llr) <= 60).all()
        if snr_db > 0:
            right = (llr < 0) == bits
            assert right[0].all() and right[2, :, 2:].all()


@pytest.mark.parametrize("detector", [MMSE(), ZF(), EP(), MMSEPIC(), MAP()], ids=repr)
@pytest.mark.parametrize("snr_db", [40, 100, 300])
def test_what_a_singular_channel_hides_is_not_claimed(detector, snr_db):
    rng, qpsk = np.random.default_rng(6), Constellation("qpsk", 3)
    h = plain.gaussian(rng, 20, 3, 3)
    h[..., 1] = h[..., 0]
    y, bits = plain.transmission(rng, qpsk, h, 10 ** (-snr_db / 10), 16)
    for llr in with_and_without(detector, (y, h, 10 ** (-snr_db / 10), qpsk), 0.0 * bits):
        assert np.mean((2.0 * bits - 1) * llr > 5) < 0.005


@each_detector
def test_a_dead_stream_yields_its_priors(detector):
    constellation = Constellation("16qam", 2, [0.8, 0.2])
    h = np.array([[[1, 0], [0.5j, 0]]])
    y, bits = plain.transmission(np.random.default_rng(3), constellation, h, 0.01, 20)
    found = with_and_without(detector, (y, h, 0.01, constellation), np.full(bits.shape, -2))
    for llr, prior in zip(found, (0, -2), strict=False):
        expected = np.tile([prior, prior + np.log(4)] * 2, (20, 1))
        np.testing.assert_allclose(llr[0, :, 1], expected, atol=0.02)


@each_detector
def test_a_stream_that_is_off_changes_nothing(detector):
    rng, on = np.random.default_rng(7), Constellation(["16qam", "qpsk"])
    h = plain.gaussian(rng, 2, 3, 3)
    y, bits = plain.transmission(rng, on, h[..., ::2], 0.1, 7)
    priors = plain.honest_priors(rng, on, bits, 2)
    three = (y, h, 0.1, Constellation(["16qam", None, "qpsk"])), np.insert(priors, 1, 0, axis=2)
    for llr, expected in zip(
        with_and_without(detector, *three),
        with_and_without(detector, (y, h[..., ::2], 0.1, on), priors),
        strict=True,
    ):
        assert np.array_equal(llr[:, :, ::2], expected)


@each_detector
@pytest.mark.parametrize(("loading", "rx"), [(["bpsk"], 1), (["16qam", "qpsk"], 3)])
def test_a_channel_use_is_the_same_to_the_bit_in_any_call(detector, loading, rx):
    rng = np.random.default_rng(8)
    constellation, h = plain.shaped(rng, loading), plain.gaussian(rng, 11, rx, len(loading))
    y, bits = plain.transmission(rng, constellation, h, 0.2, 21)
    priors = plain.honest_priors(rng, constellation, bits, 2)
    whole = list(with_and_without(detector, (y, h, 0.2, constellation), priors))
    for part in (np.s_[9:10, :], np.s_[2:, 3:4], np.s_[:5, 7:10], np.s_[:0, :], np.s_[:, :0]):
        call = y[part], h[part[0]], 0.2, constellation
        for llr, expected in zip(
            with_and_without(detector, call, priors[part]), whole, strict=True
        ):
            assert np.array_equal(llr, expected[part])


def test_a_search_too_large_names_the_alternative():
    with pytest.raises(InputError, match="k-best"):
        MAP().check(4, Constellation("64qam", 4))
    MAP().check(4, Constellation(["256qam", "64qam", "16qam", None]))


@each_detector
@pytest.mark.parametrize(
    ("h", "noise_var", "complaint"),
    [
        (np.ones((1, 3, 2)), 1, r"\(1, 5, 2\) and \(1, 3, 2\)"),
        (np.full((1, 2, 2), np.nan), 1, "h must be finite"),
        (np.array([[[np.inf, 0], [0, 1]]]), 1, "h must be finite"),
        (np.ones((1, 2, 2)), np.nan, "noise_var"),
    ],
)
def test_bad_arguments_are_refused(detector, h, noise_var, complaint):
    with pytest.raises(InputError, match=complaint):
        detector.detect(np.zeros((1, 5, 2)), h, noise_var, Constellation("qpsk", 2))


@pytest.mark.parametrize(
    ("priors", "complaint"),
    [(np.zeros((1, 5, 4)), "shape"), (np.full((1, 5, 2, 2), np.nan), "NaN")],
)
def test_bad_priors_are_refused(priors, complaint):
    call = np.zeros((1, 5, 2)), np.ones((1, 2, 2)), 1, Constellation("qpsk", 2)
    with pytest.raises(InputError, match=complaint):
        EP().detect_with_priors(*call, priors)
