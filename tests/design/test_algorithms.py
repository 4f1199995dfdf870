"""The gradients (8) and (19), and Algorithms 1 to 4."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from linksim import InputError
from linksim.design import (
    EquivalentModel,
    optimize,
    optimize_distribution,
    optimize_jointly,
    optimize_power,
    optimize_rotation,
    power_gradient,
    rotation_gradient,
)

TURNED = expm(np.array([[0.2j, 0.4 + 0.3j], [-0.4 + 0.3j, -0.1j]]))


def paper_start(snr_db, **options):
    return EquivalentModel.from_channel("2,1;1,2", snr_db, normalize=True, **options)


def assert_rising(history):
    assert (np.diff(history) >= 0).all()
    assert history[-1] > history[0] + 0.01


@pytest.mark.parametrize(
    ("options", "pmf"),
    [({}, [[0.7, 0.3], [0.9, 0.1]]), ({"modulation": "bpsk"}, None), ({"objective": "bmd"}, None)],
)
def test_gradients_match_finite_differences(options, pmf):
    model = paper_start(4, **options)
    model = replace(model, sigma_g=np.array([0.8, 0.6]), phi=TURNED, amplitude_pmf=pmf)

    def slope(name, direction):
        up, down = (
            replace(model, **{name: getattr(model, name) + step * direction}).rate().value
            for step in (0.01, -0.01)
        )
        return (up - down) / 0.04

    units = np.eye(4).reshape(4, 2, 2)
    by_power = [slope("sigma_g", unit) for unit in np.eye(2)]
    by_rotation = [slope("phi", unit) + 1j * slope("phi", 1j * unit) for unit in units]
    for found, expected in [
        (power_gradient(model), by_power),
        (rotation_gradient(model), by_rotation),
    ]:
        assert found.accuracy < 0.005
        assert np.abs(expected).max() > 0.1
        np.testing.assert_allclose(found.value.ravel(), expected, atol=0.004)


@pytest.mark.parametrize("snr_db", [0, 16])
def test_algorithm_1_reaches_mercury_waterfilling(snr_db):
    model, history = optimize_power(paper_start(snr_db))
    assert_rising(history)
    assert model.sigma_g @ model.sigma_g == pytest.approx(1, abs=1e-12)
    mercury = optimize("2,1;1,2", snr_db, design="mercury", normalize=True)
    assert model.rate().value == pytest.approx(mercury.mi, abs=1e-3)


def test_the_identity_is_a_stationary_point_that_is_not_the_optimum():
    start = paper_start(12)
    gradient = rotation_gradient(start)
    assert np.abs(gradient.value - gradient.value.conj().T).max() < 2 * gradient.accuracy
    model, history = optimize_rotation(replace(start, phi=TURNED))
    assert_rising(history)
    np.testing.assert_allclose(model.phi @ model.phi.conj().T, np.eye(2), atol=1e-12)
    assert model.rate().value > start.rate().value + 0.3


def test_algorithm_3_finds_the_best_distribution_of_one_stream():
    model, history = optimize_distribution(EquivalentModel.from_channel([[1]], 12, "64qam"))
    assert_rising(history)
    assert model.rate().value == pytest.approx(optimize([[1]], 12, "64qam").mi, abs=1e-3)


@pytest.mark.parametrize(
    ("seed", "snr_db", "modulation", "objective"),
    [
        (0, -2, "qpsk", "mi"),
        (1, 8, "16qam", "mi"),
        (2, 13, "16qam", "mi"),
        (3, 4, "qpsk", "mi"),
        (4, 8, "16qam", "bmd"),
    ],
)
def test_the_default_solver_is_never_worse_than_algorithm_4(
    rayleigh, seed, snr_db, modulation, objective
):
    h = rayleigh(seed, 2, 2)
    start = EquivalentModel.from_channel(h, snr_db, modulation, objective=objective)
    model, history = optimize_jointly(start, starts=2)
    assert_rising(history)
    slow, fast = model.rate(), optimize(h, snr_db, modulation, objective=objective).to_dict()
    # The default solver stops, and keeps Φ = I, where under a thousandth of a bit is left to gain.
    assert fast[objective] >= slow.value - max(1e-3, slow.accuracy + fast[f"{objective}_accuracy"])
    assert slow.value > fast[objective] - 0.1


def test_the_default_solver_finds_a_narrow_optimum_among_many():
    # Algorithm 4 reaches this design from several starts; the optima around it are 0.01 bit lower.
    h, twist = np.diag([8.53, 1.077]), np.exp(1.006j)
    narrow = replace(
        EquivalentModel.from_channel(h, 0),
        sigma_g=np.sqrt([0.746, 0.254]),
        phi=np.array([[1, twist], [-np.conj(twist), 1]]) / np.sqrt(2),
        amplitude_pmf=[0.596, 0.404],
    )
    assert optimize(h, 0).mi > narrow.rate().value - 0.003


def test_bad_models_get_a_message():
    with pytest.raises(InputError, match="use optimize"):
        EquivalentModel.from_channel(np.eye(8), 10)
    with pytest.raises(InputError, match=r"phi must be finite and of shape \(2, 2\)"):
        replace(paper_start(0), phi=np.eye(3))
    with pytest.raises(InputError, match="tolerance"):
        optimize_power(paper_start(0), tolerance=-1)
