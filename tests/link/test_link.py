import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from linksim import InputError, Link, LinkWarning
from linksim.channels import Rayleigh
from linksim.coding import DVBS2

PAPER_CHANNEL = {"kind": "constant", "matrix": "2,1;1,2", "normalize": True}
SHORT = DVBS2("short", "3/4")


def ber(link, snr_db, frames):
    errors = sum(link.frame(snr_db, index).bit_errors for index in range(frames))
    return errors / (frames * link.data_bits)


def gray_16qam(snr):
    return np.dot([3, 2, -1], norm.sf(np.sqrt(snr / 5) * np.array([1, 3, 5]))) / 4


@pytest.mark.parametrize("detector", ["mmse", "zf", "map", "max-log"])
@pytest.mark.parametrize(
    ("modulation", "snr_db", "closed_form"),
    [
        ("bpsk", 2, lambda snr: norm.sf(np.sqrt(2 * snr))),
        ("qpsk", 5, lambda snr: norm.sf(np.sqrt(snr))),
        ("16qam", 10, gray_16qam),
    ],
)
def test_uncoded_ber_in_awgn(detector, modulation, snr_db, closed_form):
    link = Link(modulation=modulation, code="none", detector=detector)
    assert ber(link, snr_db, 40) == pytest.approx(closed_form(10 ** (snr_db / 10)), rel=0.025)


def fading_bpsk(snr, branches):
    p = (1 - np.sqrt(snr / (1 + snr))) / 2
    return p if branches == 1 else p**2 * (3 - 2 * p)


@pytest.mark.parametrize(
    ("tx", "rx", "branches", "share"),
    [(1, 1, 1, 1), (1, 2, 2, 2), (2, 2, 1, 1), (2, 3, 2, 1.5)],
)
def test_uncoded_ber_in_rayleigh_fading(tx, rx, branches, share):
    # SNR = P/(rx·σ²) and P is split over tx, so a branch has rx/tx of it.
    channel = Rayleigh(tx, rx, coherence=1)
    link = Link(channel=channel, modulation="bpsk", code="none", design="none", detector="zf")
    assert ber(link, -2, 12) == pytest.approx(fading_bpsk(share * 10**-0.2, branches), rel=0.035)


def test_imperfect_channel_knowledge_against_its_closed_form():
    channel = Rayleigh(coherence=1, estimation_error=0.2)
    link = Link(channel=channel, modulation="bpsk", code="none", design="none")
    correlation = 1 / np.sqrt((1 + 0.2) * (1 + 0.1))
    assert ber(link, 10, 12) == pytest.approx((1 - correlation) / 2, rel=0.03)


@pytest.mark.parametrize(
    ("design", "rate"),
    [
        ("none", None),
        ("equal", None),
        ("equal", 4),
        ("waterfilling", None),
        ("mercury", None),
        ("precoder", None),
        ("joint", 4),
    ],
)
def test_the_power_sent_is_p_and_the_noise_is_as_the_snr_says(design, rate):
    link = Link(channel=Rayleigh(2, 3), code=SHORT, design=design, rate=rate)
    frames = [link.frame(8, index) for index in range(6)]
    sent = np.concatenate([frame.x @ frame.precoder.swapaxes(1, 2) for frame in frames])
    noise = np.concatenate([frame.y for frame in frames])
    noise = noise - sent @ np.concatenate([frame.h for frame in frames]).swapaxes(1, 2)
    power = (abs(sent) ** 2).sum(axis=2).mean(axis=1)
    np.testing.assert_allclose(power, 1, atol=0.05)
    assert power.mean() == pytest.approx(1, abs=0.015)
    assert np.mean(abs(noise) ** 2) == pytest.approx(10**-0.8 / 3, rel=0.02)


@pytest.mark.parametrize("code", ["2/3", "3/4"])
def test_every_shaped_frame_carries_the_rate_with_the_priors_it_claims(code):
    link = Link(channel=Rayleigh(2, 2), code=DVBS2("normal", code), design="joint", rate=4)
    assert link.rate == 4
    for index in range(4):
        frame = link.frame(14, index)
        assert frame.data.size == 4 * frame.x.shape[1]
        parts = np.concatenate([frame.x[0].real, frame.x[0].imag])
        inner = np.mean(abs(parts) < 2 * frame.constellation.scale, axis=0)
        np.testing.assert_allclose(inner, frame.constellation.amplitude_pmf[:, 0], atol=1e-9)


class Spelt:
    """A plug-in matcher, whose inverse the link cannot skip."""

    def codebook(self, pmf, length):
        from linksim.shaping import ConstantComposition

        return ConstantComposition().codebook(pmf, length)


@settings(max_examples=25)
@given(
    st.sampled_from(["16qam", "64qam", "256qam"]),
    st.integers(1, 3),
    st.floats(0.65, 0.85),
    st.sampled_from(["frame", 7]),
    st.booleans(),
)
def test_shaped_data_comes_back_through_the_inverse_matcher(modulation, tx, share, coherence, bch):
    rate = share * tx * {"16qam": 4, "64qam": 6, "256qam": 8}[modulation]
    link = Link(
        channel=Rayleigh(tx, tx + 1, coherence),
        modulation=modulation,
        code=DVBS2("short", "8/9", bch),
        matcher=Spelt(),
        rate=rate,
    )
    frame = link.frame(45)
    assert link.rate == pytest.approx(rate, rel=1e-3)
    assert frame.decoded_data is not frame.data
    assert np.array_equal(frame.decoded_data, frame.data)
    assert 0.45 < frame.data.mean() < 0.55


