"""Follows a plug-in to all the code, values, files and packages that can change its answers.

The user's Python code is taken as it is in memory, since that is what travels to the workers: a
function by its source, and by the values of the global variables that it uses. Code that the
workers import for themselves is taken as it is on the disk.
"""

import copyreg
import ctypes
import os
import sys
import types
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from linksim.identity import edits
from linksim.identity.data_files import DataFiles
from linksim.identity.definitions import (
    closure_values,
    is_compiled_function,
    is_importable,
    origin_by_name,
    public_name,
    stated_version,
)
from linksim.identity.digest import Hasher, package_of
from linksim.identity.library_objects import library_parts
from linksim.identity.marks import without_unused_additions
from linksim.identity.members import (
    class_members,
    has_users_content,
    module_members,
    without_filled_caches,
)
from linksim.identity.origins import Origin, file_of, origin_of
from linksim.identity.packages import Package, package_identities
from linksim.identity.syntax import Definition, definition_of
from linksim.identity.usage import Usage, global_names, imported_packages
from linksim.support.errors import InputError

_COMPUTED_NAMES = {"getattr", "vars", "__dict__", "attrgetter", "eval"}
_LONGEST_PATH = 4096  # spares decoding the whole of a model's weights
_FOREIGN_FUNCTION = ctypes.CFUNCTYPE(None).__mro__[1]  # the base class has no public name


@dataclass(frozen=True)
class Survey:
    """What was found of one plug-in.

    Attributes:
        identity: All that identifies it, as plain data. `code` has a digest for each of the user's
            functions that it reaches, `files` one for each data file that it names, and `packages`
            the version and digest of each installed package or compiled module. `values` is one
            digest of its options, attributes and global variables. `version` is what it states.
        modules: The user's imported modules whose code it runs.
        packages: What a worker must import for it.
        files: The digests of its data files, by their absolute paths.
        used: The ids of the module objects that it holds.
        unused: The ids of submodules that hang on the user's packages, but that it never names.
    """

    identity: dict[str, Any]
    modules: list[types.ModuleType]
    packages: set[Package]
    files: dict[str, str]
    used: set[int]
    unused: set[int]


def survey(block: object) -> Survey:
    """Raises InputError for a plug-in whose changes could not be followed."""
    try:
        return _Surveyor().survey(block)
    except RecursionError:
        raise InputError(
            f"{type(block).__qualname__} holds objects that are nested too deeply to be sent to a "
            "worker; keep them in arrays, or build them on first use"
        ) from None


