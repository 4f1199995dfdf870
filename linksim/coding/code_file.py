"""Parity-check matrices from alist, QC and SciPy .npz files."""

from __future__ import annotations

import io
import os
import re
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from linksim.coding.circulants import Circulants
from linksim.coding.ldpc import LDPCCode
from linksim.coding.parity_check import MAX_SIDE, check_size
from linksim.files.text_file import read_bytes, read_text
from linksim.support.errors import InputError, located

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MAX_BYTES = 64 << 20


def read_code(path: str | os.PathLike[str]) -> LDPCCode:
    """The LDPC code in an alist, QC or SciPy .npz file, whatever the file is called."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r}")
    raw = read_bytes(path, _MAX_BYTES)
    if raw.startswith(b"PK"):
        with located(str(path)):
            return LDPCCode(_read_npz(raw))
    if raw.startswith((b"\x93NUMPY", b"MATLAB")):
        raise InputError(
            f"{path}: this is not an alist, QC or .npz file; save the matrix with "
            "scipy.sparse.save_npz, or pass it to LDPCCode"
        )
    lines = _Lines(str(path), read_text(path, _MAX_BYTES))
    header = lines.take("the header")
    if len(header) == 2:
        matrix, punctured = _read_alist(lines, *header), np.empty(0, np.int64)
    elif len(header) == 3:
        matrix, punctured = _read_qc(lines, *header)
    else:
        raise lines.error(
            "expected an alist header (columns, rows) or a QC header (columns, rows, circulant "
            f"size), found {len(header)} numbers"
        )
    if lines.next() is not None:
        raise lines.error("there are more lines than the header announces")
    with located(str(path)):
        return LDPCCode(matrix, punctured)


class _Lines:
    """A file's lines of whole numbers, without comments and blank lines."""

    def __init__(self, path: str, text: str) -> None:
        # Taken for a comment, a spreadsheet's error cell would silently drop its line.
        text = re.sub(r"#(N/A|DIV/0!|[A-Z]+[!?])", r"\1", text)
        self._path, self._lines = path, re.finditer(r"^[^\S\n]*([^#%\s][^#%\n]*)", text, re.M)
        self._text, self._position = text, 0
        self._put_back: list[int] = []
        self.number = 1

    @property
    def place(self) -> str:
        return f"{self._path}, line {self.number}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def next(self) -> list[int] | None:
        if self._put_back:
            numbers, self._put_back = self._put_back, []
            return numbers
        for line in self._lines:
            if words := re.sub('[,;"]', " ", line[1]).replace("\u2212", "-").split():
                self.number += self._text.count("\n", self._position, line.start())
                self._position = line.start()
                if len(words) > MAX_SIDE:
                    raise self.error(f"the line has more than {MAX_SIDE} numbers")
                return [self._whole_number(word) for word in words]
        return None

    def take(self, what: str, count: int | None = None) -> list[int]:
        numbers = self.next()
        if numbers is None:
            raise self.error(f"the file ends before {what}")
        if count is not None and len(numbers) != count:
            raise self.error(f"expected {count} numbers for {what}, found {len(numbers)}")
        return numbers

    def take_zeros(self) -> list[int]:
        """The next line if it is all zeros; any other stays to be read."""
        numbers = self.next() or []
        if any(numbers):
            self._put_back, numbers = numbers, []
        return numbers

    def _whole_number(self, word: str) -> int:
        if word.isdecimal() and len(word) < 16:
            return int(word)
        # MATLAB and NumPy write 3 as 3.000000e+00, but 3.000 could be three thousand.
        if re.fullmatch(r"[+-]?\d{1,15}(\.(?!\d{3}$)\d*)?([eE]\+?0*\d)?", word):
            number = float(word)
            if number.is_integer() and abs(number) < 2**53:
                return int(number)
        raise self.error(f"expected a whole number, found {word[:20]!r}")


