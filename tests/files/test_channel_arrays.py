"""Channels from binary files: the choice of the variable and of the axes, and the scaling."""

import hashlib
import math
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io.matlab
from scipy import sparse
from scipy.io import loadmat, savemat

from linksim import InputError
from linksim.channels import AWGN, Constant, Measured, read_channel
from linksim.files.mat_file import list_mat
from linksim.identity.fingerprint import fingerprint
from linksim.support.errors import LinkWarning


def numbered(*shape):
    return (np.arange(math.prod(shape)) + 1j).reshape(shape)


@pytest.fixture
def saved(tmp_path):
    def save(suffix, array):
        path = tmp_path / f"H.{suffix}"
        np.save(path, array) if suffix == "npy" else savemat(path, {"H": array})
        return path

    return save


@pytest.mark.parametrize(
    ("suffix", "shape", "options", "expected"),
    [
        ("npy", (50, 4, 2), {}, (50, 4, 2)),
        ("npy", (3, 4, 4), {}, (3, 4, 4)),
        ("npy", (4, 2, 500), {}, (500, 4, 2)),
        ("npy", (50, 4, 64), {"axis": 0}, (50, 4, 64)),
        ("npy", (4, 50, 2), {"axis": 1}, (50, 4, 2)),
        ("npy", (1, 4, 2), {}, (1, 4, 2)),
        ("npy", (1, 1, 4, 2), {}, (1, 4, 2)),
        ("npy", (50, 1, 4), {}, (50, 1, 4)),
        ("npy", (50, 1, 4, 1, 2, 1, 1), {}, (50, 4, 2)),
        ("npy", (500,), {}, (500, 1, 1)),
        ("npy", (20,), {"axis": 0}, (20, 1, 1)),
        ("npy", (4,), {}, (1, 1, 4)),
        ("npy", (32, 8), {}, (1, 32, 8)),
        ("npy", (25, 8), {"axes": ["count", "rx"]}, (25, 8, 1)),
        ("npy", (5, 1, 8, 1), {"axes": "time, tx"}, (5, 1, 8)),
        ("mat", (4, 2, 5), {}, (5, 4, 2)),
        ("mat", (500, 4, 2), {}, (500, 4, 2)),
        ("mat", (16, 4, 10), {"axis": -1}, (10, 16, 4)),
        ("mat", (4, 2), {"axis": 2}, (1, 4, 2)),
        ("mat", (4, 2), {"axes": "rx,tx,count"}, (1, 4, 2)),
        ("mat", (1, 4, 50), {}, (50, 1, 4)),
        ("mat", (1, 1, 50), {}, (50, 1, 1)),
        ("mat", (1, 500), {}, (500, 1, 1)),
        ("mat", (500, 1), {}, (500, 1, 1)),
        ("mat", (1, 1), {}, (1, 1, 1)),
    ],
)
def test_axes(saved, suffix, shape, options, expected):
    assert read_channel(saved(suffix, numbered(*shape)), **options).matrices.shape == expected


