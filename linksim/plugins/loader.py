"""Finds the object that "my_file.py:Name" or "package.module:Name" names. This runs its code."""

import functools
import hashlib
import importlib
import sys
import types
from pathlib import Path
from typing import Any

from linksim.files.text_file import read_text
from linksim.identity.edits import note_as_current
from linksim.identity.syntax import remember_source
from linksim.plugins.guard import own_traceback
from linksim.plugins.importing import importing_from
from linksim.support.errors import InputError, unknown

_MAX_BYTES = 16 << 20


def load_plugin(reference: str, folder: Path) -> Any:
    """The named class or function; files and local modules are looked for in `folder`."""
    where, _, name = reference.strip().rpartition(":")
    try:
        if where.endswith(".py"):
            module = _run_file(folder / Path(where).expanduser())
        else:
            with importing_from(folder):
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
    remember_source(str(path), source)
    note_as_current(module)
    with importing_from(path.parent):
        exec(compile(source, str(path), "exec"), vars(module))
    return module
