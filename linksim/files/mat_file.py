"""The arrays of MATLAB files up to version 7, with those in cells and structs.

SciPy's reader unpacks a struct or cell whole before its shapes can be seen, and some damaged
files crash it. So only version 4, which has neither cells nor compression, is left to SciPy.
The layout is that of MathWorks' "MAT-File Format".
"""

import functools
import io
import math
from typing import IO, Any, NamedTuple

import numpy as np

from linksim.files.mat_elements import COMPRESSED, MATRIX, CompressedElements, Element, Elements
from linksim.files.stored import MAX_ARRAYS, MAX_DEPTH, StoredArray, joined, name_parts
from linksim.support.errors import InputError

_CELL, _STRUCT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 4, 5, 16, 17
_NUMERIC = range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200
_HEADER_BYTES = 128
# The members of a compressed cell or struct are found by unpacking all of it, which takes time.
_MAX_SEARCHED_BYTES = 1 << 30
NEVER_MATRICES = ("char", "string", "datetime", "duration", "function_handle")


class _Header(NamedTuple):
    """What a matrix element says of itself; its contents begin at `body`."""

    kind: int
    flags: int
    capacity: int
    shape: tuple[int, ...]
    name: str
    body: int


def list_mat(file: IO[bytes], variable: str | None) -> list[StoredArray]:
    """The file's arrays; if `variable` begins with a name at the top, only those under it."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(_HEADER_BYTES)
    if 0 in head[:4]:
        return _list_version_4(file)
    if head[126:] not in (b"IM", b"MI"):
        raise ValueError("its header is not MATLAB's")
    variables = _variables(Elements(file, "<" if head[126:] == b"IM" else ">"), size)
    wanted = [each for each in variables if [each.name] == name_parts(variable or "")[:1]]
    search = _Search()
    for each in wanted or variables:
        search.visit(each.elements, each.matrix, each.name, depth=0)
        each.elements.rewind()
    return search.found


class _Variable(NamedTuple):
    name: str
    elements: Elements
    matrix: Element


def _variables(outer: Elements, size: int) -> list[_Variable]:
    variables: list[_Variable] = []
    position = _HEADER_BYTES
    for _ in range(MAX_ARRAYS):
        if position >= size:
            return [each for each in variables if each.name]  # MATLAB's own data has no name
        elements, matrix = outer, outer.at(position)
        position = matrix.start + matrix.size
        if position > size:
            raise ValueError("the file ends too early")
        if matrix.type == COMPRESSED:
            elements = CompressedElements(outer, matrix)
            matrix = elements.at(0)
        variables.append(_Variable(_header(elements, matrix).name, elements, matrix))
        elements.rewind()
    raise InputError(f"the file holds more than {MAX_ARRAYS} variables")


def _header(elements: Elements, matrix: Element) -> _Header:
    if matrix.type != MATRIX:
        raise ValueError("a variable is not a matrix element")
    element = elements.at(matrix.start)
    flags, capacity = elements.numbers(element, 2).tolist()
    shape: tuple[int, ...] = ()
    if flags & 0xFF != _OPAQUE:
        element = elements.at(element.end)
        shape = tuple(map(int, elements.numbers(element, 32)))
        if min(shape) < 0:
            raise ValueError(f"a variable has the shape {shape}")
    name = elements.at(element.end)
    return _Header(flags & 0xFF, flags, capacity, shape, elements.text(name), name.end)


class _Search:
    """Collects the arrays under some variables, within the limits of the whole file."""

    def __init__(self) -> None:
        self.found: list[StoredArray] = []
        self._members_left, self._bytes_left = MAX_ARRAYS, _MAX_SEARCHED_BYTES

    def visit(self, elements: Elements, matrix: Element, name: str, depth: int) -> None:
        if matrix.size == 0:
            return
        header = _header(elements, matrix)
        if header.kind in _NUMERIC:
            self.found.append(_dense(elements, header, name))
        elif header.kind == _SPARSE:
            self.found.append(_sparse(elements, header, name))
        elif header.kind in (_CELL, _STRUCT):
            unpacked = matrix.size if depth == 0 and isinstance(elements, CompressedElements) else 0
            self._visit_members(elements, header, name, depth, unpacked)
        elif header.kind == _OPAQUE:
            if elements.text(elements.at(elements.at(header.body).end)) not in NEVER_MATRICES:
                self.found.append(StoredArray(name, obstacle="a MATLAB object, such as a table"))
        elif header.kind not in (_CHAR, _FUNCTION):
            self.found.append(StoredArray(name, obstacle="a MATLAB object"))

    def _visit_members(
        self, elements: Elements, header: _Header, name: str, depth: int, unpacked: int
    ) -> None:
        count, position, fields = math.prod(header.shape), header.body, [""]
        if header.kind == _STRUCT:
            fields, position = _fields(elements, position)
        members = count * len(fields)
        if members > self._members_left or unpacked > self._bytes_left or depth == MAX_DEPTH:
            self.found.append(StoredArray(name, obstacle="a cell or struct too large to search"))
            return
        self._members_left -= members
        self._bytes_left -= unpacked
        for index in range(1, count + 1 if fields else 0):
            for field in fields:
                member = elements.at(position)
                position = member.end
                label = member_name(name, index, count, field if header.kind == _STRUCT else None)
                self.visit(elements, member, label, depth + 1)


def member_name(name: str, index: int, count: int, field: str | None) -> str:
    """How MATLAB calls member `index` of `count`, in a cell or under a struct's `field`."""
    if field is None:
        return f"{name}{{{index}}}"
    return f"{name}.{field}" if count == 1 else f"{name}({index}).{field}"