@pytest.mark.parametrize(
    ("suffix", "shape", "options", "message"),
    [
        ("npy", (50, 4, 64), {}, "axis = 0 for 50 matrices of 4×64, or axis = 2 for 64 .* 50×4"),
        ("mat", (16, 4, 10), {}, "axis = 0 for 16 matrices of 4×10, or axis = 2 for 10 .* 16×4"),
        ("npy", (50, 4, 128), {}, r"4×128 \(too many antennas\)"),
        ("mat", (4, 4, 4), {}, "axis = 2 for 4 matrices"),
        ("npy", (4, 100, 2), {}, "axis = 1 for 100 matrices of 4×2"),
        ("npy", (500, 4), {}, '"count,tx" for 500 matrices of 1×4, or .*"count,rx" for 500'),
        ("npy", (50,), {}, '"count" for 50 matrices of 1×1, or .*"tx" for 1 matrix of 1×50'),
        ("npy", (9, 12, 4, 2), {}, 'as in axes = "count,subcarrier,rx,tx"'),
        ("npy", (50, 1, 1, 4), {}, "name each one"),
        ("npy", (9, 4, 2), {"axes": "count,rx"}, "2 names"),
        ("npy", (9, 4, 2), {"axes": "count,rx,txx"}, "did you mean 'tx'"),
        ("npy", (9, 4, 2), {"axes": "rx,rx,tx"}, "more than once"),
        ("npy", (9, 4, 2), {"axes": "count,rx,re/im"}, "real numbers"),
        ("npy", (9, 4, 2), {"axes": "count,rx,tx", "axis": 0}, "not both"),
        ("npy", (9, 4, 2), {"axis": 3}, "from -3 to 2"),
        ("npy", (100, 4, 2), {"axis": 2}, "2 matrices of 100×4, and the limit is 64"),
        ("npy", (0, 4, 2), {}, "empty"),
    ],
)
def test_unclear_axes_are_refused(saved, suffix, shape, options, message):
    with pytest.raises(InputError, match=message):
        read_channel(saved(suffix, numbered(*shape)), **options)


@pytest.mark.parametrize(
    ("shape", "options", "expected", "other"),
    [
        ((25, 8), {"axis": 0}, (25, 1, 8), '"count,rx" for 25 matrices of 8×1'),
        ((8, 25), {"axis": 1}, (25, 8, 1), '"tx,count" for 25 matrices of 1×8'),
        ((25, 8), {}, (1, 25, 8), '"count,tx" for 25 matrices of 1×8'),
        ((50, 4, 2), {}, (50, 4, 2), "axis = 2 for 2 matrices of 50×4"),
        ((1, 50), {}, (1, 1, 50), '"count,count" for 50 matrices of 1×1'),
        ((1, 8, 4), {}, (1, 8, 4), "axis = 2 for 4 matrices of 1×8"),
    ],
)
def test_a_doubtful_shape_is_warned_of(saved, shape, options, expected, other):
    with pytest.warns(LinkWarning, match=other):
        assert read_channel(saved("mat", numbered(*shape)), **options).matrices.shape == expected


def test_named_axes_are_put_in_order(saved):
    stored = numbered(3, 7, 2, 5)
    channel = read_channel(saved("mat", stored), axes=["tx", "subcarrier", "rx", "time"])
    assert np.array_equal(channel.matrices[4 * 5 + 1], stored[:, 4, :, 1].T)
    assert re.match(r"H.mat, variable H: 35 matrices of 2×3 \(rx×tx\)", channel.description)
    assert channel.description.endswith("drawn from all of subcarrier (7) × time (5)")


@pytest.mark.parametrize("version", [7, 7.3])
def test_the_variable_is_found_in_cells_and_structs(tmp_path, writers, version):
    def read(variable=None, **variables):
        if version == 7.3:
            writers.mat73(tmp_path / "h.mat", variables)
        else:
            cells = {k: writers.cell(*v) for k, v in variables.items() if isinstance(v, list)}
            savemat(tmp_path / "h.mat", variables | cells)
        return read_channel(tmp_path / "h.mat", variable).matrices.tolist()

    h, other, band = numbered(2, 2), numbered(3, 2), np.arange(5.0)
    assert read(data={"gains": h}, fc=3.5e9) == read(c=[h], fc=3.5e9) == [h.tolist()]
    assert read(data={"H": h}, band=band) == read(gains=h, setup={"band": band}) == [h.tolist()]
    assert read(H=h, noise=other) == read("a.b.c", a={"b": {"c": h}}, H=other) == [h.tolist()]
    assert read("c{2}", c=[other, h]) == read("c{2}", c=[2 * h, h]) == [h.tolist()]
    assert read("s", s={"x": h}, t={"x": other}) == read("x", s={"x": h, "y": other})
    assert read("c", c=[h, 2 * h], d=other) == [h.tolist(), (2 * h).tolist()]
    with pytest.raises(InputError, match=r"c\{1\} \(3×2\), c\{2\} \(2×2\).*variable = \"c\{1\}\""):
        read(c=[other, h])
    for unclear in [dict(data={"gains": h}, band=band), dict(H=1.0, band=band), dict(a=1, b=2)]:
        with pytest.raises(InputError, match="say which with 'variable'"):
            read(**unclear)
    parts = dict(H_re=h.real, H_im=h.imag)
    assert read(**parts, band=band) == read(x={"real": h.real, "imag": h.imag}) == [h.tolist()]
    assert read("H_re", **parts) == [h.real.tolist()]
    with pytest.raises(InputError, match="looks like a setting"):
        read(fc=3.5e9, H="to be measured")
    with pytest.raises(InputError, match="did you mean 'gains'"):
        read("gain", gains=h, fc=3.5e9)


