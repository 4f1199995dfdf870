"""A digest of everything that decides what a block does, equal from one process to the next.

Stored counts and cached designs are keyed by it, so a changed option, matrix or plug-in can
never meet numbers made by the old one. Pickles would not do: they hold addresses, line numbers
and paths, and name an imported class without its code.
"""

import contextlib
import dataclasses
import dis
import functools
import hashlib
import importlib.util
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import numpy as np

from linksim.identity.marks import options_in_id
from linksim.support.errors import InputError

# Known by name alone: their versions are recorded with a run, but do not change its identity.
_TRUSTED = {"linksim", "numpy", "scipy", "numba", *sys.stdlib_module_names} - {"__main__"}
_SCALARS = (type(None), bool, int, float, complex, str, bytes, range, type(Ellipsis))


def fingerprint(value: object) -> str:
    """32 hex digits that depend on the data in `value` and on the user's code behind it."""
    return _Hasher().digest(value).hex()


def is_installed(module: types.ModuleType) -> bool:
    """Whether a module belongs to Python, linksim or an installed package, not to the user."""
    if module.__name__.partition(".")[0] == "linksim":
        return True
    file = getattr(module, "__file__", None)
    if file is None:
        return module.__name__.partition(".")[0] in sys.builtin_module_names or (
            module.__name__ != "__main__" and hasattr(module, "__path__")
        )
    return module.__name__ != "__main__" and _is_installed_file(Path(file))


def user_modules(value: object) -> list[types.ModuleType]:
    """The imported modules of the user's own that `value` needs in order to run."""
    hasher = _Hasher()
    hasher.digest(value)
    return list(hasher.user_modules.values())


class _Hasher:
    def __init__(self) -> None:
        # Each entry holds its object, so that no id is used twice.
        self._seen: dict[int, tuple[object, bytes]] = {}
        self.user_modules: dict[str, types.ModuleType] = {}

    def digest(self, value: Any) -> bytes:
        if isinstance(value, np.number | np.bool_ | np.str_):
            value = value.item()
        if type(value) in _SCALARS:
            return _hash(value if isinstance(value, bytes) else repr(value).encode())
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"cycle"
            parts = b"".join(self.digest(part) for part in self._parts(value))
            self._seen[id(value)] = value, _hash(b"(" + parts)
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[object]:
        package = type(value).__module__.partition(".")[0]
        if isinstance(value, np.ndarray):
            yield from (value.dtype.str, value.shape)
            yield value.tolist() if value.dtype.hasobject else value.tobytes()
        elif package == "scipy" and hasattr(value, "tocsr"):
            matrix = value.tocsr().sorted_indices()
            yield from (matrix.shape, matrix.data.astype(complex))
            yield from (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
        elif type(value) in (list, tuple):
            yield from value
        elif isinstance(value, set | frozenset):
            yield from sorted(self.digest(item) for item in value)
        elif type(value) in (dict, types.MappingProxyType):
            yield from value.items()
        elif isinstance(value, types.ModuleType | type | types.FunctionType):
            yield from self._definition(value)
        elif isinstance(value, types.CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
        elif package == "linksim" and dataclasses.is_dataclass(value):
            yield type(value).__name__
            yield from options_in_id(value)
        elif isinstance(value, property):
            yield from (value.fget, value.fset)
        elif isinstance(value, functools.cached_property):
            yield value.func
        elif package in _TRUSTED and hasattr(value, "__wrapped__"):
            yield value.__wrapped__  # staticmethod, lru_cache, a numba function
        elif not isinstance(value, types.MemberDescriptorType | types.GetSetDescriptorType):
            yield from _state(value)

    def _definition(self, value: Any) -> Iterator[object]:
        is_module = isinstance(value, types.ModuleType)
        home = value.__name__ if is_module else value.__module__ or ""
        module = value if is_module else sys.modules.get(home)
        name = "" if is_module else value.__qualname__
        if module is not None and is_installed(module):
            package = home.partition(".")[0]
            yield from (package, name or home)
            if package not in _TRUSTED:
                yield getattr(sys.modules.get(package), "__version__", None)
                yield _source(module)
            if "<locals>" in name and isinstance(value, types.FunctionType):
                yield from _closure(value)
            return
        yield name
        # The main script also holds the stop limits, which may change freely.
        if module is not None and home != "__main__":
            self.user_modules[home] = module
            yield _source(module)
        if isinstance(value, types.FunctionType):
            yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
            yield from _closure(value)
            yield from _late_imports(value)
            names = {name for code in _codes(value.__code__) for name in code.co_names}
            used = sorted(names & value.__globals__.keys())
            yield from _members({key: value.__globals__[key] for key in used})
        else:
            yield getattr(value, "__bases__", None)
            yield from _members(vars(value))


def _hash(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()


def _members(namespace: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    for name in sorted(namespace):
        member = namespace[name]
        bookkeeping = name.startswith(("__", "_abc_")) and (name.endswith("__") or "_abc_" in name)
        if isinstance(member, types.FunctionType) or not bookkeeping:
            yield name, member


def _closure(function: types.FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # a variable that was never assigned
            yield None


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for item in code.co_consts:
        if isinstance(item, types.CodeType):
            yield from _codes(item)


def _late_imports(function: types.FunctionType) -> Iterator[bytes]:
    """The sources of a package that imports from itself inside one of its functions.

    Any other module of the user's is refused there: it would neither reach the workers nor, when
    edited, retire the stored counts.
    """
    own = (function.__globals__.get("__package__") or "").partition(".")[0]
    folder = Path(function.__globals__.get("__file__") or "script").parent
    for name in sorted(_imported_packages(function.__code__, own) - _TRUSTED - {"", "__main__"}):
        spec = PathFinder.find_spec(name, [str(folder)]) if name != own else None
        with contextlib.suppress(ValueError):  # a loaded module without a spec
            spec = spec or importlib.util.find_spec(name)
        file = Path(spec.origin) if spec and spec.has_location and spec.origin else None
        if file is None or _is_installed_file(file):
            continue
        if name != own:
            raise InputError(
                f"{function.__qualname__}() imports your module {name!r} inside the function, "
                "where an edit to it would go unnoticed; import it at the top of the file"
            )
        yield from (path.read_bytes() for path in sorted(file.parent.rglob("*.py")))


def _imported_packages(function: types.CodeType, own: str) -> set[str]:
    """The top-level names of a function's import statements; `own` stands for a relative one."""
    names = set()
    for code in _codes(function):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, step in zip(steps, steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                names.add(own if level.argval else step.argval.partition(".")[0])
    return names


def _is_installed_file(path: Path) -> bool:
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or path.is_relative_to(sysconfig.get_path("stdlib"))


def _source(module: types.ModuleType) -> bytes | None:
    file = getattr(module, "__file__", None) or ""
    return Path(file).read_bytes() if file.endswith(".py") and Path(file).is_file() else None


def _state(value: Any) -> Iterator[object]:
    yield type(value)
    if isinstance(value, np.ufunc):
        yield value.__name__
        return
    try:
        recipe = value.__reduce_ex__(4)
    except TypeError as error:
        raise InputError(
            f"a block holds a {type(value).__name__}, which cannot be sent to a worker: {error}"
        ) from None
    for part in (recipe,) if isinstance(recipe, str) else recipe:
        yield list(part) if isinstance(part, Iterator) else part
