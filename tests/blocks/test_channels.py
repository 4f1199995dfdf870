import numpy as np
import pytest
from scipy import stats
from scipy.io import savemat

from linksim import InputError
from linksim.channels import Constant, Rayleigh, Rician, add_noise, read_channel


def plain_noise(count, rng):
    """xoshiro128++ and Box–Muller in NumPy, sixteen generators side by side."""
    a, b, c, d = rng.bit_generator.random_raw(32).view(np.uint32).reshape(4, 16)
    words = []
    for _ in range(2 * -(-count // 16)):
        words.append(((a + d) << 7 | (a + d) >> 25) + a)
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ b << 9, d << 11 | d >> 21
    radial, angular = np.ravel(words[::2])[:count], np.ravel(words[1::2])[:count]
    radius = np.sqrt(-np.log(((radial >> 1) + 0.5) / 2**31))
    angle = angular.view(np.int32) * np.pi / 2**32
    return radius * ((1 - 2.0 * (radial & 1)) * np.cos(angle) + 1j * np.sin(angle))


@pytest.mark.parametrize("count", [1, 7, 16, 1001])
def test_noise_matches_its_plain_twin(count):
    signal = np.arange(count) / count * (1 - 2j)
    expected = signal + 0.5 * plain_noise(count, np.random.default_rng(count))
    noisy = add_noise(signal, 0.25, np.random.default_rng(count))
    np.testing.assert_allclose(noisy, expected, atol=1e-5)


def test_noise_is_white_circular_and_gaussian_into_the_tail():
    noise = add_noise(np.zeros(2_000_000), 2.0, np.random.default_rng(0)).astype(complex)
    edges = np.concatenate([[-np.inf], np.linspace(-4.5, 4.5, 37), [np.inf]])
    observed = np.histogram(noise.view(float), edges)[0]
    assert stats.chisquare(observed, np.diff(stats.norm.cdf(edges)) * 4e6).pvalue > 1e-3
    assert abs(np.mean(noise**2)) < 0.01
    for lag in (1, 2, 16, 32):
        assert abs(np.mean(noise[lag:] * noise[:-lag].conj())) < 0.01


def test_rayleigh_entries_are_unit_complex_normals():
    h = Rayleigh(tx=3, rx=2).draw(np.random.default_rng(0), 5000)
    assert h.shape == (5000, 2, 3)
    assert stats.kstest(np.abs(h.ravel()) ** 2, "expon").pvalue > 1e-3
    assert abs(np.mean(h**2)) < 0.02


def test_kronecker_correlation():
    at_rx = np.array([[1, 0.6j], [-0.6j, 1]])
    channel = Rayleigh(3, 2, tx_correlation=0.5, rx_correlation=at_rx)
    h = channel.draw(np.random.default_rng(0), 40000)
    at_tx = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
    np.testing.assert_allclose((h @ h.conj().swapaxes(1, 2)).mean(0) / 3, at_rx, atol=0.02)
    np.testing.assert_allclose((h.conj().swapaxes(1, 2) @ h).mean(0) / 2, at_tx, atol=0.02)


def test_rician_has_unit_power_and_its_k_factor():
    h = Rician(2, 2, k_factor=3).draw(np.random.default_rng(0), 20000)
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.01)
    assert abs(h.mean()) ** 2 / h.var() == pytest.approx(3, rel=0.03)


def test_a_constant_matrix_is_read_and_normalised():
    channel = Constant([[2, "1+0.5j", "-i"], ["1 - 2i", 0, 1]], normalize=True)
    expected = np.array([[2, 1 + 0.5j, -1j], [1 - 2j, 0, 1]])
    assert (channel.rx, channel.tx) == (2, 3)
    np.testing.assert_allclose(channel.matrix, expected * np.sqrt(2 / 12.25))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("1,2;3", "ragged"),
        ([], "empty"),
        ([[0, 0]], "all zero"),
        ([[1, float("nan")]], "row 1, column 2"),
        ([[1], ["two"]], "row 2, column 1"),
    ],
)
def test_a_bad_matrix_is_named(matrix, message):
    with pytest.raises(InputError, match=message):
        Constant(matrix)


def test_measured_matrices_from_numpy_and_matlab(tmp_path):
    matrices = Rayleigh(3, 2).draw(np.random.default_rng(0), 20)
    np.save(tmp_path / "h.npy", matrices)
    savemat(tmp_path / "h.mat", {"H": np.moveaxis(matrices, 0, 2), "carrier": 2.4e9})
    for name in ("h.npy", "h.mat"):
        channel = read_channel(tmp_path / name)
        assert np.array_equal(channel.matrices, matrices)
    drawn = channel.draw(np.random.default_rng(0), 500)
    assert set(drawn[:, 0, 0]) == set(matrices[:, 0, 0])


@pytest.mark.parametrize(
    "contents",
    [
        b"2,1.5\n1,2\n",
        b"\xef\xbb\xbf2;1,5\r\n1;2\r\n;\r\n",
        "2\t1.5\r\n1\t2".encode("utf-16"),
        b'# H\n"2+0i", "1.5"\n\n1, 2,\n',
        b"2 1.5\n1 2",
    ],
)
def test_csv_matrices_as_people_save_them(tmp_path, contents):
    (tmp_path / "h.csv").write_bytes(contents)
    assert read_channel(tmp_path / "h.csv").matrices.tolist() == [[[2, 1.5], [1, 2]]]


@pytest.mark.parametrize("cell", ["#REF!", "#DIV/0!", "#N/A", "####", "(3)", '"1,250"', "1,250.5x"])
def test_a_doubtful_csv_cell_is_refused(tmp_path, cell):
    (tmp_path / "h.csv").write_text(f"1,2\n{cell},4\n5,6\n")
    with pytest.raises(InputError, match=r"h\.csv, line 2"):
        read_channel(tmp_path / "h.csv")


def test_files_that_cannot_be_trusted_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
    np.save(tmp_path / "which.npy", np.ones((2, 4, 3)))
    (tmp_path / "ragged.csv").write_text("1,2\n\n3\n")
    for name, message in [("objects.npy", "readable"), ("which.npy", "axis"), ("ragged.csv", "3")]:
        with pytest.raises(InputError, match=f"{name}.*{message}"):
            read_channel(tmp_path / name)


@pytest.mark.parametrize(
    "text", ["[2 1; 0 3]", "[[2,1],[0,3]]", "[ [2, 1], [0, 3] ]", "[[2 1]\n [0 3]]"]
)
def test_a_matrix_as_matlab_python_and_numpy_print_it(text):
    assert Constant(text).matrix.tolist() == [[2, 1], [0, 3]]
