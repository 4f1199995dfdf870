"""Channel matrices from .npy, .mat and CSV files."""

import csv
import io
import os
import re

import numpy as np

from linksim.files.matrices import as_complex, as_matrix, checked_matrices, split_row
from linksim.files.text_file import read_bytes, read_text
from linksim.support.errors import InputError, unknown

_MAX_BYTES = 256 << 20
_MAX_TEXT_BYTES = 1 << 20
# A row that starts with a spreadsheet's #REF!, #N/A or ##### is no remark, and must not vanish.
_REMARK = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|#{2,}[,;\t])|%|sep=)")


def read_matrices(
    path: str | os.PathLike[str],
    variable: str | None = None,
    normalize: bool | str = False,
    axis: int | None = None,
) -> np.ndarray:
    """Complex (count, rx, tx) matrices; the format is told from the file's contents.

    `variable` picks the array of a .mat file. `axis` is the one that counts the matrices of a
    three-axis array; it may be left out when it is the first or the last, and the longest.
    """
    raw = read_bytes(path, _MAX_BYTES)
    suffix = os.path.splitext(path)[1].lower()
    if raw.startswith(b"\x93NUMPY") or suffix == ".npy":
        array = _npy(raw, path)
    elif raw.startswith(b"MATLAB") or suffix == ".mat":
        array = _mat(raw, path, variable)
    else:
        array = _csv(path)
    if array.dtype.kind not in "iufc":
        raise InputError(f"{path}: the array holds {array.dtype}, not numbers")
    if array.ndim > 3:
        raise InputError(f"{path}: shape {array.shape} has more axes than (count, rx, tx)")
    if array.ndim == 3:
        array = np.moveaxis(array, _counting_axis(array.shape, path) if axis is None else axis, 0)
    else:
        array = np.atleast_2d(array)[None]
    matrices = np.ascontiguousarray(array, dtype=complex)
    return checked_matrices(matrices, f"the matrix in {path}", normalize)


def typed_or_stored_matrix(text: str, variable: str | None, normalize: bool) -> np.ndarray:
    """One (rx, tx) matrix from the command line: its entries, or the name of its file."""
    if not (os.path.exists(text) or re.search(r"\.[a-zA-Z]{3}$", text)):
        return as_matrix(text, normalize=normalize)
    matrices = read_matrices(text, variable, normalize, axis=0)
    if len(matrices) != 1:
        raise InputError(f"{text}: expected one matrix, not an array of shape {matrices.shape}")
    return matrices[0]


def _counting_axis(shape: tuple[int, ...], path: object) -> int:
    # NumPy users stack matrices first and MATLAB users last; a wrong guess would run happily.
    first, middle, last = shape
    if first >= max(middle, last) or 0 in shape or (first == 1 and middle == last):
        return 0
    if last > max(first, middle) and first > 1 and last > 8:
        return 2
    raise InputError(
        f"{path}: cannot tell which axis of shape {shape} counts the matrices; set axis = 0 for "
        "(count, rx, tx) or axis = 2 for (rx, tx, count)"
    )


def _npy(raw: bytes, path: object) -> np.ndarray:
    try:
        return np.lib.format.read_array(io.BytesIO(raw), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"{path}: not a readable .npy array of numbers: {error}") from None


def _mat(raw: bytes, path: object, variable: str | None) -> np.ndarray:
    from scipy.io import loadmat

    try:
        contents = loadmat(io.BytesIO(raw))
    except NotImplementedError:
        raise InputError(f"{path}: MATLAB 7.3 files cannot be read; save it with -v7") from None
    except Exception as error:  # as above
        raise InputError(f"{path}: not a readable .mat file: {error}") from None
    arrays = {
        name: value.toarray() if hasattr(value, "toarray") else value
        for name, value in contents.items()
        if hasattr(value, "dtype") and value.dtype.kind in "iufc" and not name.startswith("__")
    }
    if variable is not None:
        if variable not in arrays:
            raise InputError(f"{path}: {unknown('variable', variable, arrays)}")
        return arrays[variable]
    candidates = [name for name, value in arrays.items() if value.size > 1] or list(arrays)
    if len(candidates) != 1:
        found = ", ".join(candidates) or "no numeric array"
        raise InputError(f"{path}: the file holds {found}; say which with 'variable'")
    return arrays[candidates[0]]


def _csv(path: str | os.PathLike[str]) -> np.ndarray:
    lines = [
        (number, line.strip())
        for number, line in enumerate(read_text(path, _MAX_TEXT_BYTES).split("\n"), 1)
        if line.strip(' \t,;"') and not _REMARK.match(line)
    ]
    separator = next((mark for mark in ";\t" if any(mark in line for _, line in lines)), ",")
    rows: list[list[complex]] = []
    for number, line in lines:
        where = f"{path}, line {number}"
        cells = _cells(line, separator)
        rows.append([as_complex(_with_decimal_point(cell, where), where) for cell in cells])
        if len(cells) != len(rows[0]):
            raise InputError(
                f"{where}: the matrix is ragged: {len(cells)} entries, after {len(rows[0])} "
                f"on line {lines[0][0]}"
            )
    return np.array(rows, dtype=complex)


def _cells(line: str, separator: str) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = split_row(line, separator)
    while cells and not cells[-1].strip():  # spreadsheets pad rows with empty cells
        cells.pop()
    return cells


def _with_decimal_point(cell: str, where: str) -> str:
    if re.fullmatch(r"\s*[+-]?[1-9]\d{0,2},\d{3}\s*", cell):
        raise InputError(
            f"{where}: the comma in {cell!r} may mark decimals or thousands; write a decimal point"
        )
    if re.fullmatch(r"\s*\([\d.,]+\)\s*", cell):
        raise InputError(f"{where}: {cell!r} may mean a negative number; write it without brackets")
    return cell.replace(",", ".") if "." not in cell else cell
