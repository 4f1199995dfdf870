"""The matrix of a MatrixMarket file (https://math.nist.gov/MatrixMarket/formats.html)."""

import io
import re
from typing import Any

import numpy as np

from linksim.files.stored import StoredArray, joined
from linksim.support.errors import InputError, one_of

_NUMBERS_IN_A_VALUE = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "complex": 2}
_MIRRORS = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conj}


def is_matrix_market(text: str) -> bool:
    """Whether the banner is among the leading comments."""
    return bool(re.search(r"(?im)^[ \t]*%+[ \t]*MatrixMarket\s+matrix", text[:4096]))


def list_matrix_market(text: str) -> list[StoredArray]:
    """The one matrix, sparse (`coordinate`) or dense (`array`)."""
    banner = re.search(r"(?i)MatrixMarket\s+matrix\s+(\S+)\s+(\S+)\s+(\S+)", text)
    sizes = re.search(r"(?m)^[ \t]*([^%#\s].*)", text)
    if not banner or not sizes:
        raise ValueError("the banner or the line of sizes is incomplete")
    sparse = one_of("layout", banner[1], ["coordinate", "array"]) == "coordinate"
    width = _NUMBERS_IN_A_VALUE[one_of("field", banner[2], _NUMBERS_IN_A_VALUE)]
    symmetry = one_of("symmetry", banner[3], ["general", *_MIRRORS])
    numbers = [int(word) for word in sizes[1].split()]
    if len(numbers) != 2 + sparse or min(numbers) < 0:
        raise ValueError(f"expected rows, columns{' and entries' * sparse}, not {sizes[1][:40]!r}")
    shape = numbers[0], numbers[1]

    def read() -> Any:
        from scipy.sparse import coo_array

        table = _table(text[sizes.end() :], 2 * sparse + width)
        if sparse:
            row, column = _places(table, shape, numbers[2])
        elif symmetry == "general":
            _check_count(len(table), shape[0] * shape[1])
            column, row = np.divmod(np.arange(len(table)), shape[0])
        else:
            side = shape[0] - (symmetry == "skew-symmetric")
            _check_count(len(table), side * (side + 1) // 2)
            column, row = np.triu_indices(shape[0], shape[0] - side)
        values = table[:, -1] if width else np.ones(len(table))
        if width == 2:
            values = joined(table[:, -2], values)
        if symmetry != "general":
            off = row != column
            values = np.concatenate([values, _MIRRORS[symmetry](values[off])])
            row, column = np.concatenate([row, column[off]]), np.concatenate([column, row[off]])
        matrix = coo_array((values, (row, column)), shape=shape)
        return matrix if sparse else matrix.toarray()

    dtype = np.dtype(complex if width == 2 else float)
    return [StoredArray("", shape, dtype, read, nonzeros=numbers[2] if sparse else None)]


def _table(body: str, width: int) -> np.ndarray:
    table = np.loadtxt(io.BytesIO(body.encode()), comments="%", ndmin=2, encoding="utf-8")
    if table.size and table.shape[1] != width:
        raise ValueError(f"an entry has {table.shape[1]} numbers, where the banner means {width}")
    return table.reshape(-1, width)


def _places(table: np.ndarray, shape: tuple[int, int], count: int) -> tuple[np.ndarray, np.ndarray]:
    _check_count(len(table), count)
    places = table[:, :2]
    wrong = ~((places >= 1) & (places <= shape) & (places == np.floor(places))).all(axis=1)
    if wrong.any():
        row, column = places[wrong.argmax()]
        raise InputError(
            f"entry {wrong.argmax() + 1} is at ({row:g}, {column:g}), outside the "
            f"{shape[0]}×{shape[1]} matrix; MatrixMarket counts from 1"
        )
    return places[:, 0].astype(np.int64) - 1, places[:, 1].astype(np.int64) - 1


def _check_count(found: int, announced: int) -> None:
    if found != announced:
        raise InputError(f"the MatrixMarket file announces {announced} entries, but has {found}")
