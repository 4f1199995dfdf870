"""What identifies an object of Python's or of a library's, where its pickle would not do."""

import functools
import io
import logging
import os
import random
import re
import sys
import types
from typing import Any

import numpy as np

from linksim.identity.digest import package_of

_NO_SAY = ("no say",)
_ONLY_FOR_ANNOTATIONS = {"typing", "typing_extensions", "annotationlib", "__future__"}


def library_parts(value: Any) -> tuple[object, ...] | None:
    """The parts of `value`, or None if it is not one of the objects that need special care."""
    package = package_of(type(value))
    if isinstance(value, type):
        return _NO_SAY if package_of(value) in _ONLY_FOR_ANNOTATIONS else None
    if _has_no_say(value, package):
        return _NO_SAY
    if isinstance(value, np.random.Generator):
        return "generator", value.bit_generator
    if isinstance(value, np.random.BitGenerator):
        return "bit generator", value.state
    if isinstance(value, np.random.RandomState):
        return "random state", value.get_state(legacy=False)
    if isinstance(value, re.Pattern):
        return "pattern", value.pattern, value.flags
    if isinstance(value, np.ufunc):
        return "ufunc", value.__name__
    if isinstance(value, property):
        return "property", value.fget, value.fset
    if isinstance(value, functools.cached_property):
        return "property", value.func
    if isinstance(value, types.MethodType):
        return "method", value.__func__, value.__self__
    if isinstance(value, staticmethod | classmethod):
        return type(value).__name__, value.__func__
    if package == "functools" and hasattr(value, "__wrapped__"):  # lru_cache, whatever it holds
        return "cached", value.__wrapped__
    if package == "numba" and (hasattr(value, "py_func") or hasattr(value, "__wrapped__")):
        return _numba_parts(value)
    if package == "torch" and hasattr(value, "detach"):  # its pickle holds an address
        return _tensor_parts(value)
    if isinstance(value, type({}.keys()) | type({}.values()) | type({}.items())):
        return "view", list(value)
    return None


def _has_no_say(value: Any, package: str) -> bool:
    """Objects that belong to the process: a worker has its own."""
    if package in _ONLY_FOR_ANNOTATIONS or isinstance(value, types.GenericAlias | types.UnionType):
        return True
    if isinstance(value, io.IOBase):
        return value in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__)
    shared: Any = np.random.normal, random.random
    return isinstance(value, logging.Logger | types.GetSetDescriptorType) or any(
        value is each for each in (os.environ, *(method.__self__ for method in shared))
    )


def _numba_parts(compiled: Any) -> tuple[object, ...]:
    """The function and its options, but not what has been compiled so far."""
    function = getattr(compiled, "py_func", None) or compiled.__wrapped__
    dispatcher = getattr(compiled, "_dispatcher", compiled)  # that of a `vectorize`
    options = {
        name: sorted(value) if isinstance(value, set) else str(value)
        for name, value in sorted(getattr(dispatcher, "targetoptions", {}).items())
    }
    local_types = {name: str(kind) for name, kind in getattr(dispatcher, "locals", {}).items()}
    if not getattr(compiled, "_can_compile", True):
        stated_types = compiled.signatures
    else:
        stated_types = compiled.types if getattr(compiled, "_frozen", False) else []
    return type(compiled).__name__, function, options, local_types, list(map(str, stated_types))


def _tensor_parts(tensor: Any) -> tuple[object, ...]:
    values = tensor.detach().cpu().to_dense().resolve_conj()
    if str(values.dtype) == "torch.bfloat16":  # NumPy has no such type
        values = values.float()
    return type(tensor), str(tensor.dtype), values.numpy()
