"""The arrays of .npy and .npz files, SciPy's sparse ones included. Nothing is unpickled."""

import functools
import io
import zipfile
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from linksim.files.stored import MAX_ARRAYS, StoredArray, stored_array
from linksim.support.errors import InputError

_HEADER_BYTES = 1 << 14
_OTHER_ARCHIVES = {
    "xl/workbook.xml": "an Excel workbook; save the sheet as CSV",
    "META-INF/manifest.xml": "an OpenDocument file; save the sheet as CSV",
    "data.pkl": "a PyTorch file, which is never unpickled; save the array with numpy.save",
}


def list_npy(file: IO[bytes]) -> list[StoredArray]:
    """The one array of a .npy file."""

    def from_start() -> IO[bytes]:
        file.seek(0)
        return file

    array = _entry("", from_start)
    return [array] if array else []


def list_npz(file: IO[bytes]) -> list[StoredArray]:
    """The arrays of `numpy.savez`, or the one matrix of `scipy.sparse.save_npz`."""
    archive = zipfile.ZipFile(file)
    members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
    if not members:
        names = archive.namelist()
        known = (what for end, what in _OTHER_ARCHIVES.items() if any(end in n for n in names))
        raise InputError(f"this is {next(known, 'a zip archive without arrays; unpack it first')}")
    if len(members) > MAX_ARRAYS:
        raise InputError(f"the file holds more than {MAX_ARRAYS} arrays")
    # zipfile unpacks the other methods in one piece, however large that is.
    if {each.compress_type for each in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError("the archive is not compressed as NumPy does it; unpack it first")
    entries = {
        each.filename[:-4]: _entry(each.filename[:-4], functools.partial(archive.open, each))
        for each in members
    }
    arrays = {name: array for name, array in entries.items() if array}
    if "format" in entries and {"data", "shape"} <= arrays.keys():
        return [_sparse(file, arrays, archive)]
    return list(arrays.values())


def _entry(name: str, opened: Callable[[], IO[bytes]]) -> StoredArray | None:
    shape, dtype = _header(opened())

    def read() -> np.ndarray:
        source = opened()
        array = np.lib.format.read_array(source, allow_pickle=False)
        # Reading to the end also makes zipfile check its CRC.
        if source.read(1):
            raise ValueError("more data follows the array; save each array in a file of its own")
        return array

    return stored_array(name, shape, dtype, read)


def _header(source: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    # NumPy would read as many bytes as the header claims to have.
    head = io.BytesIO(source.read(_HEADER_BYTES))
    if np.lib.format.read_magic(head) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(head)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(head)
    return shape, dtype


def _sparse(
    file: IO[bytes], parts: dict[str, StoredArray], archive: zipfile.ZipFile
) -> StoredArray:
    data = parts["data"]
    if parts["shape"].shape != (2,) or any(part.obstacle for part in parts.values()):
        raise ValueError("it is not a matrix as scipy.sparse.save_npz writes one")
    shape = tuple(map(int, parts["shape"].read()))

    def read() -> Any:
        from scipy.sparse import load_npz

        headers = [_header(archive.open(member)) for member in archive.infolist()]
        matrix.check_bytes(sum(int(np.prod(size, dtype=float)) * t.itemsize for size, t in headers))
        file.seek(0)
        loaded = load_npz(file)  # which never unpickles
        if hasattr(loaded, "check_format"):
            loaded.check_format()  # SciPy would follow a wild index without looking
        return loaded

    matrix = StoredArray("", shape, data.dtype, read, nonzeros=data.size)
    return matrix