def test_a_sequence_outside_the_codebook_is_a_frame_error():
    frame = Link(code=SHORT, rate=2).frame(-5)
    assert frame.bit_errors == np.count_nonzero(frame.data != frame.decoded_data) > 1000


@pytest.mark.parametrize(
    ("arguments", "fails_db", "works_db"),
    [
        ({"modulation": "qpsk"}, 0.55, 1.0),
        ({"modulation": "qpsk", "decoder": "min-sum"}, 0.55, 1.15),
        ({"code": DVBS2("normal", "2/3"), "rate": 2.26, "bit_mapper": [2, 1]}, 6.3, 6.85),
        ({"channel": PAPER_CHANNEL}, 7.5, 8.2),
        (
            {"channel": PAPER_CHANNEL, "design": "joint", "code": DVBS2(rate="3/4"), "rate": 4},
            6.7,
            7.2,
        ),
    ],
)
def test_waterfalls_lie_where_others_found_them(arguments, fails_db, works_db):
    link = Link(**arguments)
    assert all(link.frame(fails_db, index).bit_errors for index in range(3))
    assert not any(link.frame(works_db, index).bit_errors for index in range(6))


@pytest.mark.filterwarnings("ignore:the link sends 2 streams")
@pytest.mark.parametrize("detector", ["mmse", "map"])
@pytest.mark.parametrize("matrix", ["2,1;1,2", "1,1;1,1"])
def test_finite_at_the_extremes(detector, matrix):
    link = Link(channel={"kind": "constant", "matrix": matrix}, code=SHORT, detector=detector)
    quiet, noisy = link.frame(300), link.frame(-50)
    assert np.isfinite([quiet.llr, noisy.llr]).all()
    assert (quiet.bit_errors == 0) == (matrix == "2,1;1,2")
    assert noisy.bit_errors == pytest.approx(link.data_bits / 2, rel=0.05)


def test_a_frame_depends_on_seed_snr_and_index_and_links_share_their_fades():
    link = Link(channel=Rayleigh(2, 2), code=SHORT)
    frame = link.frame(10, 3, seed=1)
    assert np.array_equal(link.frame(10.0, 3, seed=1).y, frame.y)
    assert np.array_equal(link.replace(modulation="qpsk", code="none").frame(10, 3).h, frame.h)
    others = [link.frame(10, index, seed) for seed in (1, 2) for index in range(6)]
    others.append(link.frame(11, 3))
    assert len({each.h.tobytes() for each in others}) == 13
    assert len({each.data.tobytes() for each in others}) == 13


def test_coherence_sets_how_long_a_fade_lasts():
    frame = Link(channel=Rayleigh(2, 2, coherence=100), code=SHORT).frame(300)
    assert frame.h.shape == (21, 2, 2)
    sent = frame.x @ (frame.h @ frame.precoder).swapaxes(1, 2)
    np.testing.assert_allclose(frame.y, sent, atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": 3.0}, r"rate = 3 is impossible.* 2 bits.* from 0 to 1\.999"),
        ({"modulation": "64qam", "rate": 2.0}, "γ = -0.5 < 0"),
        ({"modulation": "qpsk", "rate": 0.5}, "no amplitudes"),
        ({"rate": 5}, r"carries 2 bits per channel use.*use a larger modulation[^γ]*$"),
        ({"rate": "1/2"}, "The code rate is an option of the code"),
        ({"modulation": "qpsk", "rate": 0.75}, "The code rate is an option of the code"),
        ({"design": "joint"}, "needs 'rate'"),
        ({"rate": float("nan")}, "rate must be a number"),
        ({"detector": "mmes"}, "did you mean 'mmse'"),
        ({"channel": {"kind": "rayleigh", "txx": 2}}, "did you mean 'tx'"),
        ({"channel": {"kind": "rayleigh", "tx": 10**6}}, "from 1 to 64"),
        ({"detector": object()}, "has no detect"),
        ({"detector": "mine.py"}, "'mine.py:Name'"),
    ],
)
def test_an_impossible_link_is_refused_with_the_reason(arguments, message):
    with pytest.raises(InputError, match=message):
        Link(**arguments)


def test_a_rate_that_looks_like_a_code_rate_is_explained():
    with pytest.warns(LinkWarning, match="turns shaping on.*The code rate is an option"):
        Link(code=DVBS2("short", "3/5"), rate=0.75).frame(10)


def test_a_link_refuses_a_change_that_it_would_ignore():
    with pytest.raises(AttributeError, match=r"link\.replace\(rate="):
        Link().rate = 1.5


@pytest.mark.parametrize("detector", ["mmse", "map"])
def test_the_decoder_gets_calibrated_llrs(detector):
    link = Link(channel=Rayleigh(2, 2), code=SHORT, design="joint", detector=detector, rate=4)
    frames = [link.frame(6, index) for index in range(8)]
    llr, bits = (np.concatenate([getattr(f, key) for f in frames]) for key in ("llr", "codeword"))
    for low, high in [(-4, -2), (-2, -0.5), (0.5, 2), (2, 4)]:
        chosen = (low < llr) & (llr < high)
        claimed = np.mean(1 / (1 + np.exp(llr[chosen])))
        assert bits[chosen].mean() == pytest.approx(claimed, abs=0.012)
