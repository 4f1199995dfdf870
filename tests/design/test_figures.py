"""The scripts of Figs. 1, 2 and 4, and the data committed with them."""

import importlib

import numpy as np
import pytest

from linksim.design import optimize
from linksim.design.waterfilling import waterfilling_rate


@pytest.fixture
def script(repository, monkeypatch):
    monkeypatch.syspath_prepend(repository / "runs")
    return importlib.import_module


def test_the_quadrature_of_fig4_agrees_with_drawn_channels(script):
    fig4 = script("fig4")
    h = np.random.default_rng(0).standard_normal((40_000, 2, 2, 2)) @ [1, 1j] / np.sqrt(2)
    gains = 2 * np.linalg.svd(h, compute_uv=False) ** 2
    drawn = [waterfilling_rate(gains * 10 ** (db / 10)).mean() for db in fig4.SNR_DB[::8]]
    np.testing.assert_allclose(fig4.mean_rates("capacity")[::8], drawn, rtol=0.005)


def test_the_committed_data_is_what_the_optimiser_gives(script, repository):
    rates, shares = (
        np.genfromtxt(repository / "figures" / f"{name}.csv", delimiter=",", names=True)
        for name in ("fig1", "fig2")
    )
    for design in ("equal", "mercury", "joint"):
        result = optimize(script("paper_figure").CHANNEL, 11, design=design)
        assert rates[design][rates["snr_db"] == 11] == pytest.approx([result.mi], abs=0.003)
        assert shares[design][shares["snr_db"] == 11] == pytest.approx(
            [100 * result.powers[0]], abs=1
        )
