import csv
import hashlib
import pickle
from pathlib import Path

import numpy as np
import pytest

from linksim.coding import DVBS2, MinSum, SumProduct, Uncoded
from linksim.support.errors import InputError

# Made by GNU Radio 3.10.5's encoder, from the message of `known_message`.
KNOWN = list(csv.DictReader(Path(__file__).with_name("dvbs2_codewords.csv").read_text().split()))
every_code = pytest.mark.parametrize("row", KNOWN, ids=lambda row: f"{row['frame']}-{row['rate']}")


def known_message(k):
    return np.unpackbits(np.frombuffer(hashlib.shake_128(b"linksim").digest(k // 8), np.uint8))


def test_there_are_21_known_codewords():
    assert len({(row["frame"], row["rate"]) for row in KNOWN}) == 21


@every_code
def test_codeword_is_the_known_one_and_meets_every_check(row):
    code = DVBS2(row["frame"], row["rate"])
    matrix = code.parity_check
    assert (code.n, code.k, matrix.nnz) == (int(row["n"]), int(row["k"]), int(row["edges"]))
    word = code.encode(known_message(code.k))
    assert hashlib.sha256(np.packbits(word)).hexdigest() == row["codeword_sha256"]
    assert not (matrix @ word % 2).any()
    assert np.array_equal(word[code.systematic], known_message(code.k))


@every_code
@pytest.mark.parametrize("decoder", [SumProduct(), MinSum()], ids=["sum-product", "min-sum"])
def test_decodes_near_capacity_but_not_beyond(row, decoder, transmit):
    code = DVBS2(row["frame"], row["rate"], decoder=decoder)
    rate = code.k / code.n
    shannon_db = 10 * np.log10((4**rate - 1) / (2 * rate))
    # Binary input alone costs up to 1.7 dB, at the highest rate.
    messages, llr = transmit(code, [shannon_db + 1.6 + 1.5 * rate**2, shannon_db], 2)
    decoded, iterations = code.decode(llr)
    assert (decoded == messages).all(axis=1).tolist() == [True, False]
    assert 0 < iterations[0] < iterations[1] == 50


def test_normal_two_thirds_has_a_codeword_of_weight_nine():
    code = DVBS2("normal", "2/3")
    message = np.zeros(code.k, np.uint8)
    message[[8287, 24697]] = 1
    assert code.encode(message).sum() == 9


@pytest.mark.parametrize("code", [DVBS2("short"), DVBS2("short", bch=True), Uncoded(24)], ids=repr)
@pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 1)])
def test_leading_axes_are_kept(code, shape, rng):
    messages = rng.integers(0, 2, (*shape, code.k))
    words = code.encode(messages)
    decoded, iterations = pickle.loads(pickle.dumps(code)).decode(4 - 8.0 * words)
    assert words.shape == (*shape, code.n)
    assert np.array_equal(decoded, messages)
    assert np.array_equal(iterations, np.zeros(shape))


@pytest.mark.parametrize("rate", ["2/3", " 2 / 3", "4/6", 2 / 3, 0.667, "0.6667"])
def test_spellings_of_a_rate(rate):
    assert DVBS2("Normal", rate) == DVBS2("normal", "2/3")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frame": "shrot"}, "did you mean 'short'"),
        ({"frame": "short", "rate": "9/10"}, "Choose from: 1/4, .* 8/9$"),
        ({"rate": "1/0"}, "unknown rate"),
        ({"rate": float("nan")}, "unknown rate"),
        ({"bch": "false"}, "true or false"),
        ({"decoder": MinSum}, "decoder must be an object"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        DVBS2(**options)


@pytest.mark.parametrize("code", [DVBS2("short"), Uncoded(24)], ids=repr)
def test_bad_arrays(code):
    for call, argument, message in [
        (code.encode, np.zeros(code.k + 1), "shape"),
        (code.encode, np.full(code.k, 256), "zeros and ones"),
        (code.encode, [[0, 1], [0]], "differ in length"),
        (code.decode, np.zeros((code.n, 1)), "shape"),
        (code.decode, np.zeros(code.n, complex), "real numbers"),
        (code.decode, np.append(np.ones(code.n - 1), np.nan), "NaN"),
    ]:
        with pytest.raises(InputError, match=message):
            call(argument)
