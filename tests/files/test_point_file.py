"""Constellations from files: the order of the labels, and the parts I and Q."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from linksim import InputError
from linksim.files.point_file import read_point_list

POINTS = [1j, 1, -1, -0.5j]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("points") / "p.csv"

    def from_text(text, **options):
        path.write_text(text, "utf-8")
        return read_point_list(path, **options).values.tolist()

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        "1j\n1\n-1\n-0.5j\n",
        "[i, 1, -1, -0.5i]",
        "0,1\n1,0\n-1,0\n0,-0.5\n",
        "0 1 -1 0\n1 0 0 -0.5\n",
        "0,1\n0,1\n1,0\n-1,0\n0,-0.5\n",
        ",0,1\n0,0.0,1.0\n1,1.0,0.0\n2,-1.0,0.0\n3,0.0,-0.5\n",
        ",0\n0,1j\n1,(1+0j)\n2,(-1+0j)\n3,-0.5j\n",
        "I,Q\n0,1\n1,0\n-1,0\n0,-0.5\n",
        "x;y\n0;1\n1;0\n-1;0\n0;-0,5\n",
        "# Q I\n1 0\n0 1\n0 -1\n-0.5 0\n",
        "label,re,im\n3,0,-0.5\n0,0,1\n1,1,0\n2,-1,0\n",
        "I,Q,bits\n0,1,00\n1,0,01\n0,-0.5,11\n-1,0,10\n",
        "00 0.0 1.0\n01 1.0 0.0\n11 0.0 -0.5\n10 -1.0 0.0\n",
        "2,1\n1,1j\n3,-1\n4,-0.5j\n",
    ],
)
def test_ordinary_text(read, text):
    assert read(text) == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,-3\n1,-1\n3,1\n2,3\n", "may be labels"),
        ("1,-1\n0,0\n", "rows or the columns"),
        ("radius,angle\n1,45\n1,135\n", "cannot tell what the columns"),
        ("# magnitude, phase\n1,45\n1,135\n1,225\n1,315\n", "magnitudes and phases"),
        ("label,I,Q\n0,0,1\n1,1,0\n1,-1,0\n3,0,-1\n", "lacks 2"),
        ("index,I,Q\n0,0,1\n1,1,0\n3,-1,0\n2,0,-1\n", 'head it "label"'),
        ("0.5,1,2\n0.25,3,4\n0.75,5,6\n1.5,7,8.5\n", r"shape \(4, 3\)"),
        ("I,Q\n0,1\n1,one\n", "line 3: 'one'"),
    ],
)
def test_unclear_text_is_refused(read, text, message):
    with pytest.raises(InputError, match=rf"p\.csv.*{message}"):
        read(text)


@settings(max_examples=5)
@given(st.integers(2, 6), st.integers(0, 2**32 - 1))
def test_points_come_back(tmp_path_factory, bits, seed):
    folder, rng = tmp_path_factory.mktemp("points"), np.random.default_rng(seed)
    parts, order = rng.normal(size=(2**bits, 2)), rng.permutation(2**bits)
    points = parts.view(complex).ravel()
    for array in points, points[None], parts, parts.T, np.column_stack([order, parts[order]]):
        np.save(folder / "p.npy", array)
        savemat(folder / "p.mat", {"X": array, "bits": bits})
        np.savetxt(folder / "p.txt", array)
        for name in "p.npy", "p.mat", "p.txt":
            assert np.array_equal(read_point_list(folder / name).values, points)


@settings(max_examples=150)
@given(
    st.sampled_from(["", "I,Q\n", "label,I,Q\n", "bits,x\n", ",0,1\n", "# label I Q\n"]),
    st.lists(
        st.lists(st.sampled_from(["0", "1", "10", "0b1", "2.0", "1j", "nan", ""]), max_size=3)
    ),
)
def test_any_table_gives_points_or_an_input_error(read, header, rows):
    with contextlib.suppress(InputError):
        assert np.ndim(read(header + "\n".join(map(",".join, rows)))) == 1