def _fields(elements: Elements, position: int) -> tuple[list[str], int]:
    length = elements.at(position)
    step = max(int(elements.numbers(length, 1)[0]), 1)
    names = elements.at(length.end)
    text = elements.text(names)
    return [text[i : i + step].partition("\0")[0] for i in range(0, len(text), step)], names.end


def _values(elements: Elements, header: _Header, real: Element, most: int) -> np.ndarray:
    values = elements.numbers(real, most)
    if header.flags & _COMPLEX:
        imaginary = elements.numbers(elements.at(real.end), most)
        if len(imaginary) != len(values):
            raise ValueError("the real and imaginary parts differ in length")
        values = joined(values, imaginary)
    elements.verify()
    return values


def _dense(elements: Elements, header: _Header, name: str) -> StoredArray:
    real = elements.at(header.body)
    dtype = elements.dtype(real)
    if header.flags & _COMPLEX:
        dtype = np.result_type(dtype, np.complex64)

    def read() -> np.ndarray:
        values = _values(elements, header, real, math.prod(header.shape))
        return values.reshape(header.shape, order="F")

    return StoredArray(name, header.shape, dtype, read)


def _sparse(elements: Elements, header: _Header, name: str) -> StoredArray:
    def read() -> Any:
        rows = elements.at(header.body)
        row_of = elements.numbers(rows, max(header.capacity, 1))
        bounds = elements.at(rows.end)
        column_starts = elements.numbers(bounds, header.shape[1] + 1)
        real = elements.at(bounds.end)
        if header.flags & _LOGICAL and real.size < 8 * column_starts[-1]:
            real = real._replace(type=2)  # MATLAB writes bytes here, but calls them doubles
        values = _values(elements, header, real, max(header.capacity, 1))
        return sparse_columns(values, row_of, column_starts, header.shape)

    dtype = np.dtype(complex if header.flags & _COMPLEX else float)
    return StoredArray(name, header.shape, dtype, read, nonzeros=header.capacity)


def sparse_columns(
    values: np.ndarray, row_of: np.ndarray, column_starts: np.ndarray, shape: tuple[int, ...]
) -> Any:
    """The SciPy array of MATLAB's three lists, which may have room to spare."""
    from scipy.sparse import coo_array

    lengths: np.ndarray = np.diff(column_starts.astype(np.int64))
    count = int(column_starts[-1])
    if len(lengths) != shape[1] or column_starts[0] or (lengths < 0).any() or count > len(row_of):
        raise ValueError("the columns of a sparse matrix do not fit its size")
    places = row_of[:count].astype(np.int64), np.repeat(np.arange(shape[1]), lengths)
    return coo_array((values[:count].astype(values.dtype.newbyteorder("=")), places), shape=shape)


def _list_version_4(file: IO[bytes]) -> list[StoredArray]:
    from scipy.io import loadmat, whosmat

    # In memory, a damaged length cannot ask for more than the file has.
    file.seek(0)
    raw = file.read((256 << 20) + 1)
    if len(raw) > 256 << 20:
        raise InputError("a MATLAB 4 file may have 256 MiB at most; save it with -v7")

    def read(name: str) -> Any:
        return loadmat(_FewSeeks(raw), variable_names=[name])[name]

    return [
        StoredArray(
            name, tuple(map(int, shape)), np.dtype(float), functools.partial(read, name),
            nonzeros=0 if kind == "sparse" else None,
        )
        for name, shape, kind in whosmat(_FewSeeks(raw))
        if kind != "char"
    ]  # fmt: skip


class _FewSeeks(io.BytesIO):
    """A negative length would send SciPy back to an earlier variable, again and again."""

    _seeks = 0

    def seek(self, position: int, whence: int = 0, /) -> int:
        self._seeks += 1
        if self._seeks > MAX_ARRAYS:
            raise ValueError("its variables never end")
        return super().seek(position, whence)
