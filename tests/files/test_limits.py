"""Files that would unpack to too much, run code, or reach into other files."""

import gzip
import json
import pickle
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from linksim import InputError
from linksim.channels import read_channel
from linksim.coding import read_code

MIB = 1 << 20
H = np.array([[2.0, 1], [1, 3]])
# After the imports, the process may grow by 160 MiB, and use 20 more seconds of CPU.
CAPPED = """
import json, resource, sys, time
import h5py, psutil, scipy.io, scipy.sparse
from linksim import InputError
from linksim.channels import read_channel
from linksim.coding import read_code

memory = psutil.Process().memory_info().vms + (160 << 20)
resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 20,) * 2)
for reader, name, variable in json.loads(sys.argv[1]):
    try:
        print(globals()[reader](name, variable=variable).description)
    except InputError as error:
        print(error)
"""


def element(kind, data, size=None):
    return struct.pack("<II", kind, size or len(data)) + data + bytes(-len(data) % 8)


def matrix_element(kind, shape, name, body, zeros=0):
    """A MATLAB array, but for the `zeros` bytes at its end."""
    flags, sides = struct.pack("<II", kind, 0), struct.pack(f"<{len(shape)}i", *shape)
    data = element(6, flags) + element(5, sides) + element(1, name) + body
    return element(14, data, len(data) + zeros)


def save_with_zeros(path, start, mebibytes):
    """One compressed variable. Zeros are packed once and repeated, which is quick."""
    packer, zeros = zlib.compressobj(), bytes(MIB)
    packed = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    packed += (packer.compress(zeros) + packer.flush(zlib.Z_FULL_FLUSH)) * mebibytes
    checksum = zlib.adler32(start)
    for _ in range(mebibytes):
        checksum = zlib.adler32(zeros, checksum)
    packed += packer.flush()[:-4] + struct.pack(">I", checksum)
    head = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    path.write_bytes(head + struct.pack("<II", 15, len(packed)) + packed)


