"""Fewer streams than antennas, a modulation for each stream, and constellations other than QAM."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import comb

import linksim
from linksim import InputError
from linksim.design import Joint, Precoder, bmd_rate, capacity, mutual_information, optimize
from linksim.design.kinds import DESIGNS
from linksim.design.modes import link_modes
from linksim.design.rates.inputs import even_entropies
from linksim.detection import MMSE
from linksim.modulation import Constellation, Points
from linksim.protocols import DesignGoal
from linksim.shaping import entropy

FIXED_ORDERS = [name for name in DESIGNS if name not in ("adaptive", "feedback")]
ON_MODES = [name for name in FIXED_ORDERS if name != "none"]
# The same points as 16-QAM, which do not say that they are.
DISGUISED = Points(Constellation("16qam").points[0])
H = np.array([[2, 1j], [1, 2]]) / np.sqrt(5)


def unrotated(name):
    return DESIGNS[name](rotation=False) if name in ("precoder", "joint") else DESIGNS[name]()


@given(
    seed=st.integers(0, 10**6),
    rx=st.integers(1, 6),
    tx=st.integers(3, 6),
    rank=st.integers(0, 6),
    count=st.integers(1, 6),
)
def test_the_modes_of_many_fades_are_those_of_lapack(rayleigh, seed, rx, tx, rank, count):
    ranks, count = [rank, 6, 6, 1] * 11, min(count, tx)
    h = np.array(
        [rayleigh(seed + at, rx, r) @ rayleigh(seed + at + 50, r, tx) for at, r in enumerate(ranks)]
    )
    gains, directions = link_modes(h, 0.5, count, fades=2)
    expected, _ = link_modes(h, 0.5, count, fades=1)
    np.testing.assert_allclose(gains, expected, rtol=1e-9, atol=1e-25)
    for columns, energies in [(directions, np.ones_like(gains)), (h @ directions, gains / 2)]:
        gram = columns.conj().swapaxes(1, 2) @ columns
        np.testing.assert_allclose(gram, energies[:, None] * np.eye(count), atol=1e-7)
    # A frame must not depend on the frames that it is batched with.
    assert link_modes(h[30:35], 0.5, count, fades=2)[1].tobytes() == directions[30:35].tobytes()


@pytest.mark.parametrize("name", [*ON_MODES, "adaptive"])
def test_one_stream_is_maximum_ratio_transmission(rayleigh, name):
    h = rayleigh(1, 1, 4)
    found = optimize(h, 3, "qpsk", name, streams=1)
    assert abs(h @ found.precoder).item() == pytest.approx(np.linalg.norm(h))
    assert found.mi == pytest.approx(mutual_information([[np.linalg.norm(h)]], 3, "qpsk").value)


@pytest.mark.parametrize("name", ["equal", "waterfilling", "precoder"])
def test_beamforming_meets_the_closed_form(name):
    channel = {"kind": "rayleigh", "tx": 4, "rx": 1, "coherence": 1}
    code = {"kind": "none", "n": 50_000}
    link = linksim.Link(channel=channel, streams=1, modulation="bpsk", code=code, design=name)
    # BPSK with four-fold diversity (Proakis, Digital Communications, eq. 14.4-15), at −3 dB.
    wrong = (1 - np.sqrt(1 / (1 + 10**0.3))) / 2
    errors = 50_000 * wrong**4 * sum(comb(3 + k, k) * (1 - wrong) ** k for k in range(4))
    assert link.frame(-3).bit_errors == pytest.approx(errors, abs=4 * np.sqrt(errors))


def test_two_streams_from_eight_antennas_are_the_two_by_two_problem(rayleigh):
    h = rayleigh(2, 2, 8)
    wide = optimize(h, 0, streams=2)
    square = optimize(np.diag(np.linalg.svd(h, compute_uv=False)), 0)
    assert wide.precoder.shape == (8, 2)
    assert wide.mi == pytest.approx(square.mi, abs=0.003)
    again = mutual_information(h, 0, precoder=wide.precoder, amplitude_pmf=wide.amplitude_pmf)
    assert again.value == pytest.approx(wide.mi, abs=2 * wide.mi_accuracy)
    assert capacity(h, 0, streams=1).value < wide.mi < capacity(h, 0, streams=2).value


@settings(max_examples=60)
@given(
    name=st.sampled_from(FIXED_ORDERS),
    modulation=st.sampled_from(
        [["64qam", "qpsk"], ["16qam", None], [None, "qpsk", "16qam"], ["64qam", "16qam", "qpsk"]]
    ),
    tx=st.integers(3, 4),
    fades=st.sampled_from([1, 3]),
    noise_var=st.sampled_from([1e5, 0.1, 1e-30]),
)
def test_every_design_serves_mixed_orders(rayleigh, name, modulation, tx, fades, noise_var):
    uniform = Constellation(modulation)
    goal = DesignGoal(uniform, MMSE(), 3.0, None, fades)
    if name == "joint":  # the constellation of a goal already meets its entropy
        even = optimize(np.eye(3), 0, modulation, "equal", entropy=0.8, streams=uniform.streams)
        goal = DesignGoal(uniform.with_pmf(even.amplitude_pmf), MMSE(), 3.0, 0.8, fades)
    h = np.array([rayleigh(seed, 3, tx) for seed in range(fades)])
    precoders, pmf = unrotated(name).design(h, noise_var, goal)
    assert precoders.shape == (fades, tx, uniform.streams)
    np.testing.assert_allclose(np.linalg.norm(precoders, axis=(1, 2)), 1)
    assert not precoders[..., ~uniform.active].any()
    shaped = uniform.with_pmf(pmf)  # refuses an amplitude that a stream does not have
    expected = goal.entropy or entropy(uniform.amplitude_pmf).sum()
    assert entropy(shaped.amplitude_pmf).sum() == pytest.approx(expected)


@pytest.mark.parametrize("modulation", [["64qam", "qpsk"], ["8psk", "qpsk"], [None, "16qam"]])
def test_the_designs_of_mixed_orders_have_the_rates_they_claim(monte_carlo, modulation):
    names = ["equal", "mercury", "precoder"] + ["joint"] * Constellation(modulation).is_qam
    results = [optimize(H, 8, modulation, name) for name in names]
    assert (np.diff([result.mi for result in results]) > -1e-3).all()
    best, on = results[-1], Constellation(modulation).active
    channel, sent = np.sqrt(2 * 10**0.8) * H @ best.precoder[:, on], np.array(modulation)[on]
    for claimed, detector in [(best.mi, None), (best.bmd, MMSE())]:
        value, error = monte_carlo(channel, list(sent), best.amplitude_pmf[on], detector, 8000)
        assert claimed == pytest.approx(value, abs=error)
    on_modes = np.sqrt(best.powers)[:, None] * best.phi
    np.testing.assert_allclose(abs(np.linalg.svd(H).Vh @ best.precoder), abs(on_modes), atol=1e-9)


@pytest.mark.parametrize("snr_db", [-20, 5, 18, 300])
@pytest.mark.parametrize("rate", [mutual_information, bmd_rate])
def test_any_points_get_the_rates_that_the_qam_rules_give(rate, snr_db):
    for matrix in ([[1]], H):
        general, qam = rate(matrix, snr_db, DISGUISED), rate(matrix, snr_db, "16qam")
        assert general.value == pytest.approx(qam.value, abs=general.accuracy + qam.accuracy)


def test_any_points_get_the_powers_that_the_qam_rules_give():
    general, qam = (optimize(H, 8, modulation, "mercury") for modulation in (DISGUISED, "16qam"))
    np.testing.assert_allclose(general.powers, qam.powers, atol=1e-3)


def test_a_link_designs_a_precoder_for_psk():
    goal = DesignGoal(Constellation("8psk", 2), MMSE(), 4.0, None)
    (precoder,), _ = Precoder().design(H[None], 10**-0.8 / 2, goal)
    best = optimize(H, 8, "8psk", "precoder", objective="bmd")
    assert bmd_rate(H, 8, "8psk", precoder=precoder).value == pytest.approx(best.bmd, abs=0.02)


@pytest.mark.parametrize("name", ["joint", "adaptive"])
def test_shaping_refuses_other_constellations_by_name(name):
    with pytest.raises(InputError, match=f"'{name}'.*square QAM.*8psk"):
        optimize(H, 8, "8psk", name)
    with pytest.raises(InputError, match=r"square QAM.*16apsk"):
        linksim.Link(modulation="16apsk", design=name)


def test_a_retransmission_is_precoded_for_the_distributions_already_chosen():
    even = Constellation("16qam", 2, [0.83, 0.17])
    goal, design = DesignGoal(even, MMSE(), 4.0, 4 / 3), Joint(rotation=False)
    first, again = np.diag([3.0, 0.7])[None], np.diag([2.0, 1.9])[None]
    _, pmf = design.design(first, 0.1, goal)
    precoders = (
        design.precode(again, 0.1, goal, even.with_pmf(pmf)),
        design.design(again, 0.1, goal)[0],
    )
    fitting, unfitting = (
        bmd_rate(again[0], 7, precoder=g[0], amplitude_pmf=pmf).value for g in precoders
    )
    assert fitting > unfitting + 0.02


def test_entropy_is_split_as_evenly_as_the_orders_allow():
    np.testing.assert_allclose(even_entropies(np.array([3.0, 0, 1]), 2.5), [1.5, 0, 1])
    np.testing.assert_allclose(even_entropies(np.array([3.0, 0, 1]), 1.0), [0.5, 0, 0.5])


def test_the_command_takes_streams_and_a_list_of_modulations(linksim_command):
    request = ["optimize", "--matrix", "2,1,0;1,2,1", "--snr-db", 8, "--design", "mercury"]
    _, out, _ = linksim_command(*request, "--streams", 2, "--modulation", "16qam,8psk", "--json")
    printed = json.loads(out)
    assert printed["modulation"] == ["16qam", "8psk"]
    assert np.shape(printed["precoder"]["real"]) == (3, 2)
    status, _, err = linksim_command(*request, "--streams", 4)
    assert status
    assert "streams" in err
