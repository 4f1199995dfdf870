import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import linksim
from linksim.coding import DVBS2

# ETSI EN 302 307-1, tables 5a and 5b: Kbch and t.
SIZES = {
    "normal": {
        "1/4": (16008, 12), "1/3": (21408, 12), "2/5": (25728, 12), "1/2": (32208, 12),
        "3/5": (38688, 12), "2/3": (43040, 10), "3/4": (48408, 12), "4/5": (51648, 12),
        "5/6": (53840, 10), "8/9": (57472, 8), "9/10": (58192, 8),
    },
    "short": {
        "1/4": (3072, 12), "1/3": (5232, 12), "2/5": (6312, 12), "1/2": (7032, 12),
        "3/5": (9552, 12), "2/3": (10632, 12), "3/4": (11712, 12), "4/5": (12432, 12),
        "5/6": (13152, 12), "8/9": (14232, 12),
    },
}  # fmt: skip
# Tables 6a and 6b: the powers of x in g₁ to g₁₂, between the constant and the leading term.
FACTORS = {
    "normal": (16, [
        "2 3 5", "1 4 5 6 8", "2 3 4 5 7 8 9 10 11", "2 4 6 9 11 12 14", "1 2 3 5 8 9 10 11 12",
        "2 4 5 7 8 9 10 12 13 14 15", "2 5 6 8 9 10 11 13 15", "1 2 5 6 8 9 12 13 14",
        "5 7 9 10 11", "1 2 5 7 8 10 12 13 14", "2 3 5 9 11 12 13", "1 5 6 7 9 11 12",
    ]),
    "short": (14, [
        "1 3 5", "6 8 11", "1 2 6 9 10", "4 7 8 10 12", "2 4 6 8 9 11 13", "3 7 8 9 13",
        "2 5 6 7 10 11 13", "5 8 9 10 11", "1 2 3 9 10", "3 6 9 11 12", "4 11 12",
        "1 2 3 5 6 7 8 10 13",
    ]),
}  # fmt: skip
every_code = pytest.mark.parametrize(
    ("frame", "rate"), [(frame, rate) for frame in SIZES for rate in SIZES[frame]]
)


class HardDecisions:
    """Leaves every error to the outer code."""

    def decode(self, llr, graph):
        return llr < 0, np.zeros(len(llr), int)


def remainder(bits, frame, t):
    """The polynomial with these coefficients, highest first, modulo g₁·…·g_t."""
    degree, factors = FACTORS[frame]
    generator = 1
    for factor in factors[:t]:
        product = generator ^ generator << degree
        for power in factor.split():
            product ^= generator << int(power)
        generator = product
    rest = 0
    for bit in bits.tolist():
        rest = rest << 1 | bit
        if rest >> degree * t:
            rest ^= generator
    return rest


def decode_with_errors(code, message, positions):
    llr = 1 - 2.0 * code.encode(message)
    llr[positions] *= -1
    return code.with_decoder(HardDecisions()).decode(llr)[0]


@every_code
def test_codeword_is_a_multiple_of_the_standards_generator(frame, rate, rng):
    code, inner = DVBS2(frame, rate, bch=True), DVBS2(frame, rate)
    k, t = SIZES[frame][rate]
    message = rng.integers(0, 2, k)
    word = code.encode(message)
    assert code.k == k
    assert np.array_equal(word[code.systematic], message)
    assert remainder(word[: inner.k], frame, t) == 0
    assert np.array_equal(word, inner.encode(word[: inner.k]))


@every_code
def test_corrects_t_errors_and_leaves_more_alone(frame, rate, rng):
    code, length = DVBS2(frame, rate, bch=True), DVBS2(frame, rate).k
    message, t = rng.integers(0, 2, code.k), SIZES[frame][rate][1]
    ends = [0, code.k - 1, code.k, length - 1]
    errors = [*ends, *1 + rng.choice(code.k - 2, t - 3, replace=False)]
    assert np.array_equal(decode_with_errors(code, message, errors[:t]), message)
    wrong = np.flatnonzero(decode_with_errors(code, message, errors) != message)
    assert wrong.tolist() == sorted(error for error in errors if error < code.k)


@given(st.sets(st.integers(0, 3239), max_size=12), st.integers(0, 2**32))
def test_corrects_any_pattern(errors, seed):
    code = DVBS2("short", "1/4", bch=True)
    message = np.random.default_rng(seed).integers(0, 2, code.k)
    assert np.array_equal(decode_with_errors(code, message, list(errors)), message)


@pytest.mark.parametrize(("bch", "wrong_bits"), [(False, 2), (True, 0)])
def test_mends_the_light_codeword_of_rate_two_thirds(bch, wrong_bits, rng):
    code, inner = DVBS2("normal", "2/3", bch=bch), DVBS2("normal", "2/3")
    light = inner.encode(np.isin(np.arange(inner.k), [8287, 24697]))
    message = rng.integers(0, 2, code.k)
    decoded, _ = code.decode(5 - 10.0 * (code.encode(message) ^ light))
    assert np.count_nonzero(decoded != message) == wrong_bits


def test_works_under_shaping():
    code = DVBS2("short", "3/4", bch=True, decoder=HardDecisions())
    frame = linksim.Link(modulation="16qam", code=code, rate=2.6).frame(16.0)
    assert frame.constellation.amplitude_pmf[0, 0] > 0.6
    assert ((frame.llr < 0) != frame.codeword)[: code.k].any()
    assert frame.bit_errors == 0
