"""Every detector in whole links: any constellation, mixed orders, fewer streams, and passes."""

import numpy as np
import pytest

from linksim import Link
from linksim.detection.kinds import DETECTORS

from . import plain_detectors as plain

SHORT = {"kind": "dvbs2", "frame": "short", "rate": "3/4"}
THREE_BY_THREE = {"kind": "rayleigh", "tx": 3, "rx": 3, "coherence": 50}


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(
    ("modulation", "rate"),
    [(["64qam", "qpsk"], None), (["64qam", "qpsk"], 5), (["16apsk", "bpsk"], None), ("8psk", None)],
)
def test_two_streams_on_three_antennas_carry_honest_llrs(detector, modulation, rate):
    link = Link(
        channel=THREE_BY_THREE, streams=2, design="none", modulation=modulation, code=SHORT,
        rate=rate, detector=detector,
    )  # fmt: skip
    assert link.frame(14).bit_errors == 0
    frame = link.frame(3)
    promised = np.mean(1 / (1 + np.exp(abs(frame.llr))))
    assert np.mean((frame.llr < 0) != frame.codeword) == pytest.approx(promised, rel=0.2)


@pytest.mark.parametrize("detector", ["mmse-pic", "ep", "map", "max-log", "k-best"])
@pytest.mark.parametrize("shaping", [{}, {"rate": 3.6}], ids=["uniform", "shaped"])
def test_passes_rescue_frames_on_interfering_streams(detector, shaping):
    link = Link(
        channel={"kind": "constant", "matrix": "1,0.7;0.7j,0.2+1j"}, design="none",
        modulation=["16qam", "qpsk"], code=SHORT, detector=detector, **shaping,
    )  # fmt: skip
    low, high = 0, 30  # the least SNR that one pass decodes at
    while high - low > 0.2:
        middle = (low + high) / 2
        low, high = (middle, high) if link.frame(middle).bit_errors else (low, middle)
    frame = link.replace(passes=6).frame(low)
    assert frame.bit_errors == 0 and frame.passes > 1


class PlainMAP:
    batched = True

    def detect(self, *call):
        return plain.brute_force(*call)

    detect_with_priors = detect


def test_a_plug_in_iterates_like_the_built_in():
    link = Link(
        channel={"kind": "rayleigh", "tx": 2, "rx": 2, "coherence": 1}, design="none",
        modulation="qpsk", code={"kind": "nr", "k": 200, "n": 400}, detector="map", passes=2,
    )  # fmt: skip
    ours, theirs = (each.frame(-2) for each in (link, link.replace(detector=PlainMAP())))
    assert ours.passes == theirs.passes == 2
    np.testing.assert_allclose(ours.llr, theirs.llr, atol=0.1)
