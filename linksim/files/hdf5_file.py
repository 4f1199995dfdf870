"""The arrays of HDF5 files, and of MATLAB 7.3 files, which are HDF5 with reversed axes."""

import math
from typing import Any

import h5py
import numpy as np

from linksim.files.mat_file import NEVER_MATRICES, member_name, sparse_columns
from linksim.files.stored import MAX_ARRAYS, MAX_DEPTH, StoredArray, name_parts, stored_array
from linksim.support.errors import InputError

_MAX_CHUNKS = 1 << 21
_NUMERIC = ("double", "single", "logical", "int", "uint", "canonical empty")


def written_by_matlab(file: h5py.File) -> bool:
    """Whether a variable at the top has MATLAB's mark."""
    return any("MATLAB_class" in node.attrs for node in _children(file).values())


def list_hdf5(file: h5py.File, variable: str | None, matlab: bool) -> list[StoredArray]:
    """The file's arrays; if `variable` begins with a name at the top, only those under it."""
    children = _children(file)
    wanted = [name for name in children if [name] == name_parts(variable or "")[:1]]
    search = _Search(file, matlab)
    for name in wanted or children:
        search.visit(children[name], name, depth=0)
    return search.found


def _children(group: h5py.Group) -> dict[str, Any]:
    """Without links, which may lead to other files, and without MATLAB's own `#refs#`."""
    if len(group) > MAX_ARRAYS:
        raise InputError(f"the file holds more than {MAX_ARRAYS} arrays")
    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {name: group[name] for name in names if not name.startswith("#")}


class _Search:
    def __init__(self, file: h5py.File, matlab: bool) -> None:
        self.found: list[StoredArray] = []
        self._file, self._matlab, self._visits_left = file, matlab, MAX_ARRAYS

    def visit(self, node: Any, name: str, depth: int) -> None:
        self._visits_left -= 1
        if self._visits_left < 0 or depth > MAX_DEPTH:
            raise InputError("the file's groups are too many or too deep to search")
        kind = _matlab_class(node)
        if kind in NEVER_MATRICES or "MATLAB_empty" in node.attrs:
            return
        if kind and not kind.startswith((*_NUMERIC, "cell", "struct")):
            self.found.append(StoredArray(name, obstacle="a MATLAB object, such as a table"))
        elif isinstance(node, h5py.Group):
            self._visit_group(node, name, depth)
        elif not isinstance(node, h5py.Dataset) or h5py.check_string_dtype(node.dtype):
            return
        elif h5py.check_ref_dtype(node.dtype):
            self._visit_references(node, name, None, depth)
        elif array := _dataset(node, name, self._matlab):
            self.found.append(array)

    def _visit_group(self, group: h5py.Group, name: str, depth: int) -> None:
        if "MATLAB_sparse" in group.attrs:
            self.found.append(_sparse(group, name))
            return
        for field, child in _children(group).items():
            references = isinstance(child, h5py.Dataset) and h5py.check_ref_dtype(child.dtype)
            if references and self._matlab and not _matlab_class(child):  # a struct array
                self._visit_references(child, name, field, depth)
            else:
                self.visit(child, f"{name}{'.' if self._matlab else '/'}{field}", depth + 1)

    def _visit_references(
        self, dataset: h5py.Dataset, name: str, field: str | None, depth: int
    ) -> None:
        if dataset.size > self._visits_left:
            self.found.append(StoredArray(name, obstacle="a cell or struct too large to search"))
            return
        for index, reference in enumerate(np.ravel(_read(dataset)), 1):
            label = member_name(name, index, dataset.size, field)
            self.visit(self._file[reference], label, depth + 1)


def _matlab_class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)


def _dataset(dataset: h5py.Dataset, name: str, reverse: bool) -> StoredArray | None:
    if dataset.shape is None:
        return None
    if reverse:
        return stored_array(name, dataset.shape[::-1], dataset.dtype, lambda: _read(dataset).T)
    return stored_array(name, dataset.shape, dataset.dtype, lambda: _read(dataset))


def _read(dataset: h5py.Dataset) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise InputError("the array's numbers lie in other files; copy them into this one")
    # A chunk is unpacked whole, and may be larger than its array.
    for shape in dataset.shape, dataset.chunks or ():
        StoredArray("", shape).check_bytes(math.prod(shape) * dataset.dtype.itemsize)
    if dataset.chunks:
        sides = zip(dataset.shape, dataset.chunks, strict=True)
        chunks = math.prod(-(-length // chunk) for length, chunk in sides)
        if chunks > _MAX_CHUNKS:
            raise InputError(f"the array is stored in {chunks} chunks; the limit is {_MAX_CHUNKS}")
        return _read_in_slabs(dataset, chunks)
    return np.asarray(dataset[()])


def _read_in_slabs(dataset: h5py.Dataset, chunks: int) -> np.ndarray:
    """HDF5 keeps some kilobytes for each chunk of one read, and a chunk may be one matrix."""
    values = np.empty(dataset.shape, dataset.dtype)
    step = dataset.chunks[0] * max(1, len(values) // dataset.chunks[0] * 4096 // max(chunks, 1))
    for start in range(0, len(values), step):
        values[start : start + step] = dataset[start : start + step]
    return values


def _sparse(group: h5py.Group, name: str) -> StoredArray:
    parts = _children(group)
    shape = int(np.ravel(group.attrs["MATLAB_sparse"])[0]), parts["jc"].size - 1
    data = _dataset(parts["data"], name, reverse=False) if "data" in parts else None
    if data is None or data.obstacle:
        return StoredArray(name, shape, obstacle="a sparse matrix without numbers")

    def read() -> Any:
        lists = data.read(), _read(parts["ir"]), _read(parts["jc"])
        values, row_of, column_starts = map(np.ravel, lists)
        return sparse_columns(values, row_of, column_starts, shape)

    return StoredArray(name, shape, data.dtype, read, nonzeros=data.size)
