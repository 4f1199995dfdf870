"""The short way of BPSK on AWGN must give what the stages give, and be taken only where it does."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from linksim import Link
from linksim.channels import AWGN
from linksim.detection import MMSE
from linksim.link.binary_awgn import is_binary_awgn
from linksim.link.counting import counts_of
from linksim.link.link import batches, chain_of, count_frames
from linksim.support.randomness import FrameRandomness


class Recorder:
    """An uncoded plug-in that keeps the LLRs that it gets."""

    batched = True

    def __init__(self, n):
        self.k = self.n = n
        self.seen = []

    def encode(self, bits):
        return bits

    def decode(self, llr):
        self.seen.append(llr.copy())
        return (llr < 0).astype(np.uint8), 0


class OwnChannel(AWGN):
    pass


class OwnDetector(MMSE):
    pass


def assert_same_counts(link, snr_db, frames, seed=1):
    chain, randomness = chain_of(link), FrameRandomness(seed, snr_db)
    [short] = count_frames(chain, snr_db, randomness, frames)
    [batch] = batches(chain, snr_db, randomness, frames)
    whole = counts_of(chain, batch)
    assert short.keys() == whole.keys()
    for name, counts in whole.items():
        np.testing.assert_array_equal(short[name], counts, err_msg=name)
    return short


@settings(max_examples=60, deadline=None)
@given(
    n=st.integers(1, 700),
    snr_db=st.floats(-15, 15) | st.floats(-100, 100),
    seed=st.integers(0, 1000),
    detector=st.sampled_from(["mmse", "zf"]),
    design=st.sampled_from(["equal", "none"]),
)
def test_the_decoder_gets_the_same_llrs_bit_for_bit(n, snr_db, seed, detector, design):
    code = Recorder(n)
    link = Link(modulation="bpsk", code=code, detector=detector, design=design)
    assert is_binary_awgn(chain_of(link)) == (n >= 16)
    assert_same_counts(link, snr_db, range(seed, seed + 3), seed)
    assert code.seen[-2].tobytes() == code.seen[-1].tobytes()


@pytest.mark.parametrize(
    "code",
    [
        {"kind": "polar", "k": 40, "n": 128, "crc": "crc6"},
        {"kind": "nr", "k": 64, "n": 131},
        {"kind": "convolutional", "k": 50},
    ],
    ids=lambda code: code["kind"],
)
def test_built_in_codes_get_the_same_counts(code):
    link = Link(modulation="bpsk", code=code)
    assert is_binary_awgn(chain_of(link))
    assert 0 < np.count_nonzero(assert_same_counts(link, -4, range(100))["bit_errors"]) < 100


@pytest.mark.parametrize(
    "change",
    [
        {"modulation": "qpsk"},
        {"channel": OwnChannel()},
        {"channel": {"kind": "constant", "matrix": [[1j]]}},
        {"detector": OwnDetector()},
        {"detector": "map"},
        {"design": "waterfilling"},
        {"harq": "chase"},
        {"pilots": {"kind": "block", "uses": 4}},
        {"tx_impairments": [{"kind": "evm", "percent": 10}]},
        {"rx_impairments": [{"kind": "adc", "bits": 1}]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_any_other_stage_takes_the_whole_way(change):
    link = Link(modulation="bpsk", code={"kind": "nr", "k": 64, "n": 128})
    assert not is_binary_awgn(chain_of(link.replace(**change)))
