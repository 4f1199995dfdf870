"""The capacity of a link's constellation, and the normal approximation."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import linksim
from linksim import Link
from linksim.limits import capacity_limit, constellation_capacity, normal_approximation
from linksim.results.limit_lines import chosen_limits

SHORT = Link(modulation="bpsk", code={"kind": "nr", "k": 64, "n": 128})


def binary_fer(ebn0_db, n=128, k=64):
    """Polyanskiy, Poor and Verdú's formula for the binary input, by adaptive quadrature."""
    snr = 2 * k / n * 10 ** (ebn0_db / 10)

    def moment(power):
        def term(z):
            return norm.pdf(z) * (1 - np.log2(1 + np.exp(-2 * snr - 2 * snr**0.5 * z))) ** power

        return quad(term, -9, 9)[0]

    return norm.sf((n * moment(1) - k + np.log2(n) / 2) / (n * (moment(2) - moment(1) ** 2)) ** 0.5)


@pytest.mark.parametrize(
    ("n", "ebn0_db"), [(360, -0.495), (240, 0.187), (180, 1.059), (160, 1.626)]
)
def test_the_known_limits_of_the_binary_input(n, ebn0_db):
    for modulation in ("bpsk", "qpsk"):
        link = Link(modulation=modulation, code={"kind": "nr", "k": 120, "n": n})
        assert capacity_limit(link, "ebn0_db") == pytest.approx(ebn0_db, abs=1e-3)


def test_the_normal_approximation_of_128_64():
    expected = [binary_fer(each) for each in (1, 2, 3, 4)]
    for link in (SHORT, SHORT.replace(modulation="qpsk")):
        assert normal_approximation(link, ebn0_db=range(1, 5)) == pytest.approx(expected, rel=1e-3)


def test_points_in_the_plane_agree_with_qam():
    qam = SHORT.replace(modulation="16qam")
    turned = linksim.modulation.Constellation("16qam").points[0] * np.exp(0.3j)
    plane = SHORT.replace(modulation=linksim.modulation.Points(turned))
    for function in (constellation_capacity, normal_approximation):
        assert function(plane, [3, 8]) == pytest.approx(function(qam, [3, 8]), rel=2e-3)


def test_shaping_comes_closer_to_the_gaussian_limit():
    uniform = Link(modulation="64qam", code={"kind": "dvbs2", "rate": "2/3"})
    shaped = uniform.replace(code={"kind": "dvbs2", "rate": "4/5"}, rate=4.0)
    gaussian = 10 * np.log10(15)
    assert gaussian < capacity_limit(shaped) < gaussian + 0.2 < capacity_limit(uniform) - 0.5


def test_antennas_and_refusals():
    two = SHORT.replace(channel={"kind": "constant", "matrix": [[1], [1]]})
    assert capacity_limit(two, "rx_snr_db") == pytest.approx(
        capacity_limit(SHORT) - 3.0103, abs=1e-4
    )
    assert capacity_limit(SHORT.replace(code="none")) == np.inf
    with pytest.raises(linksim.InputError, match="does not fade"):
        capacity_limit(SHORT.replace(channel="rayleigh"))
    with pytest.raises(linksim.InputError, match="as one of"):
        normal_approximation(SHORT, 1, ebn0_db=1)


def test_stored_results_know_their_limits(tmp_path, no_figures):
    links = {"a": SHORT, "b": SHORT.replace(detector="zf"), "uncoded": SHORT.replace(code="none")}
    with pytest.warns(linksim.LinkWarning, match="only in the detector"):
        linksim.run(
            links, snr_db=0, stop={"max_frames": 1}, out=tmp_path, workers=0, progress=False
        )
    limits = chosen_limits(["constellation", "normal"], [], {}, linksim.load(tmp_path)._info)
    (capacity, normal), owners = limits, list(limits.values())
    assert owners == [["a", "b"]] * 2 and capacity.snr_db == (capacity_limit(SHORT),)
    assert normal.fer == pytest.approx(normal_approximation(SHORT, normal.snr_db))
    assert normal.fer[0] > 0.9 and normal.fer[-1] < 1e-8
