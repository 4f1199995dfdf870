"""Everything that numba compiles into a kernel, listed as text.

numba freezes the helpers and the global constants that a kernel reaches, in whatever file they
are. The list is made from the objects in memory, since they are what the compiler sees. It holds
no line numbers and no comments, so an edit elsewhere in a file leaves it as it is.
"""

import enum
import hashlib
import sys
import time
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np

# The cache's key holds their versions, so a name says all about what comes from them.
_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names} - {"__main__"}
_IMPORTED_AT = time.time()


class UnknownIngredientError(Exception):
    """The kernel reaches something that cannot be described, so it must not be cached."""


def ingredients(dispatcher: Any, signature: Any) -> list[str]:
    """What decides the machine code of a kernel for the argument types in `signature`."""
    walk = _Walk()
    return [*walk.describe(dispatcher, ()), *walk.describe(tuple(signature), ())]


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[tuple[int, tuple[str, ...]], tuple[int, object]] = {}

    def describe(self, value: Any, attributes: tuple[str, ...]) -> Iterator[str]:
        """`attributes` are the names that the code which holds `value` may look up on it."""
        if isinstance(value, enum.Enum):
            yield f"{value.name} = {value.value!r}"
        elif isinstance(value, np.ndarray | np.generic):
            yield f"{value.dtype} {value.shape} {hashlib.blake2b(value.tobytes()).hexdigest()}"
        elif isinstance(value, tuple | list):
            yield f"{len(value)} items {getattr(value, '_fields', '')}"
            for item in value:
                yield from self.describe(item, attributes)
        elif isinstance(value, dict):
            yield from self.describe(list(value.items()), attributes)
        elif isinstance(value, set | frozenset):
            yield from sorted(map(repr, value))
        elif value is None or isinstance(value, int | float | complex | str | bytes):
            yield repr(value)
        else:
            key = id(value), attributes if isinstance(value, types.ModuleType) else ()
            if key in self._seen:
                yield f"again {self._seen[key][0]}"
            else:
                self._seen[key] = len(self._seen), value
                yield from self._object(value, attributes)

    def _object(self, value: Any, attributes: tuple[str, ...]) -> Iterator[str]:
        if isinstance(value, types.ModuleType):
            yield value.__name__
            if not _is_library(value.__name__):
                yield from self._named(vars(value), attributes)
        elif isinstance(value, numba.types.Type):
            yield _without_address(value)
            yield from self.describe(getattr(value, "fields", None), ())
            if isinstance(value, numba.types.BaseTuple):
                yield from self.describe(getattr(value, "types", ()), ())
        elif hasattr(value, "py_func"):
            yield repr(sorted(value.targetoptions.items()))
            yield from self.describe(dict(value.locals), ())
            yield from self._function(value.py_func)
        elif isinstance(value, types.FunctionType | type) and _is_library(value.__module__):
            yield f"{value.__module__}.{value.__qualname__}"
        elif isinstance(value, types.FunctionType):
            # An intrinsic or an overload: what it means is registered elsewhere in its file.
            yield _file_digest(value.__code__.co_filename)
            yield from self._function(value)
        elif isinstance(value, type):
            yield f"{value.__module__}.{value.__qualname__}"
            for table in ("_fields", "_field_defaults", "_member_map_"):
                yield from self.describe(getattr(value, table, None), ())
        elif hasattr(value, "__wrapped__"):
            yield from self.describe(value.__wrapped__, ())
        elif _is_library(type(value).__module__):
            yield _without_address(value)
        elif hasattr(value, "__dict__"):
            yield from self.describe((type(value), vars(value)), ())
        else:
            raise UnknownIngredientError(repr(value))

    def _function(self, function: types.FunctionType) -> Iterator[str]:
        yield f"{function.__module__}.{function.__code__.co_qualname}"
        codes = list(_codes(function.__code__))
        names = tuple(sorted({name for code in codes for name in code.co_names}))
        for code in codes:
            yield (code.co_code + code.co_exceptiontable).hex()
            yield repr((code.co_argcount, code.co_names, code.co_varnames))
            for constant in code.co_consts:
                is_docstring = constant is function.__doc__ and isinstance(constant, str)
                if not is_docstring and not isinstance(constant, types.CodeType):
                    yield from self.describe(constant, ())
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        yield from self.describe((closure, function.__defaults__, function.__kwdefaults__), names)
        yield from self._named(function.__globals__, names)

    def _named(self, namespace: dict[str, Any], names: tuple[str, ...]) -> Iterator[str]:
        for name in names:
            if name in namespace:
                yield name
                yield from self.describe(namespace[name], names)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _without_address(value: object) -> str:
    text = repr(value)
    if " at 0x" in text:
        raise UnknownIngredientError(text)
    return text


def _file_digest(name: str) -> str:
    try:
        content, changed = Path(name).read_bytes(), Path(name).stat().st_mtime
    except OSError:
        raise UnknownIngredientError(name) from None
    if _IMPORTED_AT < changed <= time.time():  # this process may still run the earlier text
        raise UnknownIngredientError(name)
    return hashlib.blake2b(content).hexdigest()
