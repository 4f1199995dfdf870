"""What classes, functions and blocks say of themselves: their names, homes and versions."""

import itertools
import sys
import types
from typing import Any

from linksim.identity.digest import package_of
from linksim.identity.origins import Origin
from linksim.support.errors import InputError


def stated_version(block: Any) -> object:
    """The `version` of a block: an attribute, a property or a method. None if it has none."""
    try:
        version = getattr(block, "version", None)
        is_method = isinstance(version, types.MethodType) and version.__code__.co_argcount == 1
        return version() if is_method else version  # type: ignore[misc]
    except Exception as error:
        raise InputError(f"{type(block).__qualname__}.version failed: {error!r}") from None


def origin_by_name(cls: type) -> Origin:
    """For a class whose module is not imported: a worker's copy, or one made in C."""
    return Origin.LIBRARY if package_of(cls) in sys.stdlib_module_names else Origin.USER


def is_importable(definition: Any) -> bool:
    """Whether a class or a function is found under the name that it gives itself."""
    found: object = sys.modules.get(definition.__module__)
    for name in definition.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is definition or getattr(found, "__wrapped__", None) is definition


def is_compiled_function(value: object) -> bool:
    """Whether `value` is a function or a method of an extension module."""
    kinds = ("builtin_function_or_method", "cython_function_or_method", "fused_cython_function")
    return type(value).__name__ in kinds


def public_name(definition: Any) -> bytes:
    """Private submodules change with a library's version, and linksim's blocks may move."""
    package, *submodules = str(definition.__module__).split(".")
    public = itertools.takewhile(lambda name: name[:1] != "_" and package != "linksim", submodules)
    return ".".join([package.lstrip("_"), *public, definition.__qualname__]).encode()


def closure_values(function: types.FunctionType) -> dict[str, object]:
    """The variables that a function has captured, by name."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = cell.cell_contents
        except ValueError:  # a variable that was never assigned
            values[name] = None
    return values
