"""The commands that read a file: inspect and optimize."""

import numpy as np
import pytest
from scipy.io import savemat

from linksim import InputError
from linksim.files.matrix_file import typed_or_stored_matrix


def test_inspect_says_what_a_run_would_read(linksim_command, tmp_path):
    savemat("H.mat", {"H": np.full((4, 2, 500), 1.01j), "fc": 3.5e9})
    (tmp_path / "base.txt").write_text("0 1 0 -1 2 3\n2 7 5 0 1 1\n1 2 4 8 0 -1\n")
    assert linksim_command("inspect", "H.mat") == (
        0,
        "channel: H.mat, variable H: 500 matrices of 4×2 (rx×tx), mean power 1.02\n",
        "",
    )
    output = linksim_command("inspect", "H.mat", "--axes", "tx,rx,count", "--normalize", "true")[1]
    assert "2×4" in output and "6.0 dB below rayleigh" in output
    assert "circulant size as z" in linksim_command("inspect", "base.txt")[1]
    output = linksim_command("inspect", "base.txt", "--z", 31, "--punctured", "0-30")[1]
    assert output.startswith("code: base.txt: n = 155, k = 93 ")


def test_inspect_shows_doubts_and_refusals(linksim_command, tmp_path):
    np.save("which.npy", np.ones((50, 4, 64)))
    (tmp_path / "both.csv").write_text("1,1,0\n0,1,1\n")
    status, _, error = linksim_command("inspect", "which.npy")
    assert status == 2 and "axis = 0 for 50 matrices of 4×64" in error
    lines = linksim_command("inspect", "both.csv")[1].splitlines()
    assert [line.partition(":")[0] for line in lines] == ["code", "channel"]
    assert "\nwarning: " in linksim_command("inspect", "both.csv", "--axis", 0)[1]
    assert linksim_command("inspect", "both.csv", "--as", "channel", "--z", 3)[0] == 2
    assert linksim_command("inspect", "absent.mat")[2].count("cannot read") == 1


def test_inspect_reads_a_constellation(linksim_command, tmp_path):
    (tmp_path / "points.csv").write_text("I,Q\n2,0\n0,2\n0,-2\n-2,0\n")
    lines = linksim_command("inspect", "points.csv")[1].splitlines()
    assert [line.partition(":")[0] for line in lines] == ["channel", "modulation"]
    assert "4 points of mean power 4" in lines[1]
    assert linksim_command("inspect", "points.csv", "--as", "modulation")[1] == lines[1] + "\n"


def test_names_in_a_file_cannot_steer_the_terminal(linksim_command):
    np.savez("h.npz", **{"\x1b[2J": np.full((2, 2), 1j)})
    assert "variable ?[2J:" in linksim_command("inspect", "h.npz")[1]


def test_optimize_takes_one_matrix_from_any_file(tmp_path, writers):
    h = np.array([[2, 1j], [0, 2]])
    np.save(tmp_path / "h.npy", h[None])
    writers.mat73(tmp_path / "h.mat", {"s": {"H": h}, "fc": 3.5e9})
    (tmp_path / "h.txt").write_text("[2, 1j; 0, 2]")
    for name in "h.npy", "h.mat", "h.txt":
        assert np.array_equal(typed_or_stored_matrix(str(tmp_path / name), None, False), h)
    np.save(tmp_path / "two.npy", [h, h])
    (tmp_path / "h.csv").write_text("2,1;1,2")
    for name, message in [("two.npy", "one matrix"), ("h.csv", "write the"), ("no.h5", "cannot")]:
        with pytest.raises(InputError, match=message):
            typed_or_stored_matrix(str(tmp_path / name), None, False)
