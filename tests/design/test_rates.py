"""The information rates against plain Monte Carlo, closed forms and published figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

from linksim import InputError, PluginError
from linksim.design import bmd_rate, capacity, mutual_information, optimize
from linksim.design.modes import eigenmodes
from linksim.design.rates.receivers import decoder_loss
from linksim.detection import MAP, MMSE, ZF

SHAPED = [[0.8, 0.2], [0.35, 0.65]]


def whitened(h, snr_db):
    """H·G/σ for the default precoder."""
    return h * np.sqrt(len(h) * 10 ** (snr_db / 10) / h.shape[1])


@pytest.mark.parametrize(
    ("modulation", "rx", "tx", "snr_db", "pmf"),
    [
        ("16qam", 2, 2, 8, None),
        ("16qam", 2, 2, 3, SHAPED),
        ("16qam", 1, 2, 14, [[1, 0], [0, 1]]),
        ("bpsk", 2, 3, 0, None),
        ("qpsk", 4, 3, -2, None),
        ("64qam", 2, 1, 9, [0.1, 0.5, 0, 0.4]),
    ],
)
def test_rates_match_monte_carlo(monte_carlo, rayleigh, plain_map, modulation, rx, tx, snr_db, pmf):
    h = rayleigh(1, rx, tx)
    for found, detector in [
        (mutual_information(h, snr_db, modulation, amplitude_pmf=pmf), None),
        (bmd_rate(h, snr_db, modulation, amplitude_pmf=pmf, detector="map"), plain_map),
    ]:
        expected, error = monte_carlo(whitened(h, snr_db), modulation, pmf, detector)
        assert found.value == pytest.approx(expected, abs=error)
        assert 0 < found.accuracy < 0.005


@pytest.mark.parametrize(("name", "detector"), [("mmse", MMSE()), ("zf", ZF())])
@pytest.mark.parametrize(("modulation", "pmf"), [("16qam", SHAPED), ("bpsk", None)])
def test_bmd_rate_is_that_of_the_real_detector(
    monte_carlo, rayleigh, name, detector, modulation, pmf
):
    h = rayleigh(2, 3, 2)
    expected, error = monte_carlo(whitened(h, 1), modulation, pmf, detector, count=200_000)
    found = bmd_rate(h, 1, modulation, amplitude_pmf=pmf, detector=name)
    assert found.value == pytest.approx(expected, abs=error)


class Scaled:
    def __init__(self, detector, factor):
        self.detector, self.factor = detector, factor

    def detect(self, *arguments):
        return self.factor * self.detector.detect(*arguments)


@pytest.mark.parametrize("factor", [1, 0.1, 7])
@pytest.mark.parametrize("detector", [MMSE(), MAP()])
def test_a_plug_in_gets_the_rate_of_the_built_in_that_it_wraps(rayleigh, detector, factor):
    h = rayleigh(3, 2, 2)
    fast, general = (
        bmd_rate(h, 9, amplitude_pmf=SHAPED, detector=each)
        for each in (detector, Scaled(detector, factor))
    )
    assert general.value == pytest.approx(fast.value, abs=fast.accuracy + general.accuracy)
    assert general.accuracy < 0.02


def test_a_detector_with_the_wrong_sign_has_no_rate_and_one_with_nan_is_named():
    assert bmd_rate("2,1;1,2", 10, detector=Scaled(MMSE(), -1)).value < 1e-3
    with pytest.raises(PluginError, match="Scaled returned NaN"):
        bmd_rate("2,1;1,2", 10, detector=Scaled(MMSE(), np.nan))


@pytest.mark.parametrize("snr_db", [-20, -3, 4, 10])
def test_bpsk_and_qpsk_match_the_integral(snr_db):
    def bpsk(snr):
        def integrand(z):
            return np.exp(-z * z / 2) * np.logaddexp(0, -4 * snr - np.sqrt(8 * snr) * z)

        return 1 - quad(integrand, -12, 12, epsabs=1e-12)[0] / np.sqrt(2 * np.pi) / np.log(2)

    snr = 10 ** (snr_db / 10)
    for modulation, expected in [("bpsk", bpsk(snr)), ("qpsk", 2 * bpsk(snr / 2))]:
        found = mutual_information([[1]], snr_db, modulation)
        assert found.value == pytest.approx(expected, abs=found.accuracy)
        assert found.accuracy < 1e-4


@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "64qam"])
@pytest.mark.parametrize("snr_db", [-6, 3, 9, 15])
def test_the_stated_accuracy_covers_a_known_answer(modulation, snr_db):
    # A rotation by 1e-5 is too small to change the rate, but makes the streams count as coupled.
    h, turn = np.diag([1.2, 0.7]), np.array([[1, 1e-5], [-1e-5, 1]]) / np.sqrt(2)
    exact = mutual_information(h, snr_db, modulation)
    sampled = mutual_information(h, snr_db, modulation, precoder=turn)
    assert exact.accuracy < 5e-5 < sampled.accuracy < 0.006
    assert sampled.value == pytest.approx(exact.value, abs=sampled.accuracy)


@pytest.mark.parametrize(
    ("modulation", "bits", "design", "published_db"),
    [
        ("16qam", 2, "equal", 5.1181),
        ("16qam", 2, "joint", 4.8180),
        ("64qam", 4, "equal", 12.6187),
        ("64qam", 4, "joint", 11.8425),
    ],
)
def test_the_ask_snrs_of_boecherer_steiner_and_schulte(modulation, bits, design, published_db):
    needed = brentq(lambda db: optimize([[1]], db, modulation, design).mi - bits, 4, 14, xtol=1e-5)
    assert needed == pytest.approx(published_db, abs=5e-4)


def test_capacity_in_closed_form():
    # The gains are 4·2·SNR and 1·2·SNR; the weak mode turns on at SNR = 3/8.
    assert capacity(np.diag([2, 1]), -10).value == pytest.approx(np.log2(1.8))
    level = (1 + 1 / 8 + 1 / 2) / 2
    assert float(capacity(np.diag([2, 1]), 0)) == pytest.approx(np.log2(8 * level * 2 * level))
    assert capacity([[1, 1], [1, 1]], 300).value == pytest.approx(np.log2(8e30))


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 4), st.booleans())
def test_eigenmodes_diagonalise_the_channel(rayleigh, seed, rx, tx, rank_one):
    h = rayleigh(seed, rx, 1) @ rayleigh(seed + 1, 1, tx) if rank_one else rayleigh(seed, rx, tx)
    (gains,), (directions,) = eigenmodes(h[None], 0.5)
    rank, columns = np.linalg.matrix_rank(h), h @ directions
    np.testing.assert_allclose(gains[:rank], 2 * np.linalg.svd(h).S[:rank] ** 2, rtol=1e-9)
    assert not gains[rank:].any()
    np.testing.assert_allclose(directions.conj().T @ directions, np.eye(tx), atol=1e-12)
    np.testing.assert_allclose(2 * columns.conj().T @ columns, np.diag(gains), atol=1e-10)


@given(st.integers(0, 10**6), st.floats(0.05, 20))
def test_decoder_loss_matches_a_plain_search(seed, scale):
    rng = np.random.default_rng(seed)
    margins, weights = scale * rng.normal(2, 2, (1, 2, 3, 32)), rng.dirichlet(np.ones(32), (1, 2))
    factors = np.geomspace(0.1, 10, 400)[:, None, None, None] / scale
    losses = (weights[0, :, None] * np.logaddexp(0, -factors * margins)).sum(axis=(1, 2, 3))
    assert decoder_loss(margins, weights)[0] == pytest.approx(losses.min() / np.log(2), abs=2e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"precoder": np.eye(3)}, "a row for each of 2 antennas"),
        ({"amplitude_pmf": [0.5, 0.6]}, "sum to 1"),
        ({"detector": "mmsee"}, "did you mean 'mmse'"),
        ({"detector": MMSE}, "an object with a detect method"),
        ({"modulation": "1024qam", "detector": "map"}, r"2\^20 inputs"),
    ],
)
def test_bad_arguments_get_a_message(arguments, message):
    with pytest.raises(InputError, match=message):
        bmd_rate("2,1;1,2", 5, **arguments)


def test_a_precoder_may_not_spend_more_than_the_power():
    with pytest.raises(InputError, match=r"trace\(G Gʰ\) = 2"):
        mutual_information(np.eye(2), 8, precoder=np.eye(2))
