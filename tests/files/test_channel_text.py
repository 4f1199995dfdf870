"""Channels from text, as people and their programs write it."""

import numpy as np
import pytest

from linksim import InputError
from linksim.channels import Constant, read_channel

ONE = [[[2, 1.5], [1, 2]]]
COMPLEX = [[[1 + 2j, 3.5 - 4j], [5 + 6j, 7 + 8j]]]
THREE = np.arange(1, 13).reshape(3, 2, 2).tolist()


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "h.csv").write_text(text, "utf-8")
        return read_channel(tmp_path / "h.csv", **options).matrices.tolist()

    return from_text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2,1.5;1,2", ONE),
        ("2 1.5; 1 2", ONE),
        ("2, 1.5;\n1, 2;\n", ONE),
        ("[2,1;1,2]", [[[2, 1], [1, 2]]]),
        ("1,2,3;4,5,6", [[[1, 2, 3], [4, 5, 6]]]),
        ("% measured\nH = [\n 2 1.5  % first antenna\n 1 2\n];\n", ONE),
        ("array([[2. , 1.5],\n       [1. , 2. ]])", ONE),
        ("{{2, 1.5}, {1, 2}};", ONE),
        ("2,\t1.5\n1,\t2", ONE),
        ("0,1\n2.0,1.5\n1.0,2.0\n", ONE),
        (",0,1\n0,2.0,1.5\n1,1.0,2.0\n", ONE),
        ("\t0\t1\n0\t2\t1.5\n1\t1\t2\n", ONE),
        ('"","V1","V2"\n"1",2,1.5\n"2",1,2\n', ONE),
        (",tx1,tx2\nrx1,2,1.5\nrx2,1,2\n", ONE),
        ("Room 3; May, 2024\n\nVar1,Var2,\n2,1.5,\n1,2,\n", ONE),
        ("# Created by Octave\n# name: H\n# type: matrix\n# rows: 2\n 2 1.5\n 1 2\n", ONE),
        ("0,1\n1,0\n", [[[0, 1], [1, 0]]]),
        ("1,2\n0.5,0.25\n", [[[1, 2], [0.5, 0.25]]]),
        ("H =\n\n   2.0000   1.5000\n   1.0000   2.0000\n", ONE),
        ("1+2i,3.5+-4i\n5 + 6i,7+j8\n", COMPLEX),
        ("1 + 2i  3.5 + -4i\n5 + 6i  7.0 + 8.0im\n", COMPLEX),
        ("[[1. +2.j 3.5-4.j]\n [5. +6.j 7. +8.j]]", COMPLEX),
        ("0,1\n(1+2j),(3.5-4j)\n(5+6j),(7+8j)\n", COMPLEX),
        ("re1,im1,re2,im2\n1,2,3.5,-4\n5,6,7,8\n", COMPLEX),
        ("# re1,im1,re2,im2\n1,2,3.5,-4\n5,6,7,8\n", COMPLEX),
        ("Re(h1);Re(h2);Im(h1);Im(h2)\n1;3,5;2;-4\n5;7;6;8\n", COMPLEX),
        ("% real imag real imag\n1 2 3.5 -4\n5 6 7 8\n", COMPLEX),
        ("re2,im2,re1,im1\n3.5,-4,1,2\n7,8,5,6\n", COMPLEX),
        ("I,Q\n1,2\n", [[[1 + 2j]]]),
        ("i,1\n-i,j\n", [[[1j, 1], [-1j, 1j]]]),
        ("2\t1.5\t\n1\t2\t\n", ONE),
        ("```csv\n2,1.5\n1,2\n```\n", ONE),
        ("1,2\n,\n3,4\n5,6\n", [[[1, 2], [3, 4], [5, 6]]]),
        ("Q1,I1,Q2,I2\n2,1,-4,3.5\n6,5,8,7\n", COMPLEX),
        ("1,2\n3,4\n\n5,6\n7,8\n\n\n9,10\n11,12\n", THREE),
        ("# slice\n1 2\n3 4\n# slice\n5 6\n7 8\n# slice\n9 10\n11 12\n", THREE),
        ("0,1\n1.0,2.0\n3.0,4.0\n0,1\n5.0,6.0\n7.0,8.0\n0,1\n9.0,10.0\n11.0,12.0", THREE),
        ("h11,h21,h12,h22\n1,3,2,4\n5,7,6,8\n9,11,10,12\n", THREE),
        ("tx1_rx1,tx1_rx2,tx2_rx1,tx2_rx2\n1,3,2,4\n5,7,6,8\n9,11,10,12\n", THREE),
        ("re,im\n" + "1,2\n" * 100, [[[1 + 2j]]] * 100),
        ("%%MatrixMarket matrix array real general\n2 2\n2\n1\n1.5\n2\n", ONE),
        (
            "%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 2 3\n",
            [[[1, 2 - 3j], [2 + 3j, 0]]],
        ),
        ("%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n", [[[1, 2], [2, 3]]]),
    ],
)
def test_ordinary_text(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("2,1;1,2", "separator", ",", [[[2, 1], [1, 2]]]),
        ("2,1;1,2", "separator", ";", [[[2.1, 1.2]]]),
        ("2;1", "separator", ",", [[[2], [1]]]),
        ("2,1;\n1,2;\n", "separator", ",", [[[2, 1], [1, 2]]]),
        ("1.0 +2.0i\n3.0 -4.0i", "separator", " ", [[[1, 2j], [3, -4j]]]),
        ("0,1\n2,1\n1,2\n", "header", True, [[[2, 1], [1, 2]]]),
        ("0,1\n2,1\n1,2\n", "header", False, [[[0, 1], [2, 1], [1, 2]]]),
        ("0,1\n0.5,0.25\n", "header", False, [[[0, 1], [0.5, 0.25]]]),
        ("1,2\n2.0,1.5\n1.0,2.0\n", "header", True, ONE),
        ("2 2\n2.0 1.5\n1.0 2.0\n", "header", True, ONE),
        ("2 2\n2.0 1.5\n1.0 2.0\n", "header", False, [[[2, 2], *ONE[0]]]),
        ("# real\n1 3.5\n5 7\n# imaginary\n2 -4\n6 8\n", "axes", "re/im,rx,tx", COMPLEX),
        ("left,right\n2,1.5\n1,2\n", "header", True, ONE),
        ("rx1,rx2\n2,1.5\n1,2\n", "header", True, ONE),
        ("# magnitude, phase\n2,1.5\n1,2\n", "header", False, ONE),
        ("# real and imaginary parts in turn\n2,1.5\n1,2\n", "header", False, ONE),
        ("0,2.0,1.5\n1,1.0,2.0\n", "index", True, ONE),
        ("2,1.5,\n1,2,\n", "drop_empty_columns", True, ONE),
        (",2,1.5\n,1,2\n", "drop_empty_columns", True, ONE),
        ("1,2\n3,4\n\n5,6\n", "axes", "rx,tx", [[[1, 2], [3, 4], [5, 6]]]),
        ("1,2,3,4\n1,2,3,4\n\n" * 2, "axes", "count,rx,tx", [[[1, 2, 3, 4]] * 2] * 2),
    ],
)
def test_ambiguous_text_names_the_option_that_chooses(read, text, option, value, expected):
    with pytest.raises(InputError, match=rf"h\.csv.*{option} = "):
        read(text)
    assert read(text, **{option: value}) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tx1,tx2,tx3\n1,2,\n3,4,\n", "line 2: .*lacks a value"),
        ("1,2,3\n4,5,\n", "line 2: .*lacks a value"),
        ("1,,3\n4,,6\n", "line 1: a value is missing"),
        ("x,2\n3,4\n", "line 1: 'x' is not a number"),
        ("NA,NA\n3,4\n", "line 1: 'NA' is not a number"),
        ("H = 1 2\n3 4\n", "line 2: the matrix is ragged"),
        ("time,re,im\n0.1,2,3\n0.2,4,5\n", "cannot tell what the columns"),
        ("[[1, 2], [3, 4]", "ends inside a bracket"),
        ("# name: H\n# type: sparse matrix\n1 1 5\n", "Octave's text format"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n", "2 entries, but has 1"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n0 1 1\n", "counts from 1"),
        ("", "empty"),
    ],
)
def test_bad_text_is_named(read, text, message):
    with pytest.raises(InputError, match=rf"h\.csv.*{message}"):
        read(text)


@pytest.mark.parametrize("text", [str(np.array(COMPLEX[0])), "1+2i, 3.5+-4i; 5+6i, 7+8i"])
def test_typed_matrices_take_the_same_spellings(text):
    assert [Constant(text).matrix.tolist()] == COMPLEX
