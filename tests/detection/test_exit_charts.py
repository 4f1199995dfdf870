import numpy as np
import pytest
from matplotlib.figure import Figure

from linksim import InputError, Link, exit_charts
from linksim.exit_charts.information import gaussian_information, gaussian_llrs, information_in

FAST_FADING = {"kind": "rayleigh", "tx": 4, "rx": 4, "coherence": 1}
NR = {"kind": "nr", "k": 1024, "n": 2048}


def test_j_is_the_capacity_of_bpsk():
    # Rate 1/2 needs an Eb/N0 of 0.187 dB, and the LLR's variance is 8·Es/N0.
    assert gaussian_information(np.sqrt(4 * 10**0.0187)) == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("information", [0, 0.1, 0.5, 0.95, 1])
def test_llrs_hold_the_information_asked_for_at_any_scale(information):
    llr = gaussian_llrs(1, np.random.default_rng(0).normal(size=100_000), information)
    for scale in (0.3, 1, 4):
        assert information_in(scale * llr) == pytest.approx(information, abs=0.006)


def test_the_ends_of_a_detector_curve_are_closed_forms():
    """With the other stream known, a BPSK stream has its column's energy to itself."""
    channel = {"kind": "constant", "matrix": "2,1;1,2"}
    link = Link(channel=channel, design="none", modulation="bpsk", code={"kind": "none", "n": 8000})
    frame = link.frame(-8)
    energy = np.linalg.norm((frame.h @ frame.precoder)[0, :, 0]) ** 2
    known = gaussian_information(np.sqrt(8 * energy / frame.noise_var))
    curves = {
        kind: exit_charts.detector_curve(link.replace(detector=kind), -8, [0, 1], bits=32000)
        for kind in ("map", "mmse-pic", "ep", "mmse")
    }
    for kind in ("map", "mmse-pic", "ep"):
        assert curves[kind](1) == pytest.approx(known, abs=0.015)
    assert curves["mmse"](1) == curves["mmse"](0) == curves["mmse-pic"](0) < known - 0.1


def test_the_area_under_a_map_curve_is_near_the_mutual_information():
    link = Link(modulation="8psk", code={"kind": "none", "n": 30000}, detector="map")
    frame = link.frame(4)
    metrics = -(abs(frame.y[0] - frame.constellation.points) ** 2) / frame.noise_var
    own = -(abs(frame.y[0] - frame.x[0]) ** 2) / frame.noise_var
    information = -np.log2(np.exp(metrics - own).mean(axis=1)).mean() / 3
    curve = exit_charts.detector_curve(link, 4, [0, 0.5, 1], bits=30000)
    assert np.trapezoid(curve.extrinsic, curve.prior) == pytest.approx(information, abs=0.005)


def test_shaping_counts_as_information_and_unused_label_bits_do_not():
    code = {"kind": "dvbs2", "frame": "short", "rate": "3/4"}
    channel = {"kind": "rayleigh", "tx": 2, "rx": 2}
    link = Link(channel=channel, modulation=["16qam", "qpsk"], code=code, rate=4, detector="map")
    entropy = link.frame(-60).constellation.entropy
    curve = exit_charts.detector_curve(link, -60, [0, 0.9], bits=1)
    np.testing.assert_allclose(curve.extrinsic, 1 - entropy / 6, atol=0.003)


def test_the_tunnel_opens_where_the_passes_begin_to_decode():
    link = Link(channel=FAST_FADING, design="none", code=NR, detector="ep", passes=8)
    decoder = exit_charts.decoder_curve(link, np.linspace(0.4, 0.7, 7), bits=30000)
    for snr_db, decodes in ((2, False), (5, True)):
        detector = exit_charts.detector_curve(link, snr_db, [0, 0.3, 1], bits=20000)
        assert (exit_charts.trajectory(detector, decoder, 8)[-1, 1] > 0.95) == decodes
        assert all((link.frame(snr_db, index).bit_errors == 0) == decodes for index in range(4))


def test_the_decoder_is_drawn_with_swapped_axes_and_labels_stay_text():
    detector = exit_charts.Curve([0, 1], [0.5, 1], r"_$\bad$")
    decoder = exit_charts.Curve([0.25, 0.75], [0, 1], "code")
    ax = exit_charts.plot(detector, decoder, passes=2, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    _, stairs, swapped = (line.get_xydata().tolist() for line in ax.lines)
    assert stairs == [[0, 0.5], [0.5, 0.5], [0.5, 0.75], [1, 0.75]]
    assert swapped == [[0, 0.25], [1, 0.75]]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"_$\bad$", "code"]


class HardDecoder:
    def decode(self, llr, graph):
        return llr < 0, 0


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: exit_charts.decoder_curve(Link(code="none")), "no parity bits"),
        (lambda: exit_charts.decoder_curve(Link(code=NR, decoder=HardDecoder())), "soft output"),
        (lambda: exit_charts.decoder_curve(Link(code=NR), [0, 1.5]), "from 0 to 1"),
        (lambda: exit_charts.detector_curve("map", 3), "on a Link"),
    ],
)
def test_what_has_no_curve_is_refused(call, complaint):
    with pytest.raises(InputError, match=complaint):
        call()