class _Surveyor(Hasher):
    def __init__(self) -> None:
        super().__init__()
        self._usage, self._files = Usage(), DataFiles()
        self._code: dict[str, set[str]] = {}
        self._modules: dict[int, types.ModuleType] = {}
        self._packages: set[Package] = set()
        self._submodules: list[tuple[str, types.ModuleType]] = []
        self._holder = "block"

    def survey(self, block: object) -> Survey:
        version = stated_version(block)
        values = self.digest([block, version])
        values = self.digest([values, *self._named_submodules()])
        packages = package_identities(self._packages)
        for name in packages:
            edits.refuse_if_changed(name.replace("-", "_"))
        files = self._files.digests(self._usage)
        identity = {
            "version": None if version is None else _readable(version),
            "code": {name: " ".join(sorted(self._code[name])) for name in sorted(self._code)},
            "values": values.hex(),
            "files": dict(sorted((self._files.portable(path), files[path]) for path in files)),
            "packages": packages,
        }
        unused = {id(module) for _, module in self._submodules}
        used = {key for key, (each, _) in self._seen.items() if isinstance(each, types.ModuleType)}
        return Survey(identity, list(self._modules.values()), self._packages, files, used, unused)

    def digest(self, value: Any) -> bytes:
        if isinstance(value, PurePath):
            return super().digest(b"path" + self.digest(os.fspath(value)))
        if isinstance(value, ctypes.CDLL | _FOREIGN_FUNCTION):
            raise InputError(
                f"{self._holder!r} is part of a library that ctypes has loaded, which cannot be "
                "sent to a worker; load it on first use, as in a function with @functools.cache"
            )
        if type(value) is str and self._holder:
            value = self._files.note(value, self._holder)
        if type(value) is bytes and self._holder:  # as a path is handed to C
            # Most bytes are no text, and on Windows os.fsdecode raises for those.
            self._files.note(value[:_LONGEST_PATH].decode(errors="surrogateescape"), self._holder)
        return super().digest(value)

    def parts(self, value: Any) -> Iterable[object]:
        return self._held(value) if type(value) is dict else super().parts(value)

    def other_parts(self, value: Any) -> Iterable[object]:
        if (parts := library_parts(value)) is not None:
            return parts
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if is_compiled_function(value):
            return self._compiled_function(value)
        return self._instance(value)

    def _held(self, members: Mapping[Any, object]) -> list[bytes]:
        """Digests of named values. The name tells how the code uses a file that a value names."""
        outer, digests = self._holder, []
        for name, member in members.items():
            self._holder = ""
            digests.append(self.digest(name))
            self._holder = name if isinstance(name, str) and name else "item"
            digests.append(self.digest(member))
        self._holder = outer
        return digests

    def _module(self, module: types.ModuleType) -> Iterator[object]:
        if self._visit(vars(module)) is not Origin.USER:
            yield module.__name__.encode()
            return
        members = module_members(vars(module))
        # Which submodules hang on a package depends on what else the process has imported.
        for name, member in list(members.items()):
            if getattr(member, "__name__", None) == f"{module.__name__}.{name}":
                self._submodules.append((name, member))  # type: ignore[arg-type]
                del members[name]
        yield members

    def _named_submodules(self) -> Iterator[tuple[str, bytes]]:
        while True:
            names = self._usage.names | self._usage.strings
            any_name = not names.isdisjoint(_COMPUTED_NAMES)
            named = [each for each in self._submodules if any_name or each[0] in names]
            if not named:
                return
            self._submodules.remove(named[0])
            yield named[0][1].__name__, self.digest(named[0][1])

    def _class(self, cls: type) -> Iterator[object]:
        home = sys.modules.get(cls.__module__)
        origin = self._visit(vars(home)) if home else origin_by_name(cls)
        # A class that a library makes on request bears its name, but has the user's content.
        is_plain_library = origin is Origin.LIBRARY and not has_users_content(cls)
        if origin is not Origin.USER and (is_importable(cls) or is_plain_library):
            yield public_name(cls)
        else:
            yield from (cls.__qualname__.encode(), class_members(cls), cls.__bases__)
            yield type(cls)

    def _function(self, function: types.FunctionType) -> Iterator[object]:
        origin = self._visit(function.__globals__)
        if origin is not Origin.USER and is_importable(function) and not self._is_users(function):
            yield public_name(function)
        elif origin is Origin.LIBRARY and hasattr(function, "__wrapped__"):
            yield package_of(function) == "linksim", function.__wrapped__
            yield dict(getattr(function, "registry", {}))  # of functools.singledispatch
        else:
            yield from self._users_function(function) if origin is Origin.USER else ()
            yield function.__code__.co_qualname.encode()
            yield {"defaults": function.__defaults__}, function.__kwdefaults__
            yield closure_values(function), module_members(vars(function))

    def _is_users(self, function: types.FunctionType) -> bool:
        """Whether a library's wrapper has taken the name of a user's function."""
        home = sys.modules.get(function.__module__)
        return home is None or origin_of(vars(home)) is Origin.USER

    def _users_function(self, function: types.FunctionType) -> Iterator[object]:
        code, namespace = function.__code__, function.__globals__
        definition = definition_of(code)
        self._code.setdefault(code.co_qualname, set()).add(definition.digest)
        self._usage.add(code, definition.nodes)
        self._follow_late_imports(function, definition)
        yield definition.digest.encode()
        used = [name for name in global_names(code) if name != "__name__"]
        yield {name: namespace[name] for name in [*used, "__version__"] if name in namespace}

    def _follow_late_imports(self, function: types.FunctionType, definition: Definition) -> None:
        namespace = function.__globals__
        own = (namespace.get("__package__") or "").partition(".")[0]
        file = Path(namespace.get("__file__") or "script")
        for name in sorted(imported_packages(function.__code__, definition.nodes, own)):
            if name == own:
                package = Package.at(file, namespace["__name__"])
            elif (found := Package.find(name, file.parent)) is None:
                continue
            elif (package := found).origin is Origin.USER:
                raise InputError(
                    f"{function.__qualname__}() imports your module {name!r} inside the function, "
                    "where an edit to it would go unnoticed; import it at the top of the file"
                )
            if package.origin is not Origin.LIBRARY:
                self._packages.add(package)

    def _compiled_function(self, function: Any) -> Iterator[object]:
        owner = getattr(function, "__self__", None)
        # pybind11 binds a plain function to a record of its own.
        is_record = type(owner).__name__ == "PyCapsule" or "pybind11" in package_of(type(owner))
        if not (owner is None or is_record or isinstance(owner, types.ModuleType)):
            yield from (function.__name__.encode(), owner)
            return
        if home := sys.modules.get(getattr(function, "__module__", None) or ""):
            self._visit(vars(home))
        yield public_name(function)

    def _instance(self, value: Any) -> Iterator[object]:
        yield type(value)
        home = sys.modules.get(type(value).__module__)
        has_version = hasattr(type(value), "version")
        if has_version and not (home and origin_of(vars(home)) is Origin.LIBRARY):
            yield stated_version(value)
        try:
            reduce = copyreg.dispatch_table.get(type(value))
            recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception as error:
            raise InputError(
                f"a block holds a {type(value).__name__} (in {self._holder!r}), which cannot be "
                f"sent to a worker: {error}; make it on first use instead"
            ) from None
        if isinstance(recipe, str):  # it is pickled by its name
            recipe = (public_name(value) if hasattr(value, "__qualname__") else recipe.encode(),)
        for part in recipe:
            if type(part) is dict:
                kept = without_unused_additions(value, part)
                if part and not kept:  # as pickle has it for an object without attributes
                    yield None
                    continue
                part = without_filled_caches(value, kept, lambda each: survey(each).identity)
                part = dict(sorted(part.items(), key=lambda item: str(item[0])))
            yield list(part) if isinstance(part, Iterator) else part

    def _visit(self, namespace: dict[str, Any]) -> Origin:
        """Note the module with these global variables, and say where it is from."""
        origin, name = origin_of(namespace), namespace.get("__name__", "")
        file = namespace.get("__file__")
        if origin is Origin.USER:
            if file and self._files.home is None:
                self._files.home = Path(file).resolve().parent
            module = sys.modules.get(name)
            if name != "__main__" and module is not None and vars(module) is namespace:
                self._modules[id(module)] = module
        elif origin is not Origin.LIBRARY and (place := file_of(namespace)):
            self._packages.add(Package.at(place, name))
        return origin


def _readable(version: object) -> str:
    return str(version) if isinstance(version, str | int | float) else "see values"
