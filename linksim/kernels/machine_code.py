"""Compiled kernels on disk: one file for each kernel, set of ingredients and type of CPU.

numba's own cache numbers its files in an index, which two processes can rewrite at once, so that
one CPU's entry points to another's code. Here a file's name is the digest of all that went into
it. There is no index, and a file appears whole or not at all.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import time
import uuid
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize

from linksim.kernels.ingredients import UnknownIngredientError, ingredients

_SUFFIX = ".kernel"
_MOST_FILES_OF_A_KERNEL = 48
_KEPT_UNUSED_SECONDS = 30 * 24 * 3600
_COMPILER_SETTINGS = (
    "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUGINFO_DEFAULT",
)  # fmt: skip


class KernelCache(caching.FunctionCache):
    """Takes the place of a dispatcher's cache, in the folder that numba would have used."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher
        code = dispatcher.py_func.__code__
        name = f"{Path(code.co_filename).stem}.{code.co_name}"
        self._cache_file: Any = _Files(Path(self.cache_path), name)

    def _index_key(self, sig: Any, codegen: Any) -> str | None:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [str(getattr(numba.config, name, None)) for name in _COMPILER_SETTINGS]
        try:
            parts = ingredients(self._dispatcher, getattr(sig, "args", sig))
        except UnknownIngredientError:
            return None
        text = repr((versions, settings, codegen.magic_tuple(), parts))
        key = hashlib.blake2b(text.encode(), digest_size=12).hexdigest()
        # The name becomes the symbol in the machine code. Two kernels from one factory, compiled
        # by different processes, could otherwise share a symbol and run each other's code.
        function = self._dispatcher.py_func
        function.__qualname__ = f"{function.__code__.co_qualname}_{key}"
        return key

    def save_overload(self, sig: Any, data: Any) -> None:
        """A cache that cannot be written must not stop a run."""
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _Files:
    def __init__(self, folder: Path, kernel_name: str) -> None:
        self._folder, self._kernel_name = folder, kernel_name

    def load(self, key: str | None) -> Any:
        if key is None:
            return None
        try:
            compiled = pickle.loads(self._path(key).read_bytes())
        except Exception:  # missing or damaged: it is compiled again
            return None
        with contextlib.suppress(OSError):
            os.utime(self._path(key))  # marks it as in use
        return compiled

    def save(self, key: str | None, compiled: Any) -> None:
        if key is None:
            return
        draft = self._path(f"draft{uuid.uuid4().hex[:16]}")
        try:
            draft.write_bytes(serialize.dumps(compiled))
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)
        self._prune()

    def flush(self) -> None:
        for path in self._folder.glob(self._path("*").name):
            path.unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"{self._kernel_name}-{key}{_SUFFIX}"

    def _prune(self) -> None:
        last_used = {path: path.stat().st_mtime for path in self._folder.glob(f"*{_SUFFIX}")}
        own = [path for path in last_used if path.name.startswith(f"{self._kernel_name}-")]
        surplus = sorted(own, key=last_used.__getitem__)[:-_MOST_FILES_OF_A_KERNEL]
        oldest_kept = time.time() - _KEPT_UNUSED_SECONDS
        for path, used in last_used.items():
            if used < oldest_kept or path in surplus:
                path.unlink(missing_ok=True)
