import numpy as np
import pytest
from scipy import integrate, stats

import linksim
from linksim import InputError, Link
from linksim.channels import Rayleigh
from linksim.coding import DVBS2, Uncoded
from linksim.detection import ZF


def point(link, snr_db, sampling="importance", **settings):
    results = linksim.run(
        link, snr_db=snr_db, sampling=sampling, workers=0, progress=False, **settings
    )
    return results.points[0]


class Outage:
    """A receiver that is perfect unless a measure of the fade is under a threshold."""

    def __init__(self, measure, threshold):
        self.measure, self.threshold = measure, threshold

    def detect(self, y, h, noise_var, constellation):
        gains = np.linalg.svd(h[0], compute_uv=False) ** 2 * constellation.streams
        llr = ZF().detect(y, h, 0, constellation)
        return -llr if self.measure(gains) < self.threshold else llr


@pytest.mark.parametrize(
    ("measure", "threshold"), [(np.min, 0.5e-6), (np.sum, stats.gamma.ppf(1e-6, 4))]
)
def test_a_closed_form_outage_of_one_in_a_million(measure, threshold):
    link = Link(
        channel=Rayleigh(2, 2),
        modulation="bpsk",
        code=Uncoded(2),
        design="none",
        detector=Outage(measure, threshold),
    )
    found = point(link, 100)
    assert found.fer_low < 1e-6 < found.fer_high
    assert found.stop_reason == "relative_width"
    assert found.fer_high - found.fer_low <= 0.4 * found.fer


def test_weighted_fer_and_ber_against_closed_forms():
    snr = 10**5.5
    link = Link(channel=Rayleigh(), modulation="bpsk", code=Uncoded(16))
    truth, _ = integrate.quad(
        lambda seen: np.exp(-seen / snr) / snr * (1 - stats.norm.cdf(np.sqrt(2 * seen)) ** 16),
        0,
        40,
    )
    found = point(link, 55, stop={"relative_width": 0.1})
    assert found.fer == pytest.approx(truth, rel=0.15)
    assert found.ber == pytest.approx(1 / (4 * snr), rel=0.2)


def test_it_agrees_with_plain_sampling():
    link = Link(channel=Rayleigh(2, 2), code=DVBS2("short", "1/2"), modulation="qpsk")
    weighted, plain = point(link, 6.5), point(link, 6.5, "plain", stop={"frame_errors": 50})
    assert 0.005 < plain.fer < 0.03
    assert plain.fer_low < weighted.fer_high and weighted.fer_low < plain.fer_high


@pytest.mark.parametrize("channel", ["awgn", Rayleigh(coherence=10)])
def test_it_needs_one_rayleigh_fade_a_frame(channel):
    with pytest.raises(InputError, match="one fade a frame"):
        point(Link(channel=channel), 0)
