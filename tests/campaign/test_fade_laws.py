"""The laws of bad fades and their likelihood ratios, without any frame."""

import numpy as np
import pytest
from scipy import stats

from linksim.campaign.sampling.mixture import FadeLaws
from linksim.campaign.sampling.tilts import mixed
from linksim.channels import Rayleigh, Rician

LINE = np.random.default_rng(0).standard_normal((4, 6)).view(complex)


def weighted_fades(channel, snr_db, count=6000):
    laws = FadeLaws(channel, snr_db)
    shares = 0.8 * laws.equal_shares
    shares[0] += 0.2
    white = laws.draw(np.random.default_rng(1), shares, count)
    return laws.fades(white), 1 / mixed(laws.ratios(white), shares)


def assert_mean(terms, expected):
    assert abs(terms.mean() - expected) < 3.5 * stats.sem(terms) < expected


@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (2, 2), (2, 3), (4, 2), (3, 3)])
def test_weights_restore_the_rayleigh_law(rx, tx):
    h, weights = weighted_fades(Rayleigh(tx, rx), 25)
    energy = (abs(h) ** 2).sum(axis=(1, 2))
    assert_mean(weights, 1)
    assert_mean(weights * energy, rx * tx)
    assert_mean(weights * (energy < stats.gamma.ppf(1e-4, rx * tx)), 1e-4)
    if rx == tx:  # Edelman: the weakest mode of a square matrix is exponential
        assert_mean(weights * (np.linalg.svd(h, compute_uv=False)[:, -1] ** 2 < 1e-3 / rx), 1e-3)


def test_weights_restore_the_rician_law():
    h, weights = weighted_fades(Rician(3, 4, k_factor=4, line_of_sight=LINE), 20)
    scaled_energy = 2 * 5 * (abs(h) ** 2).sum(axis=(1, 2))
    assert_mean(weights * (scaled_energy < stats.ncx2.ppf(1e-6, 24, 2 * 4 * 12)), 1e-6)


def test_weights_restore_a_strong_correlation():
    h, weights = weighted_fades(Rayleigh(2, 1, tx_correlation=0.99), 40)
    strong, weak, level = 1.99, 0.01, 1e-3  # the energy is a sum of two exponentials
    truth = (weak * np.expm1(-level / weak) - strong * np.expm1(-level / strong)) / (strong - weak)
    assert_mean(weights * ((abs(h) ** 2).sum(axis=(1, 2)) < level), truth)


@pytest.mark.parametrize(
    "channel",
    [Rician(3, 4, k_factor=0.5, line_of_sight=LINE, rx_correlation=0.7), Rayleigh(7, 6)],
    ids=["rician", "wide"],
)
def test_each_law_is_drawn_as_its_ratio_says(channel):
    """If q is the density of the draws and p the true one, E_q[p/(p + q)] = E_p[q/(p + q)]."""
    laws, rng, count = FadeLaws(channel, 3), np.random.default_rng(2), 1500
    true_ratios = laws.ratios(laws.draw_from(rng, np.zeros(count, int)))
    overlapping = np.flatnonzero((true_ratios / (1 + true_ratios)).mean(axis=0) > 0.1)
    assert overlapping.size > 5
    for law in overlapping[1:]:
        drawn = 1 / (1 + laws.ratios(laws.draw_from(rng, np.full(count // 3, law)))[:, law])
        true = true_ratios[:, law] / (1 + true_ratios[:, law])
        assert abs(drawn.mean() - true.mean()) < 4 * np.hypot(stats.sem(drawn), stats.sem(true))