def _read_alist(lines: _Lines, columns: int, rows: int) -> csr_array:
    from scipy.sparse import csr_array

    with located(lines.place):
        check_size(rows, columns)
    largest = lines.take("the largest column and row degrees", 2)
    column_degrees = _read_degrees(lines, "column", columns, largest[0])
    row_degrees = _read_degrees(lines, "row", rows, largest[1])

    in_row: list[set[int]] = [set() for _ in range(rows)]
    column_lines = []
    for column, listed in _read_lists(lines, "column", column_degrees, "row", rows):
        column_lines.append(lines.number)
        for row in listed:
            in_row[row - 1].add(column)
    for row, listed in _read_lists(lines, "row", row_degrees, "column", columns):
        if listed != in_row[row - 1]:
            column = min(listed ^ in_row[row - 1])
            here, there = ("lists", "lacks") if column in listed else ("lacks", "lists")
            raise lines.error(
                f"row {row} {here} column {column}, but that column, on line "
                f"{column_lines[column - 1]}, {there} row {row}"
            )
    indices = np.array([column - 1 for listed in in_row for column in listed], np.int64)
    bounds = np.cumsum([0, *row_degrees])
    return csr_array((np.ones(len(indices), np.uint8), indices, bounds), shape=(rows, columns))


def _read_degrees(lines: _Lines, kind: str, count: int, largest: int) -> list[int]:
    degrees = lines.take(f"the {kind} degrees", count)
    if min(degrees) < 0 or max(degrees) > largest:
        raise lines.error(f"{kind} degrees must be from 0 to the stated largest, {largest}")
    with located(lines.place):
        check_size(1, count, sum(degrees))
    return degrees


def _read_lists(
    lines: _Lines, kind: str, degrees: list[int], other: str, limit: int
) -> Iterator[tuple[int, set[int]]]:
    """Each column's rows or each row's columns, counted from 1. Zeros are padding."""
    for index, degree in enumerate(degrees, 1):
        # An empty list is a line of padding, or a blank line.
        numbers = lines.take(f"the list of {kind} {index}") if degree else lines.take_zeros()
        listed = [number for number in numbers if number]
        for number in listed:
            if not 1 <= number <= limit:
                raise lines.error(f"{other} {number} is out of range: they run from 1 to {limit}")
        if len(listed) != degree:
            hint = f"; {other}s are counted from 1" if len(numbers) == degree else ""
            raise lines.error(f"{kind} {index} has degree {degree} but lists {len(listed)}{hint}")
        if len(set(listed)) != degree:
            raise lines.error(f"{kind} {index} lists a {other} twice")
        yield index, set(listed)


def _read_qc(lines: _Lines, columns: int, rows: int, size: int) -> tuple[csr_array, np.ndarray]:
    if size < 1:
        raise lines.error(f"the circulant size must be at least 1, not {size}")
    shape = rows * size, columns * size
    with located(lines.place):
        check_size(*shape)
    base, ones = [], 0
    for row in range(1, rows + 1):
        shifts = np.array(lines.take(f"row {row} of the base matrix", columns))
        if (wrong := shifts[(shifts < -1) | (shifts >= size)]).size:
            raise lines.error(f"shift {wrong[0]} is out of range: they run from -1 to {size - 1}")
        base.append(shifts)
        ones += size * int(np.count_nonzero(shifts >= 0))
        with located(lines.place):
            check_size(*shape, ones)
    sent = lines.next() or [1] * columns
    if len(sent) != columns or not set(sent) <= {0, 1}:
        raise lines.error(
            f"after the {rows} rows of the base matrix, expected only a puncturing pattern: "
            f"{columns} zeros (punctured) and ones (sent)"
        )
    shifts = np.array(base)
    layer, block = np.nonzero(shifts >= 0)
    matrix = Circulants.in_order(shape, size, layer, block, shifts[layer, block]).matrix()
    return matrix, np.flatnonzero(np.repeat(sent, size) == 0)


def _read_npz(raw: bytes) -> csr_array:
    from scipy.sparse import load_npz

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > _MAX_BYTES:
            raise InputError(f"it unpacks to more than the limit of {_MAX_BYTES >> 20} MiB")
        matrix = load_npz(io.BytesIO(raw))  # which never unpickles
        if hasattr(matrix, "check_format"):
            matrix.check_format()  # SciPy would follow a wild index without looking
    except Exception as error:  # zipfile, zlib, NumPy and SciPy each have errors of their own
        reason = re.sub(r" <_io.BytesIO.*?>", "", str(error))
        raise InputError(
            f"cannot read a matrix as written by scipy.sparse.save_npz: {reason}"
        ) from None
    return matrix
