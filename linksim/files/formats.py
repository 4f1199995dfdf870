"""Tells a file's format from its first bytes."""

import re

NPY, NPZ, MAT, HDF5, TEXT = ".npy", ".npz", ".mat", "HDF5", "text"
HEAD_BYTES = 4096 + 8

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_UNPACK = "unpack it first"
_FOREIGN = {
    rb"\x1f\x8b": f"a gzip archive; {_UNPACK}",
    rb"BZh\d1AY": f"a bzip2 archive; {_UNPACK}",
    rb"\xfd7zXZ": f"an xz archive; {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a Zstandard archive; {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7-Zip archive; {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive; {_UNPACK}",
    rb"(?s).{257}ustar[\0 ]": f"a tar archive; {_UNPACK}",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded; save the array with numpy.save",
    rb"\xd0\xcf\x11\xe0": "an old Excel or Word file; save it as CSV",
    rb"PAR1": "a Parquet file; save the array with numpy.save",
    rb"ARROW1": "an Arrow file; save the array with numpy.save",
    rb"CDF[\x01\x02\x05]": "a NetCDF 3 file; save the array with numpy.save",
    rb"Octave-1-[LB]": "a file in Octave's binary format; save it with -v7",
    rb"IT\+\+[\0-\x09]": "an IT++ file; save the matrix as text",
    rb"SQLite format 3": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"\{\\rtf": "an RTF document; save it as plain text",
    rb"(?i)\s*<(!doctype html|html)": "a web page; download the raw file",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
}


def format_of(head: bytes, suffix: str = "") -> str:
    """NPY, NPZ, MAT or HDF5, or else TEXT. Only MATLAB 4, which has no mark, needs the `suffix`."""
    if head.startswith(b"\x93NUMPY"):
        return NPY
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return NPZ
    marked = any(head.startswith(_HDF5_MARK, start) for start in (0, 512, 1024, 2048, 4096))
    if marked or head.startswith(b"MATLAB 7.3 MAT"):
        return HDF5
    if head.startswith(b"MATLAB 5.0 MAT") or head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return MAT
    if suffix.lower() == ".mat" and (b"\0\0" in (head[:2], head[2:4])):
        return MAT
    return TEXT


def foreign_format(head: bytes) -> str | None:
    """What a file is and what to do with it, if it is known and never holds our text."""
    if (known := format_of(head)) != TEXT:
        return {NPZ: "a zip archive", HDF5: "an HDF5 file"}.get(known, f"a {known} file")
    return next((what for mark, what in _FOREIGN.items() if re.match(mark, head)), None)
