"""Where a module comes from: that decides how it is identified, and how it reaches a worker."""

import enum
import functools
import os
import sys
import sysconfig
from collections.abc import Mapping
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

_LIBRARIES = {"numpy", "scipy", "numba", "llvmlite"}
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


class Origin(enum.Enum):
    """The kinds of module."""

    LIBRARY = "Python, linksim, NumPy, SciPy or numba: known by name; a run records their versions"
    INSTALLED = "any other installed package: known by its files, and imported by the workers"
    COMPILED = "the user's extension module: known by its file, and imported by the workers"
    USER = "the user's Python code: known by what is in memory, which is sent to the workers"


def origin_of(namespace: Mapping[str, Any]) -> Origin:
    """The origin of the module with these global variables."""
    package = str(namespace.get("__name__") or "__main__").partition(".")[0]
    if package == "__main__":
        return Origin.USER
    if package == "linksim" or package in _LIBRARIES:
        return Origin.LIBRARY
    if package in sys.stdlib_module_names and str(namespace.get("__file__")).startswith(
        f"{_STANDARD_LIBRARY}{os.sep}{package}"
    ):
        return Origin.LIBRARY
    if file := file_of(namespace):
        return origin_of_file(file, str(namespace["__name__"]))
    if package in sys.stdlib_module_names or package in sys.builtin_module_names:
        return Origin.LIBRARY
    parent = sys.modules.get(package)  # an extension may make submodules that have no file
    return origin_of(vars(parent)) if getattr(parent, "__file__", None) else Origin.USER


def file_of(namespace: Mapping[str, Any]) -> Path | None:
    """A module's file. For a folder without __init__.py, it is where that would lie."""
    if file := namespace.get("__file__"):
        return Path(file)
    return next((Path(each, "__init__.py") for each in package_folders(namespace)), None)


def package_folders(namespace: Mapping[str, Any]) -> list[str]:
    """A package's `__path__`, as it was last worked out."""
    folders = namespace.get("__path__") or ()
    # Reading that of a folder without __init__.py searches sys.path again, which may have changed.
    return list(getattr(folders, "_path", folders))


def origin_of_file(file: Path, module_name: str) -> Origin:
    """The origin of the module that is, or would be, imported from `file`."""
    package = module_name.partition(".")[0]
    if package == "linksim" or package in _LIBRARIES:
        return Origin.LIBRARY
    if not {"site-packages", "dist-packages"}.isdisjoint(file.parts):
        return Origin.INSTALLED
    if file.is_relative_to(_STANDARD_LIBRARY) or (
        package in sys.stdlib_module_names and file.is_relative_to(sys.base_prefix)
    ):
        return Origin.LIBRARY
    if package in installed_in(import_root(file, module_name)):  # by pip install --target
        return Origin.INSTALLED
    return Origin.COMPILED if is_binary(file) else Origin.USER


def import_root(file: Path, module_name: str) -> Path:
    """The folder that must be on `sys.path` for the module to be found at `file`."""
    depth = module_name.count(".") + file.name.startswith("__init__.")
    parents = file.absolute().parents
    return parents[min(depth, len(parents) - 1)]


def is_binary(file: Path) -> bool:
    """Whether a file is an extension module or a shared library."""
    return file.name.endswith((*EXTENSION_SUFFIXES, ".dll", ".dylib")) or ".so." in file.name


def installed_in(folder: Path) -> Mapping[str, tuple[Path, ...]]:
    """The top-level packages that an installer put in `folder`, with their .dist-info folders."""
    try:
        records = [name for name in os.listdir(folder) if name.endswith(".dist-info")]
    except OSError:
        return {}
    return _installed_in(folder, tuple(sorted(records)))


@functools.lru_cache(maxsize=64)
def _installed_in(folder: Path, records: tuple[str, ...]) -> dict[str, tuple[Path, ...]]:
    found: dict[str, tuple[Path, ...]] = {}
    for record in records:
        try:
            lines = (folder / record / "RECORD").read_text("utf-8", "replace").splitlines()
        except OSError:
            lines = [record.partition("-")[0]]
        for package in {line.partition("/")[0].partition(".")[0] for line in lines}:
            found[package] = (*found.get(package, ()), folder / record)
    return found
