import numpy as np
import pytest
from scipy import integrate, stats

import linksim
from linksim import InputError, Link
from linksim.campaign.counter import Counter
from linksim.campaign.sampling.importance import Proposal
from linksim.campaign.sampling.outage import outage_limit
from linksim.campaign.statistics.batch import Batch
from linksim.campaign.statistics.stopping import stop_rules
from linksim.campaign.workers.worker import Series
from linksim.channels import AWGN, Rayleigh
from linksim.coding import DVBS2, Uncoded
from linksim.detection import ZF


def point(link, snr_db, sampling="importance", **settings):
    results = linksim.run(
        link, snr_db=snr_db, sampling=sampling, workers=0, progress=False, **settings
    )
    return results.points[0]


def draws(proposal, count, seed=0):
    rng = np.random.default_rng(seed)
    return np.array([proposal.draw(rng) for _ in range(count)])


@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (2, 2), (2, 3), (4, 2), (3, 3)])
def test_weights_restore_the_rayleigh_law(rx, tx):
    proposal = Proposal.broad(rx, tx, 25)
    h = draws(proposal, 4000)
    weights, energy = proposal.weights(h), (abs(h) ** 2).sum(axis=(1, 2))
    assert weights.max() <= 10
    checks = [(1, 1), (energy, rx * tx), (energy < stats.gamma.ppf(1e-3, rx * tx), 1e-3)]
    if rx == tx:  # Edelman: the weakest mode of a square matrix is exponential
        checks.append((np.linalg.svd(h, compute_uv=False)[:, -1] ** 2 < 1e-3 / rx, 1e-3))
    for values, expected in checks:
        terms = weights * values
        assert abs(terms.mean() - expected) < 3.5 * stats.sem(terms) < expected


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
    assert plain.fer_low < weighted.fer < plain.fer_high


def test_the_interval_covers_the_truth_over_200_seeds():
    # The estimator and the stop rule alone; `make validate` does this with whole frames.
    def failures(proposal, count, seed):
        h = draws(proposal, count, seed)
        failed = np.flatnonzero(abs(h[:, 0, 0]) ** 2 < 1e-4)
        return failed, h[failed]

    broad, covered = Proposal.broad(1, 1, 40), 0
    for seed in range(200):
        proposal = broad.fitted(failures(broad, 200, [seed, 0])[1])
        failed, h = failures(proposal, 600, [seed, 1])
        counter = Counter(Series("link", seed, 40.0, "importance"), stop_rules({}, weighted=True))
        counter.add(Batch(0, np.zeros(600, int), failed, failed, proposal.weights(h), 0.0))
        low, high = counter.tally.interval(weighted=True)
        covered += low < -np.expm1(-1e-4) < high
    assert 180 <= covered < 200


@pytest.mark.parametrize("channel", ["awgn", Rayleigh(coherence=10)])
def test_it_needs_one_rayleigh_fade_a_frame(channel):
    with pytest.raises(InputError, match="one fade a frame"):
        point(Link(channel=channel), 0)


def test_outage_limits():
    single = outage_limit(Rayleigh(), 2)
    exact = -np.expm1(-3 / 10 ** (np.array(single.snr_db) / 10))
    np.testing.assert_allclose(single.fer, exact, rtol=0.1)
    assert min(single.fer) < 1e-7
    assert outage_limit(AWGN(), 2).snr_db == pytest.approx([10 * np.log10(3)])
    mimo = outage_limit(Rayleigh(2, 2), 4)
    at = np.interp([1, 2], -np.log10(mimo.fer), mimo.snr_db)
    np.testing.assert_allclose(at, [6.3, 9.5], atol=0.15)