def write_large_files(folder):
    checks = sparse.eye_array(32400, 64800, format="csc")
    savemat(folder / "beside.mat", {"H": H, "checks": checks})
    sparse.save_npz(folder / "sparse.npz", checks)

    size = 512 * MIB
    huge = matrix_element(6, (4, 4, 1 << 22), b"big", element(9, b"", size), size)
    save_with_zeros(folder / "zeros.mat", huge, 512)
    small = matrix_element(6, (2, 2), b"", element(9, H.tobytes("F")))
    fields = element(5, struct.pack("<i", 4)) + element(1, b"H\0\0\0big\0")
    start = matrix_element(2, (1, 1), b"s", fields + small + huge, size)
    save_with_zeros(folder / "struct.mat", start, 512)
    save_with_zeros(folder / "cell.mat", matrix_element(1, (1 << 23, 1), b"c", b"", 64 * MIB), 64)
    liar = matrix_element(6, (2, 2), b"H", element(9, b"", size), size)
    save_with_zeros(folder / "liar.mat", liar, 512)

    header = {"descr": "<f8", "fortran_order": False, "shape": (8192, 8192)}
    with (folder / "header.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(folder / "header.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(folder / "header.npy", "big.npy")
        with archive.open("H.npy", "w") as member:
            np.save(member, H)
    with h5py.File(folder / "unwritten.h5", "w") as file:
        file["H"] = H
        file.create_dataset("big", (1 << 22, 4, 4), complex, compression="gzip")
        file.create_dataset("crumbs", (1 << 20, 2, 2), float, chunks=(1, 1, 1))
        file.create_dataset("roomy", (2, 2), float, chunks=(1 << 25, 2), maxshape=(None, 2))
    with h5py.File(folder / "loop.h5", "w") as file:
        group = file.create_group("a")
        group["b"] = group["c"] = group
    banner = "%%MatrixMarket matrix coordinate real general\n"
    (folder / "many.mtx").write_text(f"{banner}9 9 {10**12}\n1 1 1\n")
    (folder / "wide.mtx").write_text(f"{banner}9 {10**12} 1\n1 1 1\n")
    (folder / "lifted.qc").write_text("4 2 1000000000\n0 1 2 3\n1 2 3 4\n")
    (folder / "long.csv").write_text("1\n" * (4 * MIB))
    (folder / "wide.csv").write_text("1," * (4 * MIB))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_only_the_chosen_array_is_loaded_and_its_shape_is_checked_first(tmp_path):
    write_large_files(tmp_path)
    assert (tmp_path / "zeros.mat").stat().st_size < MIB
    read = "1 matrix of 2×2 (rx×tx), mean power 3.75"
    cases = {
        ("read_channel", "beside.mat", None): read,
        ("read_channel", "beside.mat", "checks"): "unpacks to 16018 MiB; the limit is 256 MiB",
        ("read_channel", "sparse.npz", None): "the limit is 256 MiB",
        ("read_channel", "zeros.mat", None): "unpacks to 512 MiB; the limit is 256 MiB",
        ("read_code", "zeros.mat", None): "two axes",
        ("read_channel", "struct.mat", None): read,
        ("read_channel", "struct.mat", "s.big"): "the limit is 256 MiB",
        ("read_channel", "cell.mat", None): "too large to search",
        ("read_channel", "liar.mat", None): "longer than its array",
        ("read_code", "header.npy", None): "the limit is 256 MiB",
        ("read_channel", "header.npz", None): read,
        ("read_channel", "header.npz", "big"): "the limit is 256 MiB",
        ("read_channel", "unwritten.h5", None): read,
        ("read_channel", "unwritten.h5", "big"): "the limit is 256 MiB",
        ("read_channel", "unwritten.h5", "roomy"): "the limit is 256 MiB",
        ("read_channel", "unwritten.h5", "crumbs"): "chunks; the limit",
        ("read_channel", "loop.h5", None): "too deep",
        ("read_code", "many.mtx", None): "the limit is 256 MiB",
        ("read_code", "wide.mtx", None): "each side must be",
        ("read_code", "lifted.qc", None): "each side must be",
        ("read_channel", "long.csv", None): "rows and 16777216 entries at most",
        ("read_channel", "wide.csv", None): "rows and 16777216 entries at most",
    }
    command = [sys.executable, "-X", "utf8", "-c", CAPPED, json.dumps(list(cases))]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert ended.returncode == 0, ended.stderr
    for expected, line in zip(cases.values(), ended.stdout.splitlines(), strict=True):
        assert expected in line


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("reader", [read_channel, read_code])
def test_nothing_is_unpickled(tmp_path, reader):
    trap = np.array([Trap(tmp_path / "sprung")])
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", H=trap, other=np.ones(3))
    parts = {"data": [1], "indices": [0], "indptr": [0, 1], "shape": [1, 2]}
    np.savez(tmp_path / "c.npz", format=trap, **parts)
    (tmp_path / "d.npy").write_bytes(pickle.dumps(trap))
    for name in "a.npy", "b.npz", "c.npz", "d.npy":
        with pytest.raises(InputError, match=r"never unpickled|never loaded|save_npz"):
            reader(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_an_hdf5_file_cannot_reach_into_others(tmp_path, writers):
    writers.hdf5(tmp_path / "other.h5", {"H": H})
    H.tofile(tmp_path / "other.bin")
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["linked"] = h5py.ExternalLink(tmp_path / "other.h5", "H")
        file.create_dataset("outside", (2, 2), float, external=tmp_path / "other.bin")
    for variable, message in [("linked", "unknown variable"), ("outside", "in other files")]:
        with pytest.raises(InputError, match=message):
            read_channel(tmp_path / "h.h5", variable)


def test_the_checksum_of_a_compressed_variable_is_checked(tmp_path):
    savemat(tmp_path / "h.mat", {"H": np.ones((2, 2, 5000))}, do_compression=True)
    contents = (tmp_path / "h.mat").read_bytes()
    (tmp_path / "h.mat").write_bytes(contents[:-1] + bytes([contents[-1] ^ 1]))
    with pytest.raises(InputError, match="incorrect data check"):
        read_channel(tmp_path / "h.mat")


@pytest.mark.parametrize("reader", [read_channel, read_code])
def test_a_foreign_format_is_named(tmp_path, reader):
    with zipfile.ZipFile(tmp_path / "sheet", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    for contents, what in [
        ((tmp_path / "sheet").read_bytes(), "Excel workbook"),
        (gzip.compress(b"1 0 1"), "gzip archive"),
        (b"\n<!DOCTYPE html>\n<html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (H.tobytes(), "binary data"),
        (np.arange(1, 99, dtype="i2").tobytes(), "binary data"),
        (np.random.default_rng(0).bytes(999), "binary data"),
    ]:
        (tmp_path / "h.csv").write_bytes(contents)
        with pytest.raises(InputError, match=rf"h\.csv: this is .*{what}"):
            reader(tmp_path / "h.csv")
