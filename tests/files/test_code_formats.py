"""Codes from files: base graphs, puncturing, transposed matrices, and what is said of them."""

import numpy as np
import pytest
from scipy.io import savemat

from linksim import InputError
from linksim.coding import LDPCCode, MinSum, read_code
from linksim.identity.fingerprint import fingerprint
from linksim.support.errors import LinkWarning

BASE = np.array([[3, 1, -1, 2], [2, -1, 0, 1]])
LIFTED = np.block([[np.roll(np.eye(5), s, axis=1) * (s >= 0) for s in row] for row in BASE])
ARRAY = np.block([[np.roll(np.eye(11), i * j, axis=1) for j in range(11)] for i in range(5)])


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "code.txt").write_text(text, "utf-8")
        return read_code(tmp_path / "code.txt", **options)

    return from_text


@pytest.mark.parametrize(
    ("name", "options", "n", "k"),
    [
        ("NR_2_6_52.txt", {"z": 52}, 2704, 520),
        ("NR_2_6_52.txt", {"z": 52, "punctured": "0-103"}, 2600, 520),
        ("ar4ja_1_2_1024.alist", {}, 2560, 1024),
        ("ar4ja_1_2_1024.alist", {"punctured": range(2048, 2560)}, 2048, 1024),
        ("jpl_1024_4_5_rows_first.alist", {"transpose": True}, 1408, 1024),
        ("BCH_N31_K16.txt", {}, 31, 16),
        ("QX80.mtx", {}, 80, 49),
        ("20433484.mat", {}, 204, 102),
        ("sparse_130_260.mat", {}, 260, 130),
    ],
)
def test_published_files(shared, name, options, n, k):
    code = read_code(shared("matrices") / name, **options)
    assert (code.n, code.k) == (n, k)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("3 1 -1 2\n2 -1 0 1\n", {"z": 5}),
        ("3 1 - 2\n2 - 0 1\n", {"z": 5}),
        ("Base graph, Z = 5\n3;1;–;2\n2;–;0;1\n", {"z": 5}),
        (",0,1,2,3\n0,3,1,-1,2\n1,2,-1,0,1\n", {"z": 5}),
        ("0,1,2,3\n3,1,-1,2\n2,-1,0,1\n", {"z": 5, "header": True}),
        ("[3 2; 1 -1; -1 0; 2 1]", {"z": 5, "transpose": True}),
        ("3,1,-1,2,\n2,-1,0,1,\n", {"z": 5, "drop_empty_columns": True}),
        ("3\t1\t-1\t2\t\n2\t-1\t0\t1\t\n", {"z": 5}),
        ("4 2 5\n3 1 - 2\n2 - 0 1\n", {}),
        ("My code\n2 4 5\n3 1 -1 2\n2 -1 0 1\n", {"z": 5}),
    ],
)
def test_base_graphs(read, text, options):
    assert np.array_equal(read(text, **options).parity_check.toarray(), LIFTED)


def test_a_base_graph_in_a_binary_file(tmp_path):
    savemat(tmp_path / "b.mat", {"B": BASE * 1.0, "Z": 5})
    assert np.array_equal(read_code(tmp_path / "b.mat", z=5).parity_check.toarray(), LIFTED)
    with pytest.raises(InputError, match=r"b\.mat: variable B: .*circulant size as z"):
        read_code(tmp_path / "b.mat")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("3 1 -1 2\n2 -1 0 1\n", {}, "line 1: .*circulant size as z"),
        ("3 1 -1 2\n2 -1 0 1\n", {"z": 3}, "line 1: shift 3 is out of range"),
        ("0 1 2 3\n3 1 -1 2\n", {"z": 5}, "header = true or false"),
        ("1 1 0 1\n0 1 1 1\n", {"z": 5}, "no shifts"),
        ("4 2 5\n3 1 - 2\n2 - 0 1\n", {"z": 7}, "gives Z = 5"),
        ("1,,1,1\n,1,1,1\n", {}, "line 1: .*found nothing"),
        ("1,1,0,1,\n0,1,1,1,\n", {}, "drop_empty_columns = true"),
        ("about 1,1,0,1\n0,1,1,1\n", {}, "line 1: .*'about 1'"),
        ("1101\n011\n", {}, "line 2: the row has 3 bits"),
        ("3 4\n1 1 0 1\n0 1 1 1\n", {}, r"line 1: .*shape \(2, 4\)"),
        ("1 1 0 1\n0 1 1 1\n", {"punctured": "1:2"}, 'such as "0-103"'),
        ("1 1 0 1\n0 1 1 1\n", {"punctured": {"start": 0, "stop": 1}}, "first = 0, last"),
        ("1 1 0 1\n0 1 1 1\n", {"punctured": range(10**12)}, "from 0 to 3, not 4"),
        ("1 0\n0 1\n1 1\n", {}, "transpose = true"),
    ],
)
def test_mistakes(read, text, options, message):
    with pytest.raises(InputError, match=rf"code\.txt.*{message}"):
        read(text, **options)


@pytest.mark.parametrize(
    "punctured",
    [[2, 3, 4], range(2, 5), "2-4", "2, 3-4", {"first": 2, "last": 4}, {"first": 2, "count": 3}],
)
def test_punctured_replaces_the_pattern(read, punctured):
    code = read("4 2 5\n3 1 - 2\n2 - 0 1\n1 1 1 0\n", punctured=punctured)
    assert fingerprint(code) == fingerprint(LDPCCode(LIFTED, [2, 3, 4]))


def test_a_rows_first_alist_is_warned_of(tmp_path, writers):
    path = tmp_path / "array.alist"
    writers.alist(path, ARRAY.T)
    with pytest.warns(LinkWarning, match=r"\(55, 4\) code; set transpose = true"):
        read_code(path)
    assert read_code(path, transpose=False).k == 4
    assert read_code(path, transpose=True).with_decoder(MinSum()).description == (
        "array.alist: n = 121, k = 70 (rate 0.579), 55 checks of rank 51 on 121 bits, none "
        "punctured, bit degrees 5, check degrees 11; transposed"
    )


def test_a_generator_matrix_is_not_taken_for_the_checks(tmp_path):
    savemat(tmp_path / "g.mat", {"G": LIFTED})
    with pytest.raises(InputError, match="generator"):
        read_code(tmp_path / "g.mat")
    assert read_code(tmp_path / "g.mat", variable="G").n == 20
