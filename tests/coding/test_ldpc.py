import pickle
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse

import linksim
from linksim.coding import DVBS2, LDPCCode, SumProduct, gallager_code
from linksim.support.errors import InputError

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


def rank(matrix):
    """Over GF(2)."""
    basis = []
    for row in np.packbits(np.asarray(matrix, np.uint8), axis=1):
        value = int.from_bytes(row)
        for vector in basis:
            value = min(value, value ^ vector)
        if value:
            basis.append(value)
    return len(basis)


def assert_encodes_the_null_space(matrix):
    code = LDPCCode(matrix)
    generator = code.encode(np.eye(code.k))
    assert code.k == matrix.shape[1] - rank(matrix)
    assert not (sparse.csr_array(matrix.astype(int)) @ generator.T % 2).any()
    assert np.array_equal(generator[:, code.systematic], np.eye(code.k))
    assert np.array_equal(code.decode(3 - 6.0 * generator)[0], np.eye(code.k))


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=14)))
def test_any_small_matrix(matrix):
    assume(0 < rank(matrix) < matrix.shape[1])
    assert_encodes_the_null_space(matrix)


@pytest.mark.parametrize("density", [0.01, 0.5])
def test_a_random_matrix_with_dependent_rows(density, rng):
    matrix = rng.random((300, 700)) < density
    assert_encodes_the_null_space(rng.permutation([*matrix, *(matrix[:40] ^ matrix[40:80])]))


@given(st.integers(0, 2**32), st.integers(1, 8))
def test_punctured_columns_are_parity_wherever_they_can_be(seed, count):
    rng = np.random.default_rng(seed)
    matrix = rng.random((12, 24)) < 0.2
    punctured = rng.choice(24, count, replace=False)
    assume(rank(matrix) >= count)
    code, sent = LDPCCode(matrix, punctured), np.setdiff1d(np.arange(24), punctured)
    words, lost = code.encode(np.eye(code.k)), count - rank(matrix[:, punctured])
    assert code.n == 24 - count
    assert np.array_equal(words[:, code.systematic], np.eye(code.k)[:, : code.k - lost])
    # Some values of the punctured bits complete each sent word to a codeword.
    syndromes = matrix[:, sent].astype(int) @ words.T % 2
    assert rank(np.hstack([matrix[:, punctured], syndromes])) == count - lost


def test_a_punctured_bit_reaches_the_decoder_as_zero():
    seen = []
    spy = SimpleNamespace(decode=lambda llr, graph: seen.append(llr) or (llr < 0, [0]))
    LDPCCode(HAMMING, [2], spy).decode([1, 2, 3, 4, 5, 6])
    assert seen[0].tolist() == [[1, 2, 0, 3, 4, 5, 6]]


@pytest.mark.parametrize(
    "form", [np.ndarray.tolist, np.float16, np.bool, sparse.csc_matrix, sparse.lil_array]
)
def test_forms_of_a_matrix(form):
    code = pickle.loads(pickle.dumps(LDPCCode(form(HAMMING))))
    assert code.encode([1, 0, 1, 1]).tolist() == [1, 0, 1, 1, 0, 1, 0]


def test_the_dvbs2_matrix_gives_the_dvbs2_code(transmit):
    standard = DVBS2("short", "2/3")
    general = LDPCCode(standard.parity_check)
    messages, llr = transmit(standard, 3.0, frames=2)
    assert np.array_equal(general.encode(messages), standard.encode(messages))
    assert np.array_equal(general.decode(llr)[0], messages)


def test_shaping_works_on_a_scattered_information_set(rng):
    matrix = np.zeros((100, 400), int)
    for column in matrix.T:
        column[rng.choice(100, 3, replace=False)] = 1
    matrix[:, -40:] = matrix[:, -80:-40]  # so the last columns cannot all be parity
    code = LDPCCode(matrix)
    frame = linksim.Link(modulation="16qam", code=code, rate=2.4).frame(30.0)
    assert code.systematic.max() >= code.k
    assert np.mean(np.abs(frame.x.real) < 1) > 0.7
    assert frame.bit_errors == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2]],), r"has 2 at \[0, 1\]"),
        (([[1, np.nan]],), "has nan"),
        ((sparse.coo_array(([True, True], ([0, 0], [1, 1]))),), "has 2"),
        (([[1, 1], [1]],), "differ in length"),
        (("code.alist",), "read_code"),
        ((np.zeros((2, 4)),), "all zero"),
        ((np.zeros((0, 4)),), "each side"),
        ((HAMMING.T,), "transposed"),
        ((np.ones((1, 1025)),), "limit is 1024"),
        ((HAMMING, [7]), "from 0 to 6"),
        ((HAMMING, [1, 1, 0]), "not a pattern"),
        ((HAMMING, 3), "list of columns"),
        ((HAMMING, range(4)), "3 sent bits for 4"),
    ],
)
def test_bad_matrices(arguments, message):
    with pytest.raises(InputError, match=message):
        LDPCCode(*arguments)


def test_gallager_code_is_regular_and_seeded():
    pytest.importorskip("pyldpc")
    matrix = gallager_code(96, 3, 6, seed=4).parity_check.toarray()
    assert set(matrix.sum(axis=0)) == {3}
    assert set(matrix.sum(axis=1)) == {6}
    assert np.array_equal(matrix, gallager_code(96, 3, 6, seed=4).parity_check.toarray())
    assert not np.array_equal(matrix, gallager_code(96, 3, 6, seed=5).parity_check.toarray())
    assert_encodes_the_null_space(matrix)


def test_sum_product_agrees_with_pyldpcs_decoder(transmit):
    """One frame a call and at a moderate SNR, where pyldpc's decoder is sound."""
    pyldpc = pytest.importorskip("pyldpc")
    code = gallager_code(96, 3, 6).with_decoder(SumProduct("flooding", 8))
    messages, llr = transmit(code, 2.0, frames=40)
    with warnings.catch_warnings(action="ignore"):  # it warns of each frame that fails
        matrix = code.parity_check.toarray().astype(int)
        # At 0 dB it takes 2y for the LLR.
        theirs = np.array([pyldpc.decode(matrix, frame / 2, 0, maxiter=8) for frame in llr])
    ours = code.decode(llr)[0]
    assert 0.1 < (ours != messages).any(axis=1).mean() < 0.7
    assert np.count_nonzero(ours != theirs[:, code.systematic]) <= 2


def test_without_pyldpc_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyldpc", None)
    with pytest.raises(InputError, match="pip install --no-build-isolation pyldpc"):
        gallager_code(96, 3, 6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((100, 3, 6), "such as 96"), ((96, 6, 3), "dc must be"), ((64800, 3, 6), "dense")],
)
def test_bad_gallager_codes(arguments, message):
    with pytest.raises(InputError, match=message):
        gallager_code(*arguments)
