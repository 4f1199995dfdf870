"""Plug-ins that know only the required members, and one square QAM on each antenna."""

import numpy as np
import pytest

from linksim import InputError, Link, testing
from linksim.channels import Rayleigh
from linksim.coding import NR, Uncoded
from linksim.shaping import maxwell_boltzmann

CODE = Uncoded(96)


class Square:
    def design(self, h, noise_var, goal):
        blocks, _, tx = h.shape
        return np.tile(np.eye(tx) / np.sqrt(tx), (blocks, 1, 1)), goal.constellation.amplitude_pmf


class SameShape(Square):
    shapes = True

    def design(self, h, noise_var, goal):
        precoders, pmf = super().design(h, noise_var, goal)
        row = maxwell_boltzmann(pmf.shape[1], goal.entropy / len(pmf))
        return precoders, np.tile(row, (len(pmf), 1))


class RealDimensions:
    def detect(self, y, h, noise_var, constellation):
        assert constellation.ask_points.shape[0] == h.shape[2]
        return constellation.demap(y @ np.linalg.pinv(h).swapaxes(1, 2), noise_var)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"design": Square(), "streams": 1}, "returns precoders for 2 streams"),
        ({"design": Square(), "modulation": ["16qam", "off"]}, "a stream that is off"),
        ({"design": SameShape(), "modulation": ["64qam", "qpsk"], "rate": 7}, "amplitudes that"),
        ({"detector": RealDimensions(), "modulation": "8psk"}, "needs square QAM.*8psk"),
    ],
)
def test_a_plug_in_that_cannot_serve_the_streams_is_refused_at_once(changes, reason):
    with pytest.raises(InputError, match=reason):
        Link(channel=Rayleigh(2, 2), code=CODE, **changes)


def test_the_same_plug_ins_serve_mixed_orders():
    link = Link(
        channel=Rayleigh(2, 2), code=CODE, modulation=["64qam", "qpsk"], design=Square(),
        detector=RealDimensions(),
    )  # fmt: skip
    assert link.frame(60).bit_errors == 0


def test_the_contract_check_reports_square_precoders_as_it_does_other_faults():
    with pytest.raises(AssertionError, match="for 2 streams"):
        testing.check_design(Square(), streams=1)


def test_a_channels_own_attributes_do_not_replace_its_draws():
    class Scattered:
        tx = rx = precoder_groups = 1
        fixed_matrix = np.ones((1, 1))

        def draw(self, rng, blocks):
            return self.fixed_matrix + rng.normal(size=(blocks, 1, 1))

        def cautions(self):
            return ["of its own"]

    link = Link(channel=Scattered(), code=CODE)
    assert link.frame(10, 0).h != link.frame(10, 1).h


def test_the_own_attributes_of_a_code_and_a_design_change_nothing():
    class Plain:
        n = k = 96

        def encode(self, bits):
            return bits

        def decode(self, llr):
            return llr < 0, np.zeros(len(llr), int)

    class Trained(Plain):
        modulation, in_symbol_order = "qpsk", True

        def fitted(self):
            return True

    class Helped(Square):
        def batched(self, function, arrays):
            return [function(array) for array in arrays]

    plain, other = Link(code=Plain(), design=Square()), Link(code=Trained(), design=Helped())
    assert np.array_equal(plain.frame(10).llr, other.frame(10).llr)


class Contrary(NR):
    def decode(self, llr):
        return super().decode(-llr)

    def decode_checked(self, llr):
        return super().decode_checked(-llr)


def test_incremental_redundancy_does_not_bypass_the_decoding_of_a_subclass():
    link = Link(code=Contrary(100, 200), harq="chase")
    assert link.frame(30).bit_errors > 0
    with pytest.raises(InputError, match="would bypass the decoding"):
        link.replace(harq="ir")


def test_a_wrapper_that_forwards_attributes_is_not_replaced_by_the_code_inside():
    class Wrapper:
        inner = NR(100, 200)

        def __getattr__(self, name):
            return getattr(self.inner, name)

        def decode(self, llr):
            return self.inner.decode(-llr)

    assert Link(code=Wrapper()).frame(30).bit_errors > 0
