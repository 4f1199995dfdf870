"""The loop between detector and decoder."""

import numpy as np
import pytest

from linksim import InputError, Link, PluginError
from linksim.channels import Rayleigh
from linksim.coding import NR, SumProduct
from linksim.detection import MAP
from linksim.protocols import SoftDecision

CODE = NR(k=576, n=768)
MIXING = Link(channel=Rayleigh(2, 2, coherence=4), code=CODE, design="none", detector="map")


@pytest.mark.parametrize(
    ("changes", "snr_db"),
    [
        ({}, 11.5),
        ({"rate": 4.5}, 8.2),
        ({"modulation": ["64qam", "qpsk"], "rate": 4.5}, 9.2),
        ({"detector": "mmse-pic"}, 13),
    ],
)
def test_further_passes_mend_frames_and_spare_those_that_decoded(changes, snr_db, counted):
    one, three = (counted(MIXING.replace(passes=n, **changes), snr_db, 150) for n in (1, 3))
    failed = one.bit_errors > 0
    assert 20 < failed.sum() < 140
    assert np.count_nonzero(three.bit_errors) < 0.8 * failed.sum()
    # So short a code now and then decodes to a wrong codeword, which ends the loop.
    assert np.mean(three.passes[failed] > 1) > 0.9 and three.passes.max() == 3
    at_once = three.passes == 1
    assert at_once.any() and np.array_equal(three.iterations[at_once], one.iterations[at_once])


class Clueless:
    """A systematic code whose decoder learns nothing, and is never satisfied."""

    n = k = 480
    systematic = np.arange(480)

    def encode(self, bits):
        return bits

    def decode(self, llr):
        return llr < 0, 0

    def decode_soft(self, llr, state=None):
        return SoftDecision(llr < 0, np.ones(len(llr)), llr, np.zeros(len(llr), bool))


def test_symbol_priors_count_once_however_many_passes_there_are():
    link = MIXING.replace(code=Clueless(), rate=6.2)
    first, last = link.frame(3), link.replace(passes=4).frame(3)
    assert (last.passes, last.iterations) == (4, 4)
    np.testing.assert_allclose(last.llr, first.llr, atol=2e-3)


def test_posterior_feedback_leaves_the_shaping_out_of_the_priors():
    seen = []

    class Posterior(MAP):
        feedback = "posterior"

        def detect_with_priors(self, y, h, noise_var, constellation, priors):
            seen.append(priors)
            return super().detect_with_priors(y, h, noise_var, constellation, priors)

    frame = MIXING.replace(code=Clueless(), rate=6.2, detector=Posterior(), passes=2).frame(-60)
    assert abs(frame.llr).max() > 1 and abs(seen[0]).max() < 0.05


def test_a_state_that_cannot_be_cut_by_frames_is_refused():
    class Hoarding(Clueless):
        def decode_soft(self, llr, state=None):
            return super().decode_soft(llr)._replace(state={"messages": llr})

    with pytest.raises(PluginError, match=r"Hoarding.*frames first"):
        MIXING.replace(code=Hoarding(), passes=2).frame(10)


class HardOnly(MAP):
    def detect(self, y, h, noise_var, constellation):
        return np.sign(super().detect(y, h, noise_var, constellation))


class OwnRule(SumProduct):
    def decode(self, llr, graph):
        return super().decode(llr, graph)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detector": "mmse"}, "takes bit priors.*mmse-pic"),
        ({"detector": HardOnly()}, "HardOnly has no detect_with_priors of its own"),
        ({"decoder": OwnRule()}, "needs soft output"),
    ],
)
def test_a_block_that_cannot_iterate_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        MIXING.replace(passes=2, **changes)
