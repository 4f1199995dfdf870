"""Imports the modules of a study as a new process would, whatever this one has imported before."""

import contextlib
import importlib
import os
import sys
import types
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

from linksim.identity.data_files import could_be_a_path, file_digest, places
from linksim.identity.edits import changed_modules, has_changed, note_as_current
from linksim.identity.origins import (
    Origin,
    file_of,
    import_root,
    is_binary,
    origin_of,
    origin_of_file,
)
from linksim.identity.packages import imported_names
from linksim.identity.syntax import nested_codes, remember_source


@dataclass(frozen=True)
class _Import:
    """A module that loading a plug-in has imported.

    Attributes:
        study: The folder through which alone it could be found, or None.
        data_files: The digests of the files that its source names; it may have read them.
    """

    module: types.ModuleType
    study: Path | None
    data_files: dict[Path, str]


_imports: dict[str, _Import] = {}


@contextlib.contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Imports look in `folder` first. Edited modules and those of other studies are dropped."""
    folder = folder.resolve()
    importlib.invalidate_caches()
    _drop_outdated(folder)
    before, finder = set(sys.modules), _SourceFinder()
    sys.path.insert(0, str(folder))
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name in sys.modules.keys() - before:
            _note_import(name, folder)
        sys.path.remove(str(folder))


class _SourceFinder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec is None or spec.origin is None or type(spec.loader) is not SourceFileLoader:
            return None
        if origin_of_file(Path(spec.origin), name) is not Origin.USER:
            return None
        spec.loader = _SourceLoader(name, spec.origin)
        return spec


class _SourceLoader(SourceFileLoader):
    """Compiles from the text each time: a cached .pyc can hide an edit made within the second."""

    data_files: dict[Path, str]

    def get_code(self, fullname: str) -> types.CodeType:
        source = self.get_source(fullname) or ""
        remember_source(self.path, source)
        code = self.source_to_code(source, self.path)
        self.data_files = _files_named_in(code, Path(self.path).parent)
        return code


def _files_named_in(code: types.CodeType, home: Path) -> dict[Path, str]:
    constants = (constant for each in nested_codes(code) for constant in each.co_consts)
    names = {text for text in constants if isinstance(text, str) and could_be_a_path(text)}
    paths = (path.absolute() for name in names for path in places(name, home))
    return {path: file_digest(path) for path in paths if os.path.isfile(path)}


def _note_import(name: str, folder: Path) -> None:
    module = sys.modules.get(name)
    if isinstance(module, types.ModuleType) and origin_of(vars(module)) is not Origin.LIBRARY:
        note_as_current(module)
        study = folder if _root(module) == folder else None
        data_files = getattr(vars(module).get("__loader__"), "data_files", {})
        _imports[name] = _Import(module, study, data_files)


def _drop_outdated(folder: Path) -> None:
    for name, each in list(_imports.items()):
        if sys.modules.get(name) is not each.module:
            del _imports[name]
    loaded = {
        name: module
        for name, module in list(sys.modules.items())
        if isinstance(module, types.ModuleType) and vars(module).get("__spec__") is not None
    }
    own = {name for name in loaded if _is_own(name, loaded[name], folder)}
    # All of them or none: one may hold what it has copied from another.
    packages = _changed_packages(loaded)
    if packages or any(_is_outdated(name, loaded[name], folder) for name in own):
        dropped = {name.partition(".")[0] for name in own} | packages
        for name in loaded:
            if name.partition(".")[0] in dropped:
                sys.modules.pop(name, None)


def _is_own(name: str, module: types.ModuleType, folder: Path) -> bool:
    """Whether a module belongs to this study or to an earlier one, or hides one of this study."""
    if name in _imports and _imports[name].study not in (None, folder):
        return origin_of(vars(module)) is not Origin.INSTALLED or _is_hiding(name, module, folder)
    if name == "__main__" or origin_of(vars(module)) not in (Origin.USER, Origin.COMPILED):
        return False
    return name in _imports or _root(module) == folder or _is_hiding(name, module, folder)


def _is_outdated(name: str, module: types.ModuleType, folder: Path) -> bool:
    if known := _imports.get(name):
        if known.study not in (None, folder):
            return True
        if any(file_digest(path) != digest for path, digest in known.data_files.items()):
            return True
    return has_changed(module) or _is_hiding(name, module, folder)


def _is_hiding(name: str, module: types.ModuleType, folder: Path) -> bool:
    """Whether `folder` has another module of this name."""
    spec = None if "." in name else PathFinder.find_spec(name, [str(folder)])
    if spec is None or not (spec.has_location or vars(module).get("__file__") is None):
        return False  # a mere folder gives way to a module anywhere
    return _root(module) != folder


def _changed_packages(loaded: dict[str, types.ModuleType]) -> set[str]:
    """The installed packages that have changed, and those that import them.

    None at all if one of them holds compiled code, which a process can load only once.
    """
    files: dict[str, list[Path]] = {
        name: []
        for name in _imports
        if "." not in name and name in loaded and origin_of(vars(loaded[name])) is Origin.INSTALLED
    }
    for name, module in loaded.items():
        if (package := name.partition(".")[0]) in files and vars(module).get("__file__"):
            files[package].append(Path(vars(module)["__file__"]))
    changed = {package for package in files if changed_modules(package)}
    while changed and (
        users := {each for each in files if _any_imports(files[each], changed)} - changed
    ):
        changed |= users
    return set() if any(is_binary(file) for each in changed for file in files[each]) else changed


def _any_imports(files: list[Path], packages: set[str]) -> bool:
    sources = (file for file in files if file.suffix == ".py" and file.is_file())
    return any(not packages.isdisjoint(imported_names(file)) for file in sources)


def _root(module: types.ModuleType) -> Path | None:
    """The entry of `sys.path` through which a module was found."""
    file = file_of(vars(module))
    return import_root(file, module.__name__).resolve() if file else None
