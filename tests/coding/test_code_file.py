import contextlib
import re

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

from linksim.coding import read_code
from linksim.support.errors import InputError

MATRIX = [[1, 1, 0, 1, 0], [0, 1, 1, 0, 1]]
ALIST = "5 2\n2 3\n1 2 1 1 1\n3 3\n1 0\n1 2\n2 0\n1 0\n2 0\n1 2 4\n2 3 5\n"
QC = "4 2 3\n\n0 1 -1 2\n2 -1 0 1\n\n1 1 1 0\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("codes") / "code.txt"

    def from_contents(contents):
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return read_code(path)

    return from_contents


def with_line(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def alist(matrix, padded):
    sides = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    degrees = [[len(line) for line in side] for side in sides]
    lines = [matrix.shape[::-1], map(max, degrees), *degrees]
    for side, counts in zip(sides, degrees, strict=True):
        lines += [[*line, *[0] * (max(counts) - len(line)) * padded] for line in side]
    return "\n".join(" ".join(map(str, line)) for line in lines)


@pytest.mark.parametrize(
    ("name", "n", "k"),
    [
        ("CCSDS_64_128.alist", 128, 64),
        ("WIMAX_288_576.alist", 576, 288),
        ("MACKAY_504_1008.alist", 1008, 504),
        ("PEG_Reg_1008x504.alist", 1008, 504),
        ("10GBPS-ETHERNET_1723_2048.alist", 2048, 1723),
        ("DEBUG_6_3.alist", 6, 3),
        ("AR4JA_4096_8192.qc", 8192, 4096),
        ("96.3.963.txt", 96, 50),
        ("N648_R12.qc", 648, 324),
        ("LDPC_N49_K24.alist", 49, 24),
    ],
)
def test_published_files(name, n, k, matrices, transmit):
    code = read_code(matrices / name)
    assert (code.n, code.k, len(code.systematic)) == (n, k, k)
    messages, llr = transmit(code, 4.5 if n > 100 else 9.0, frames=8)
    assert np.array_equal(code.decode(llr)[0], messages)


@given(arrays(bool, st.tuples(st.integers(1, 5), st.integers(6, 12))), st.booleans())
def test_any_matrix_survives_an_alist(read, matrix, padded):
    assume(matrix.any())
    assert np.array_equal(read(alist(matrix, padded)).parity_check.toarray(), matrix)


@pytest.mark.parametrize(
    "contents",
    [
        ALIST.replace("\n", "\r\n").strip().encode("utf-8-sig"),
        ALIST.replace(" ", "\t").encode("utf-16"),
        ALIST.replace(" ", ",").replace("\n", ",,\r"),
        ALIST.replace(" ", "\u00a0"),
        "# Möller's code\n".encode("cp1252") + ALIST.replace("\n", " % note\n\n").encode(),
        re.sub(r"\d", lambda digit: f"{int(digit[0]):.6e}", ALIST),
    ],
)
def test_an_alist_as_people_save_it(read, contents):
    assert read(contents).parity_check.toarray().tolist() == MATRIX


def test_qc_shifts_go_right_and_zeros_puncture(read):
    code = read(QC)
    one, none = np.eye(3), np.zeros((3, 3))
    right, twice = np.roll(one, 1, axis=1), np.roll(one, 2, axis=1)
    expected = np.block([[one, right, none, twice], [twice, none, one, right]])
    assert np.array_equal(code.parity_check.toarray(), expected)
    assert (code.n, code.k, code.punctured) == (9, 6, (9, 10, 11))


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_npz(form, tmp_path):
    sparse.save_npz(tmp_path / "code.npz", form(MATRIX))
    assert read_code(tmp_path / "code.npz").parity_check.toarray().tolist() == MATRIX


@pytest.mark.parametrize(
    ("contents", "line", "message"),
    [
        ("", 1, "ends before the header"),
        (ALIST[:-6], 10, "ends before the list of row 2"),
        (ALIST[:-3], 11, "row 2 has degree 3 but lists 2"),
        (ALIST + "1 2\n", 12, "more lines"),
        (with_line(ALIST, 1, "5"), 1, "expected an alist header"),
        (with_line(ALIST, 1, "5000000000 2"), 1, "each side"),
        (with_line(ALIST, 3, "1 2 1 1"), 3, "expected 5 numbers"),
        (with_line(ALIST, 6, "1 3"), 6, "row 3 is out of range"),
        (with_line(ALIST, 6, "0 1"), 6, "counted from 1"),
        (with_line(ALIST, 6, "2 2"), 6, "twice"),
        (with_line(ALIST, 6, "1 2.5"), 6, "whole number, found '2.5'"),
        (with_line(ALIST, 10, "1 2 3"), 10, "row 1 lists column 3, but that column, on line 7"),
        ("# comment\n\n" + with_line(ALIST, 11, "2 3 6"), 13, "column 6 is out of range"),
        (with_line(QC, 1, "4 2 0"), 1, "at least 1"),
        (with_line(QC, 4, "2 -1 3 1"), 4, "shift 3 is out of range"),
        (with_line(QC, 3, "#DIV/0! 1 -1 2"), 3, "found 'DIV/0!'"),
        (with_line(QC, 6, "1 1 1"), 6, "puncturing pattern"),
        (QC[:16], 3, "ends before row 2"),
    ],
)
def test_a_mistake_gets_the_file_and_the_line(read, contents, line, message):
    with pytest.raises(InputError, match=rf"code\.txt, line {line}: .*{message}"):
        read(contents)


@given(st.sampled_from([ALIST, QC]), st.integers(0, 50), st.text("0129 -.e\n#x²", max_size=3))
def test_a_damaged_file_never_crashes(read, text, position, damage):
    with contextlib.suppress(InputError):
        assert read(text[:position] + damage + text[position + 1 :]).k > 0


def test_damaged_npz_files_are_refused(tmp_path):
    sparse.save_npz(tmp_path / "whole.npz", sparse.csr_array(MATRIX))
    (tmp_path / "cut.npz").write_bytes((tmp_path / "whole.npz").read_bytes()[:-30])
    np.savez(tmp_path / "wild.npz", **{**np.load(tmp_path / "whole.npz"), "indices": [99] * 6})
    for name in "cut.npz", "wild.npz":
        with pytest.raises(InputError, match=rf"{name}: not a readable \.npz file"):
            read_code(tmp_path / name)
    with pytest.raises(InputError, match=r"absent\.alist: cannot read"):
        read_code(tmp_path / "absent.alist")
