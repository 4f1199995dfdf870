"""The TDL channel against closed forms.

The matrices are linear in the Gaussians, so unit vectors give their covariance exactly.
"""

import csv
from importlib import resources

import numpy as np
import pytest
from scipy.special import j0

from linksim import InputError
from linksim.channels import TDL
from linksim.testing import check_channel

PROFILES = ["A", "B", "C", "D", "E", "TDLA30", "TDLB100", "TDLC300"]
SYMBOL = 0.5e-3 / 14


def tdl(profile="A", **options):
    spread = {"delay_spread_ns": 300} if len(profile) == 1 else {}
    return TDL(profile, **{"subcarriers": 12} | spread | options)


def mean_and_covariance(channel, blocks):
    count = channel.gaussians(blocks)
    mean = channel.from_gaussians(np.zeros((1, count)), blocks).ravel()
    responses = channel.from_gaussians(np.eye(count), blocks).reshape(count, -1) - mean
    assert np.abs(responses.T @ responses).max() < 1e-12  # circular symmetry
    return mean, responses.T @ responses.conj()


def delays_and_powers(profile):
    text = (resources.files("linksim.channels") / "tdl_profiles.csv").read_text()
    rows = [row for row in csv.DictReader(text.splitlines()) if row["profile"].endswith(profile)]
    delays = [float(row["delay_ns"] or 300 * float(row["normalised_delay"])) for row in rows]
    powers = np.array([10 ** (float(row["power_db"]) / 10) for row in rows])
    return 1e-9 * np.array(delays), powers / powers.sum()


@pytest.mark.parametrize("profile", PROFILES)
def test_power_and_correlation_over_frequency(profile):
    mean, covariance = mean_and_covariance(tdl(profile, subcarriers=100), 100)
    delays, powers = delays_and_powers(profile)
    offsets = 30e3 * np.subtract.outer(np.arange(100), np.arange(100))
    expected = np.exp(-2j * np.pi * offsets[..., None] * delays) @ powers
    assert np.allclose(expected.diagonal(), 1)
    assert np.allclose(covariance + np.outer(mean, mean.conj()), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("profile", "spread_ns"), [*zip(PROFILES, [300] * 5 + [30, 100, 300], strict=True)]
)
def test_the_tables_have_their_delay_spread(profile, spread_ns):
    delays, powers = delays_and_powers(profile)
    assert np.sqrt(np.cov(delays, aweights=powers, ddof=0)) == pytest.approx(spread_ns * 1e-9, 0.01)


@pytest.mark.parametrize("doppler_hz", [0, 5, 400, 3000])
def test_correlation_over_time_is_that_of_jakes(doppler_hz):
    channel = tdl("TDLB100", subcarriers=2, doppler_hz=doppler_hz)
    covariance = mean_and_covariance(channel, 2 * 28)[1][1::2, 1::2]
    lags = SYMBOL * np.subtract.outer(np.arange(28), np.arange(28))
    assert np.allclose(covariance, j0(2 * np.pi * doppler_hz * lags), atol=1e-8)


@pytest.mark.parametrize(("profile", "first_tap_k_db"), [("D", 13.3), ("E", 22.0)])
def test_the_line_of_sight(profile, first_tap_k_db):
    mean, _ = mean_and_covariance(tdl(profile, subcarriers=1, doppler_hz=500), 14)
    scattered = delays_and_powers(profile)[1][1]
    turning = np.exp(2j * np.pi * 0.7 * 500 * SYMBOL * np.arange(14))
    assert np.allclose(mean, np.sqrt(scattered * 10 ** (first_tap_k_db / 10)) * turning)


def test_antenna_correlation():
    channel = tdl(tx=2, rx=3, tx_correlation=0.9, rx_correlation=0.5)
    at_receiver = 0.5 ** np.abs(np.subtract.outer(np.arange(3), np.arange(3)))
    assert np.allclose(
        mean_and_covariance(channel, 1)[1], np.kron(at_receiver, [[1, 0.9], [0.9, 1]])
    )


@pytest.mark.parametrize("doppler_hz", [0, 50])
def test_fading_goes_on_between_transmissions(doppler_hz):
    channel, rng = tdl(doppler_hz=doppler_hz, harq_gap_ms=3, tx=8, rx=8), np.random.default_rng(1)
    h = np.array([channel.draw_transmissions(rng, 30, 4) for _ in range(150)])
    found = np.mean(h * h[:, :1].conj(), axis=(0, 2, 3, 4))
    lags = (3 * SYMBOL + 3e-3) * np.arange(4)
    assert found == pytest.approx(j0(2 * np.pi * doppler_hz * lags), abs=0.03)


def test_a_frame_is_the_same_alone_and_in_a_batch():
    channel = tdl("D", doppler_hz=200, tx=2, rx=2, rx_correlation=0.3)
    values = np.random.default_rng(1).standard_normal((5, channel.gaussians(50)))
    together = channel.from_gaussians(values, 50)
    assert np.array_equal(together[3], channel.from_gaussians(values[3:4], 50)[0])
    assert np.array_equal(together[0], channel.draw(np.random.default_rng(1), 50))
    check_channel(channel)


def test_subbands():
    assert tdl(subcarriers=5, subband=2).precoder_groups(8).tolist() == [0, 0, 1, 1, 2, 0, 0, 1]
    assert tdl(doppler_hz=1).precoder_groups(30) is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"doppler_hz": 300}, []),
        ({"profile": "TDLC300"}, []),
        ({"delay_spread_ns": 1000}, ["cyclic prefix of 2.34 µs"]),
        ({"spacing_khz": 120, "doppler_hz": 6000}, ["cyclic prefix", "5.0% of the spacing"]),
        ({"subcarriers": 600}, ["first 100 of the 600"]),
    ],
)
def test_cautions(options, words):
    for sentence, expected in zip(tdl(**options).cautions(100), words, strict=True):
        assert expected in sentence


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"profile": "F"}, "unknown profile 'F'"),
        ({"delay_spread_ns": None}, "needs 'delay_spread_ns'"),
        ({"profile": "TDLA30", "delay_spread_ns": 100}, "fixed delays"),
        ({"subband": 13}, "subband must be a whole number from 1 to 12"),
        ({"doppler_hz": -1}, "doppler_hz must be"),
        ({"doppler_hz": 1e6, "subcarriers": 1}, "too much memory"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        tdl(**options).gaussians(10_000)