def test_files_from_matlab_itself_read_as_with_scipy():
    """SciPy ships files of many versions and platforms, big-endian ones among them."""
    paths = sorted(Path(scipy.io.matlab.__file__).parent.glob("tests/data/test*_[567].*.mat"))
    if not paths:
        pytest.skip("this SciPy has no test data")
    compared = 0
    for path in (path for path in paths if "hdf5" not in path.name):
        with path.open("rb") as file:
            for array in (each for each in list_mat(file, None) if not each.obstacle):
                top, *steps = re.findall(r"\w+", array.name)
                expected, found = loadmat(path)[top], array.read()
                for step in steps:
                    members = expected.ravel(order="F")
                    expected = members[int(step) - 1] if step.isdecimal() else members[0][step]
                if sparse.issparse(found):
                    expected, found = expected.toarray(), found.toarray()
                assert found.astype(complex).tobytes() == expected.astype(complex).tobytes()
                assert found.shape == expected.shape
                compared += 1
    assert compared > 80


def test_published_channels(shared):
    def shape(name, **options):
        return read_channel(shared("channels") / name, **options).matrices.shape

    for index, rx in enumerate([16, 32, 64], 1):
        assert shape("cell_array.mat", variable=f"H_total{{{index}}}") == (1, rx, 4)
    assert shape("cost2100_25x8.mat", axes="count,tx") == (25, 1, 8)
    assert shape("leading_one.mat", axis=2) == (4, 1, 64)
    with pytest.warns(LinkWarning):
        assert shape("leading_one.mat") == (1, 64, 4)
    assert shape("four_axes.mat", axes="rx,tx,user,count") == (8, 1, 8)
    assert shape("four_axes.mat", axis=-1) == (2, 8, 4)
    for name in "cell_array.mat", "four_axes.mat":
        with pytest.raises(InputError, match=r"variable = |axes = "):
            shape(name)


def test_both_scalings_and_their_words(saved):
    path = saved("npy", 1e-20 * numbered(30, 4, 4))
    as_paper, as_rayleigh = (read_channel(path, normalize=how) for how in (True, "entries"))
    assert np.mean(abs(as_paper.matrices) ** 2) == pytest.approx(1 / 4)
    assert np.mean(abs(as_rayleigh.matrices) ** 2) == pytest.approx(1)
    assert re.search(r"power 0\.25.*6\.0 dB below rayleigh.*entries", as_paper.description)
    assert "3.0 dB below" in Constant("2,1;1,2", normalize=True).description
    assert np.allclose(Constant("3,4j", normalize="entries").matrix, np.array([3, 4j]) / 12.5**0.5)
    with pytest.raises(InputError, match="entries"):
        read_channel(path, normalize="yes")


