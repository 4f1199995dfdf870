"""A digest of plain data and of built-in blocks. Stored ids rest on its exact form."""

import dataclasses
import hashlib
import types
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from linksim.identity.marks import SCALARS, options_in_id

_LONGEST_PRINTABLE_BITS = 14_000  # Python refuses to print an integer of over 4300 digits


class Hasher:
    """Digests a value by its parts. A subclass says what the parts of other objects are."""

    def __init__(self) -> None:
        # Each entry holds its object, so that no id is used twice.
        self._seen: dict[int, tuple[object, bytes]] = {}

    def digest(self, value: Any) -> bytes:
        """16 bytes."""
        if isinstance(value, np.number | np.bool_ | np.str_):
            value = value.item()
        if type(value) is int and value.bit_length() > _LONGEST_PRINTABLE_BITS:
            return hashed(hex(value).encode())
        if type(value) in SCALARS:
            return hashed(value if isinstance(value, bytes) else repr(value).encode())
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"cycle"
            parts = b"".join(self.digest(part) for part in self.parts(value))
            self._seen[id(value)] = value, hashed(b"(" + parts)
        return self._seen[id(value)][1]

    def parts(self, value: Any) -> Iterable[object]:
        """What a value that is no scalar consists of."""
        if isinstance(value, np.ndarray):
            return self._array_parts(value)
        if package_of(type(value)) == "scipy" and hasattr(value, "tocsr"):
            return _sparse_parts(value)
        if type(value) in (list, tuple):
            return list(value)
        if isinstance(value, set | frozenset):
            return sorted(self.digest(item) for item in value)
        if type(value) in (dict, types.MappingProxyType):
            return list(value.items())
        if package_of(type(value)) == "linksim" and dataclasses.is_dataclass(value):
            return type(value).__name__, *options_in_id(value)
        return self.other_parts(value)

    def other_parts(self, value: Any) -> Iterable[object]:
        """The parts of what is neither plain data nor a built-in block."""
        raise NotImplementedError

    def _array_parts(self, array: np.ndarray) -> Iterator[object]:
        yield from (array.dtype.str, array.shape)
        if array.dtype.names:  # the padding between fields holds whatever was in memory
            yield from ((name, array[name]) for name in array.dtype.names)
        elif array.dtype.hasobject:
            yield array.tolist()
        else:
            yield array.tobytes()
        if type(array) is not np.ndarray:
            yield type(array), getattr(array, "mask", None)


def hashed(data: bytes) -> bytes:
    """16 bytes that stand for `data`."""
    return hashlib.blake2b(data, digest_size=16).digest()


def package_of(definition: Any) -> str:
    """The top-level package that a class or a function names as its own."""
    return str(getattr(definition, "__module__", None) or "").partition(".")[0]


def _sparse_parts(sparse: Any) -> Iterator[object]:
    matrix = sparse.tocsr().sorted_indices()
    yield from (matrix.shape, matrix.data.astype(complex))
    yield from (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
