"""Complex matrices as users type them."""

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
        rows = re.split(r"\]\s*,?\s*\[|[;\n]", value.strip().strip("[] "))
        rows = [row for row in rows if row.strip()]
        value = [split_row(row, ",") for row in rows]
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
    if separator in row:
        return row.split(separator)
    return re.sub(r"\s+([+-])\s+", r"\1", row).split()


def as_complex(entry: object, where: str) -> complex:
    """A number, or text in Python's (1+2j) or MATLAB's (1 + 2i) spelling."""
    try:
        if isinstance(entry, str):
            text = re.sub(r"\s*([+-])\s*", r"\1", entry.strip().replace("\u2212", "-"))
            return complex(re.sub(r"\*?[iI](\)?)$", r"j\1", text))
        if isinstance(entry, int | float | complex | np.number) and not isinstance(entry, bool):
            return complex(entry)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{where}: {entry!r} is not a number such as 2, -0.5 or 1+0.5j")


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
