"""Complex matrices as users type them."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from linksim.files.scaling import scaled
from linksim.support.errors import InputError
from linksim.support.limits import MAX_ANTENNAS

# Products of such entries with any SNR in range stay finite in single precision.
_ENTRY_RANGE = (1e-12, 1e12)


def as_matrix(value: Any, name: str = "matrix", normalize: bool | str = False) -> np.ndarray:
    """A checked complex (rx, tx) channel matrix.

    `value` is an array, rows of numbers or of strings such as "1+0.5j", or text such as
    "2,1;1,2". A flat list is one row. `normalize` scales the matrix to ‖H‖² = rx, or, if
    it is "entries", to a mean entry power of 1.

    >>> as_matrix("2, 1; 0, 1+2i").tolist()
    [[(2+0j), (1+0j)], [0j, (1+2j)]]
    """
    if isinstance(value, str):
        printed = value.lstrip().startswith("[[") and "," not in value
        rows = re.split(r"\]\s*,?\s*\[|[;\n]", value.strip().strip("[] "))
        rows = [row for row in rows if row.strip()]
        value = [split_printed_row(row) if printed else split_row(row, ",") for row in rows]
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufc":
        value = _parse_rows(value, name)
    matrix = np.atleast_2d(np.array(value, dtype=complex))
    if matrix.ndim != 2:
        raise InputError(f"{name} must have two axes (rx, tx), not shape {matrix.shape}")
    return checked_matrices(matrix[None], name, normalize)[0]


def checked_matrices(matrices: np.ndarray, name: str, normalize: bool | str) -> np.ndarray:
    """Check complex (count, rx, tx) matrices, and scale them together as `normalize` asks."""
    count, rx, tx = matrices.shape
    if matrices.size == 0:
        raise InputError(f"{name} is empty")
    if max(rx, tx) > MAX_ANTENNAS:
        raise InputError(f"{name} is {rx}×{tx}; the limit is {MAX_ANTENNAS} antennas a side")
    if not np.isfinite(matrices).all():
        index, row, column = np.argwhere(~np.isfinite(matrices))[0] + 1
        which = f"matrix {index}, " if count > 1 else ""
        raise InputError(f"{name} is not finite at {which}row {row}, column {column}")
    largest = np.abs(matrices).max()
    if largest == 0:
        raise InputError(f"{name} is all zero: nothing would reach the receiver")
    if normalize:
        return scaled(matrices, normalize)
    if not _ENTRY_RANGE[0] <= largest <= _ENTRY_RANGE[1]:
        raise InputError(
            f"the largest entry of {name} is {largest:g}, outside {_ENTRY_RANGE[0]:g} to "
            f"{_ENTRY_RANGE[1]:g}; scale it, or use normalize"
        )
    return matrices


def split_row(row: str, separator: str) -> list[str]:
    """The entries of a row: between separators, or else between blanks."""
    if separator != " " and separator in row:
        return row.split(separator)
    # A lone sign joins the parts of "1 + 2i". Among whole numbers, "-" is a zero block.
    if re.search(r"[ijIJ]", row):
        row = re.sub(r" ([+-]) ", r"\1", " ".join(row.split()))
    return row.split()


def split_printed_row(row: str) -> list[str]:
    """The same between blanks, where NumPy may have padded a complex number to "1. +2.j"."""
    entries = split_row(row, " ")
    whole = re.sub(r" ([+-]\d+\.\d*(e[+-]\d+)?j)(?!\S)", r"\1", " ".join(entries)).split()
    return (
        whole if all(entry.count("j") == 1 == entry.count(".") - 1 for entry in whole) else entries
    )


def is_number(text: str) -> bool:
    """Whether `as_complex` can read `text`."""
    return _parsed(text) is not None


def as_complex(entry: object, where: str) -> complex:
    """A number, or text such as 1+2j (Python), 1 + 2i or 1+-2i (MATLAB), or 1+j2."""
    if isinstance(entry, str) and (number := _parsed(entry)) is not None:
        return number
    if isinstance(entry, int | float | complex | np.number) and not isinstance(entry, bool):
        with contextlib.suppress(OverflowError):
            return complex(entry)
    shown = entry[:40] if isinstance(entry, str) else entry
    raise InputError(f"{where}: {shown!r} is not a number such as 2, -0.5 or 1+0.5j")


def _parsed(text: str) -> complex | None:
    try:
        return complex(text)
    except ValueError:
        text = re.sub(r" ?([+-]) ?", r"\1", " ".join(text.split()).replace("\u2212", "-"))
    text = re.sub(r"(?<=[\d.])\+-", "-", text)
    text = re.sub(r"(?<=[\d.][+-])[ij]\*?([\d.]+([eE][+-]?\d+)?)$", r"\1j", text)
    try:
        return complex(re.sub(r"(\*?[iIj]|(?<=[\d.])im)(\)?)$", r"j\2", text))
    except ValueError:
        return None


def _parse_rows(value: Any, name: str) -> list[list[complex]]:
    def is_list(item: object) -> bool:
        return isinstance(item, Sequence | np.ndarray) and not isinstance(item, str)

    rows = list(value) if is_list(value) else [value]
    if not any(map(is_list, rows)):
        rows = [rows]
    rows = [row if is_list(row) else [row] for row in rows]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{name} is ragged: row 1 has {len(rows[0])} entries, row {number} has {len(row)}"
            )
    return [
        [as_complex(entry, f"{name}, row {i}, column {j}") for j, entry in enumerate(row, 1)]
        for i, row in enumerate(rows, 1)
    ]
