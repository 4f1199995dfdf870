"""Finds the object that "my_file.py:Name" or "package.module:Name" names. This runs its code."""

import contextlib
import functools
import hashlib
import importlib
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from linksim.files.text_file import read_text
from linksim.plugins.guard import own_traceback
from linksim.support.errors import InputError, unknown

_MAX_BYTES = 16 << 20


def load_plugin(reference: str, folder: Path) -> Any:
    """The named class or function; files and local modules are looked for in `folder`."""
    where, _, name = reference.strip().rpartition(":")
    try:
        if where.endswith(".py"):
            module = _run_file(folder / Path(where).expanduser())
        else:
            with _importable(folder):
                module = importlib.import_module(where)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{where}.".startswith(f"{error.name}."):
            raise InputError(f"no module {where!r} is installed or lies in {folder}") from None
        raise InputError(f"loading {where} failed:\n{own_traceback(error)}") from None
    try:
        found = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        defined = [
            key
            for key, value in vars(module).items()
            if getattr(value, "__module__", None) == module.__name__
        ]
        raise InputError(f"{where}: {unknown('name', name, defined)}") from None
    if not callable(found):
        raise InputError(f"{reference} must be a class or a function, not {type(found).__name__}")
    return found


def _run_file(path: Path) -> types.ModuleType:
    # Compiled from the text each time: a cached .pyc can hide an edit made within the second.
    source = read_text(path, _MAX_BYTES)
    path = path.resolve()
    digest = hashlib.blake2b(f"{path}\n{source}".encode(), digest_size=8).hexdigest()
    module = types.ModuleType(f"linksim_plugin_{digest}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with _importable(path.parent):
        exec(compile(source, str(path), "exec"), vars(module))
    return module


@contextlib.contextmanager
def _importable(folder: Path) -> Iterator[None]:
    entry = str(folder.resolve())
    sys.path.insert(0, entry)
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(entry)
