"""The SNR for a share of the greatest throughput: frames delivered over transmissions made."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr, owens_t

import linksim
from linksim.campaign.statistics.batch import Batch
from linksim.campaign.statistics.tally import Tally
from linksim.campaign.store.estimates import point_of
from linksim.campaign.store.records import PointRecord

BITS = 48
ONCE = linksim.Link(modulation="bpsk", code={"kind": "none", "n": BITS})
TWICE = ONCE.replace(harq={"transmissions": 2})


def exact_share(snr_db):
    """A bit's first decision and that on the sum of both are Gaussian, with correlation √½."""
    first, second = np.sqrt(2 * 10 ** (snr_db / 10) * np.array([1, 2]))
    both = (ndtr(first) + ndtr(second)) / 2 - owens_t(first, 1) - owens_t(second, 0)
    at_once, data = ndtr(first) ** BITS, BITS - 16  # the CRC's bits matter only to the first
    delivered = at_once + ndtr(second) ** data - both**data * ndtr(first) ** 16
    return delivered / (2 - at_once)


def run(link, **options):
    return linksim.run(link, **{"workers": 0, "progress": False} | options)


def test_the_search_finds_the_closed_form(tmp_path, no_figures, capsys):
    results = run(TWICE, target_throughput=[0.3, 0.7], out=tmp_path, progress=True)
    for each in results.thresholds:
        exact = brentq(lambda x, share=each.target_throughput: exact_share(x) - share, -5, 15)
        assert each.snr_low < exact < each.snr_high <= each.snr_low + 0.2
        assert each.target_fer is None and not each.note
    assert "SNR for 70% throughput: " in capsys.readouterr().out
    assert linksim.load(tmp_path).thresholds == results.thresholds
    assert linksim.merge([tmp_path], tmp_path / "copy").thresholds == results.thresholds


def test_a_merge_keeps_the_order_of_the_shares(tmp_path, no_figures):
    folders = [tmp_path / "first", tmp_path / "second"]
    for seed, folder in enumerate(folders):
        run(ONCE, target_throughput=[0.3, 0.7], seed=seed, stop={"width_db": 0.5}, out=folder)
    merged = linksim.merge(folders, tmp_path / "both")
    assert [each.target_throughput for each in merged.thresholds] == [0.3, 0.7]


def test_without_harq_it_is_a_fer():
    by_share, by_fer = run(ONCE, target_throughput=0.75), run(ONCE, target_fer=0.25)
    assert by_share.snr_at("link") == by_fer.snr_at("link")


def test_it_is_read_between_given_snrs():
    results = run({"once": ONCE, "twice": TWICE}, snr_db=[3, 4, 5], stop={"max_frames": 2000})
    found = results.threshold("twice", throughput=0.7)
    assert exact_share(found.snr_low) < 0.7 < exact_share(found.snr_high)
    assert results.gain("twice", "once", throughput=0.7).low > 0
    assert "below this throughput: the highest" in results.threshold("once", throughput=0.99).note


@pytest.mark.parametrize("chances", [(0.6, 0.4, 0, 0, 0), (0.9, 0, 0, 0, 0.1), (0.2,) * 5])
@pytest.mark.parametrize("frames", [20, 300])
def test_the_interval_allows_for_transmissions_that_come_in_frames(chances, frames):
    """`chances` are those of delivery by transmission 1 to 4, and of loss."""
    rng, sent, covered = np.random.default_rng(0), np.array([1, 2, 3, 4, 4]), 0
    for _ in range(400):
        fate = rng.choice(5, frames, p=chances)
        counts = {"bit_errors": fate // 4, "transmissions": sent[fate]}
        tally = Tally().extended(Batch.of(0, 0, counts))
        record = PointRecord("", 0, "", "", "plain", 1, 0, 1, 1, 1, 0, "", tally, 1, 1, 4)
        point = point_of("", [record])
        covered += (
            point.throughput_low < (1 - chances[4]) / (sent @ chances) < point.throughput_high
        )
    assert covered >= 0.9 * 400
