"""The counts beyond frame errors: from the link's frames to a point."""

import numpy as np
import pytest

import linksim
from linksim import Link
from linksim.campaign.statistics.batch import Batch
from linksim.campaign.statistics.tally import Tally
from linksim.channels import Rayleigh
from linksim.coding import DVBS2, Uncoded

UNCODED = Link(channel=Rayleigh(), modulation="bpsk", code=Uncoded(64))


def point(link, snr_db, **stop):
    return linksim.run(link, snr_db=snr_db, stop=stop, workers=0, progress=False).points[0]


def test_the_bit_errors_rule_ends_at_the_frame_that_reaches_it():
    found = point(UNCODED, 10, bit_errors=200)
    errors = np.cumsum([UNCODED.frame(10, index).bit_errors for index in range(found.frames)])
    assert errors[-2] < 200 <= errors[-1] == found.bit_errors
    assert found.stop_reason == "bit_errors"


@pytest.mark.parametrize("failures", [3, 10, 100])
def test_the_ber_interval_allows_for_errors_that_come_in_frames(failures):
    rng, frames, bits, covered = np.random.default_rng(0), 1000, 1000, 0
    for _ in range(400):
        failed = np.flatnonzero(rng.random(frames) < failures / frames)
        errors = rng.geometric(1 / 30, failed.size)
        batch = Batch(0, np.zeros(frames, int), failed, errors, np.ones(failed.size), 0.0)
        low, high = Tally().extended(batch).ber_interval(bits, weighted=False)
        covered += low <= 30 * failures / frames / bits <= high
    assert 0.92 * 400 <= covered < 400


def test_a_point_with_harq_and_passes_is_the_sum_of_its_frames():
    link = Link(
        channel=Rayleigh(2, 2), modulation="qpsk", code=DVBS2("short", "1/2"), design="none",
        detector="map", passes=2, harq={"transmissions": 3, "combining": "chase"},
    )  # fmt: skip
    found = point(link, -3, max_frames=12)
    frames = [link.frame(-3, index) for index in range(12)]
    sent = np.array([frame.transmissions for frame in frames])
    assert found.mean_transmissions == sent.mean() > 1
    assert found.mean_passes == np.mean([frame.passes for frame in frames])
    assert found.fer_after == (np.mean(sent > 1), np.mean(sent > 2), found.fer)
    assert found.throughput == pytest.approx(link.rate * (1 - found.fer) / sent.mean())
