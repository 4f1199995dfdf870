"""Whether a module's file has changed since this process imported it."""

import importlib.util
import os
import sys
import types
import warnings
import weakref
from pathlib import Path

import psutil

from linksim.identity.data_files import file_digest
from linksim.identity.origins import Origin, is_binary, origin_of
from linksim.identity.packages import imported_names
from linksim.identity.syntax import source_digest
from linksim.support.errors import InputError, LinkWarning

# Reloading a module gives it a new spec, which tells that its digest is out of date.
_sources: "weakref.WeakKeyDictionary[types.ModuleType, tuple[object, str, str]]"
_sources = weakref.WeakKeyDictionary()
# By file, since a process cannot load a second version of an extension module.
_binaries: dict[Path, str] = {}


def has_changed(module: types.ModuleType) -> bool:
    """Whether the module's file says something else than when it was imported.

    The first call for a module notes its file, so call this right after importing one.
    """
    file = Path(vars(module).get("__file__") or "")
    if not os.path.isfile(file):
        return False
    if is_binary(file):
        stamp = f"{file.stat().st_size} {file.stat().st_mtime_ns}"
        return _binaries.setdefault(file, stamp) != stamp
    spec = vars(module).get("__spec__")
    if module not in _sources or _sources[module][0] is not spec:
        digests = ("", "") if _was_edited_after_import(file) else _noted(module, file)
        _sources[module] = spec, *digests
    _, content, meaning = _sources[module]
    return content != file_digest(file) and meaning != source_digest(file)


def note_as_current(module: types.ModuleType) -> None:
    """Say that the module has just been compiled from its file."""
    file = Path(vars(module).get("__file__") or "")
    if os.path.isfile(file) and not is_binary(file):
        _sources[module] = vars(module).get("__spec__"), *_noted(module, file)
    else:
        has_changed(module)


def changed_modules(package: str) -> list[types.ModuleType]:
    """The imported modules of a package whose files have changed."""
    names = [name for name in list(sys.modules) if f"{name}.".startswith(f"{package}.")]
    modules = (sys.modules.get(name) for name in names)
    return [each for each in modules if isinstance(each, types.ModuleType) and has_changed(each)]


def refuse_if_changed(package: str) -> None:
    """For code that is identified by its files: its old version must not run under the new id."""
    for module in changed_modules(package):
        raise InputError(
            f"{module.__file__} has changed since this Python process imported it, and the "
            "process still holds the old code; restart Python"
        )


def warn_of_edits(modules: list[types.ModuleType]) -> None:
    """For code that is identified as it is in memory: the counts are right for the old version."""
    names = {module.__name__ for module in modules}
    for module in modules:
        if os.path.isfile(file := vars(module).get("__file__") or ""):
            names.update(imported_names(Path(file)))  # as in `from helper import GAIN`
    for name in sorted(names - {"__main__"}):
        if name in sys.modules and origin_of(vars(sys.modules[name])) is Origin.USER:
            for module in changed_modules(name):
                warnings.warn(
                    f"{module.__file__} has changed since it was imported, so its old code is "
                    "run; reload the module and make the block again, or restart Python",
                    LinkWarning,
                    stacklevel=1,
                )


def _noted(module: types.ModuleType, file: Path) -> tuple[str, str]:
    """The digests of a file's content and, for the user's own code, of what it says."""
    is_users = origin_of(vars(module)) is Origin.USER
    return file_digest(file), source_digest(file) if is_users else ""


def _was_edited_after_import(file: Path) -> bool:
    """Importing a file leaves a .pyc that is newer than the file."""
    try:
        edited = file.stat().st_mtime
        compiled = Path(importlib.util.cache_from_source(str(file))).stat().st_mtime
    except OSError:
        return False
    return edited > compiled and edited > psutil.Process().create_time()
