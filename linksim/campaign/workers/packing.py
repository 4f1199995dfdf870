"""Pickles a link together with the user's own code, which a worker may have no way to import."""

import functools
import io
import marshal
import sys
import types
from typing import Any

import cloudpickle

from linksim.identity.fingerprint import is_installed, user_modules
from linksim.link.assembly import Assembly
from linksim.plugins.guard import Guarded
from linksim.support.errors import InputError

_LRU_CACHE = type(functools.lru_cache(len))


def pack(link: Assembly) -> bytes:
    """The link as a pickle. Loading it makes a copy that shares no user's class with any other."""
    try:
        return _pickled(link, user_modules(link.arguments))
    except Exception as error:
        raise InputError(f"{_culprit(link)} cannot be sent to a worker: {error}") from None


def _culprit(link: Assembly) -> str:
    for role, block in link.arguments.items():
        try:
            _pickled(block, user_modules(block))
        except Exception:
            return str(Guarded(role, block))
    return "a block"


def _pickled(value: object, modules: list[types.ModuleType]) -> bytes:
    already = cloudpickle.list_registry_pickle_by_value()
    added = [m for m in modules if m.__name__ not in already and sys.modules.get(m.__name__) is m]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        packed = io.BytesIO()
        _Pickler(packed).dump(value)
        return packed.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # cloudpickle may drop the file name from code, and a plug-in's traceback needs it.
        if isinstance(value, types.CodeType):
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, functools.cached_property):  # it holds a lock
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, _LRU_CACHE):  # pickle would send only its name
            module = sys.modules.get(value.__module__)
            if module is None or not is_installed(module):
                return _with_cache, (value.__wrapped__, value.cache_parameters())
        recipe = super().reducer_override(value)
        if isinstance(value, type) and _is_tracked(recipe):
            # With its id, cloudpickle would write the methods and their globals into the class as
            # the loading process already has it: the user's own, or that of an earlier run.
            make, (*definition, _, extra), *rest = recipe
            return make, (*definition, None, extra), *rest
        return recipe


def _is_tracked(recipe: Any) -> bool:
    return recipe is not NotImplemented and recipe[0].__name__.startswith("_make_skeleton")


def _with_cache(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