@pytest.mark.parametrize(
    ("shape", "digest"),
    [
        ((1, 3, 3), "cf32588bdfbfbb26"),
        ((7, 3, 1), "9da93f1e819ec91b"),
        ((500, 4, 4), "42edd049f619133e"),
        ((5000, 4, 4), "c372139d22e8e98a"),
    ],
)
def test_the_scaling_gives_the_same_bits_everywhere(saved, shape, digest):
    """Ids cover these bits. The digests are those of commit 27c785e on one BLAS thread."""
    stored = (np.random.default_rng(0).integers(-(10**9), 10**9, (*shape, 2)) / 7).view(complex)
    matrices = read_channel(saved("npy", stored[..., 0]), normalize=True).matrices
    assert hashlib.sha256(matrices.tobytes()).hexdigest().startswith(digest)


def test_the_id_depends_on_the_matrices_and_not_on_their_file(saved):
    h = numbered(20, 2, 2)
    channels = [read_channel(saved("npy", h)), read_channel(saved("mat", np.moveaxis(h, 0, 2)))]
    assert {fingerprint(each) for each in channels} == {fingerprint(Measured(h))}


def test_fixed_matrices_and_the_transmitters_error(saved):
    h = numbered(2, 2, 2)
    channels = [
        AWGN(tx_estimation_error=0.1),
        Constant(h[0], tx_estimation_error=0.1),
        read_channel(saved("npy", h[0]), tx_estimation_error=0.1),
    ]
    for channel in channels:
        assert channel.tx_estimation_error == 0.1
        assert np.array_equal(channel.fixed_matrix, channel.draw(np.random.default_rng(0), 1)[0])
    assert Measured(h).fixed_matrix is None
    with pytest.raises(InputError, match="tx_estimation_error"):
        Constant(h[0], tx_estimation_error=-1)


def test_an_unfilled_set_shows_in_the_description():
    h = np.concatenate([numbered(7, 2, 2), np.zeros((3, 2, 2))])
    assert Measured(h).description.endswith("3 of them all zero")


@pytest.mark.parametrize(
    ("shape", "axes", "read_as"),
    [
        ((3, 3, 2), "rx,tx,re/im", (1, 3, 3)),
        ((2, 4, 4), "re/im,rx,tx", (1, 4, 4)),
        ((500, 4, 2), "count,tx,re/im", (500, 1, 4)),
    ],
)
def test_real_numbers_with_an_axis_of_two_may_be_parts(tmp_path, shape, axes, read_as):
    np.save(path := tmp_path / "h.npy", np.ones(shape))
    with pytest.warns(LinkWarning, match=f'set axis = 0 to confirm it, or axes = "{axes}"'):
        assert read_channel(path).matrices.shape == shape
    assert read_channel(path, axis=0).matrices.shape == shape
    assert np.array_equal(read_channel(path, axes=axes).matrices, np.full(read_as, 1 + 1j))


def test_nested_pairs_in_text_may_be_parts(tmp_path):
    (path := tmp_path / "h.json").write_text("[[[1, 2], [3, 4]], [[5, 6], [7, 8]]]")
    with pytest.warns(LinkWarning, match='axes = "rx,tx,re/im"'):
        read_channel(path)
    found = read_channel(path, axes="rx,tx,re/im").matrices
    assert found.tolist() == [[[1 + 2j, 3 + 4j], [5 + 6j, 7 + 8j]]]


@pytest.mark.parametrize("part", ["H_imag", "Hi", "H_im"])
def test_an_imaginary_part_beside_h_is_not_dropped(tmp_path, part):
    np.savez(path := tmp_path / "h.npz", H=np.eye(2), **{part: np.ones((2, 2))})
    with pytest.raises(InputError, match=f"{part} may be the imaginary part of H"):
        read_channel(path)
    assert np.array_equal(read_channel(path, variable="H").matrices, [np.eye(2)])


def test_hdf5_without_its_package_says_what_to_install(tmp_path, writers, monkeypatch):
    writers.hdf5(path := tmp_path / "h.h5", {"H": np.eye(2)})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"h\.h5: .* pip install h5py"):
        read_channel(path)
