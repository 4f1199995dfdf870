"""The contract checks pass a right plug-in, and catch mistakes in its soft output and batches."""

import numpy as np
import pytest

from linksim import testing
from linksim.coding import NR, NRTransport, SumProduct


class Repetition:
    """Each bit three times. The options put in mistakes."""

    n, k, batched = 120, 40, True

    def __init__(self, soft=None, accepted=None, state=None, encoded=None, spent=None):
        self.soft = soft or (lambda posterior, llr: posterior)
        self.accepted = accepted or (lambda unanimous: unanimous)
        self.state = state or (lambda llr: llr)
        self.encoded = encoded or (lambda words: words)
        self.spent = spent or (lambda unanimous: 1 - unanimous)

    def encode(self, bits):
        return self.encoded(np.tile(bits, 3))

    def decode(self, llr):
        copies = llr.reshape(-1, 3, self.k)
        return copies.sum(axis=1) < 0, self.spent(self._unanimous(llr))

    def decode_checked(self, llr):
        return *self.decode(llr), self.accepted(self._unanimous(llr))

    def decode_soft(self, llr, state=None):
        posterior = self.soft(np.tile(llr.reshape(-1, 3, self.k).sum(axis=1), 3), llr)
        return *self.decode(llr), posterior, self._unanimous(llr), self.state(llr)

    def _unanimous(self, llr):
        return ((llr < 0).reshape(-1, 3, self.k).sum(axis=1) % 3 == 0).all(axis=1)


class SoftDecoder:
    def __init__(self, soft=lambda posterior, llr: posterior):
        self.soft = soft

    def decode(self, llr, graph):
        return SumProduct().decode(llr, graph)

    def decode_soft(self, llr, graph):
        posterior, spent = SumProduct().decode_soft(llr, graph)
        return self.soft(posterior, llr), spent


@pytest.mark.parametrize(
    "code", [Repetition(), NR(100, 300), NR(40, 1000), NRTransport(k=4000, n=9000, target_rate=0.2)]
)
def test_right_codes_pass(code):
    testing.check_code(code)


def test_a_right_decoder_passes():
    testing.check_decoder(SoftDecoder())


@pytest.mark.parametrize(
    ("soft", "complaint"),
    [
        (lambda posterior, llr: -posterior, "log P"),
        (lambda posterior, llr: posterior[:, ::-1], "order"),
        (lambda posterior, llr: posterior - llr, "a-posteriori"),
        (lambda posterior, llr: posterior + llr, "2 times"),
        (lambda posterior, llr: 30 * np.sign(posterior), "scale"),
        (lambda posterior, llr: llr, "adds nothing"),
        (lambda posterior, llr: posterior * (1 + len(llr) / 100), "other frames"),
        (lambda posterior, llr: posterior[:, 1:], "shape"),
    ],
)
def test_wrong_soft_output_is_caught(soft, complaint):
    with pytest.raises(AssertionError, match=f"(?s)Repetition.*{complaint}"):
        testing.check_code(Repetition(soft))
    with pytest.raises(AssertionError, match=f"(?s)SoftDecoder.*{complaint}"):
        testing.check_decoder(SoftDecoder(soft))


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        ({"accepted": np.ones_like}, "accepts random"),
        ({"accepted": np.zeros_like}, "accept clean"),
        ({"state": np.transpose}, "frames first"),
        ({"state": lambda llr: {"llr": llr}}, "frames first"),
        ({"encoded": lambda words: words ^ (len(words) > 3)}, "codeword of a frame"),
        ({"spent": lambda unanimous: (1 - unanimous).max()}, "iterations of a frame"),
    ],
)
def test_other_mistakes_are_caught(mistake, complaint):
    with pytest.raises(AssertionError, match=complaint):
        testing.check_code(Repetition(**mistake))
