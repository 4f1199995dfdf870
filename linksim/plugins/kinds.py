"""The names of blocks, and how a name with options becomes a block."""

import inspect
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from linksim.channels.kinds import CHANNELS
from linksim.coding.kinds import CODES, DECODERS
from linksim.design.kinds import DESIGNS
from linksim.detection.kinds import DETECTORS
from linksim.estimation.kinds import ESTIMATORS, PILOTS
from linksim.impairments.kinds import IMPAIRMENTS
from linksim.modulation.kinds import MODULATIONS, is_off, usual_spelling
from linksim.plugins.guard import REQUIRED, own_traceback
from linksim.plugins.loader import load_plugin
from linksim.shaping.kinds import MATCHERS
from linksim.support.errors import InputError, located, one_of, unknown

Factory = Callable[..., Any]

# The first kind of each role is its default.
BUILT_IN: dict[str, Mapping[str, Factory]] = {
    "modulation": MODULATIONS,
    "channel": CHANNELS,
    "code": CODES,
    "design": DESIGNS,
    "detector": DETECTORS,
    "decoder": DECODERS,
    "matcher": MATCHERS,
    "pilots": PILOTS,
    "estimator": ESTIMATORS,
    "impairment": IMPAIRMENTS,
}


def registered(role: str) -> dict[str, metadata.EntryPoint]:
    """The kinds that installed packages add through the entry point group linksim.ROLE."""
    entries = metadata.entry_points(group=f"linksim.{role}")
    return {entry.name: entry for entry in entries if entry.name not in BUILT_IN[role]}


def factory(role: str, kind: object, folder: Path) -> Factory:
    """The class or function behind a built-in, registered, or "where:Name" kind."""
    if not isinstance(kind, str):
        raise InputError(f"'kind' must be a name, not {kind!r}")
    if ":" in kind:
        return load_plugin(kind, folder)
    if kind.endswith(".py"):
        raise InputError(f"say which class of the file to use, as in {kind + ':Name'!r}")
    if role == "modulation":
        kind = usual_spelling(kind)
    try:
        return BUILT_IN[role][one_of("kind", kind, BUILT_IN[role])]
    except InputError:
        others = registered(role)
        entry = others[one_of("kind", kind, [*BUILT_IN[role], *others])]
        return load_plugin(f"{entry.module}:{entry.attr}", folder)


def options_of(role: str, make: Factory) -> dict[str, inspect.Parameter]:
    """The options that a table may give; a code gets its decoder from the link."""
    parameters = dict(inspect.signature(make).parameters)
    parameters.pop("_derived", None)
    if role == "code" and make in BUILT_IN[role].values():
        parameters.pop("decoder", None)
    return parameters


def build(role: str, block: Any, folder: Path = Path()) -> Any:
    """The block that a name, a table or an object stands for; paths start at `folder`."""
    if role == "modulation" and isinstance(block, list | tuple):  # one for each stream
        return [None if is_off(item) else build(role, item, folder) for item in block]
    with located(role):
        if isinstance(block, str | type):
            block = {"kind": block}
        if isinstance(block, Mapping):
            block = _from_table(role, dict(block), folder)
        missing = [name for name in REQUIRED[role] if not hasattr(block, name)]
        if missing:
            raise InputError(
                f"expected a name ({next(iter(BUILT_IN[role]))!r}, say), a table with 'kind', or "
                f"{'an' if role[0] in 'ei' else 'a'} {role} object, but "
                f"{type(block).__qualname__} has no {', '.join(missing)}"
            )
    return block


def _from_table(role: str, options: dict[str, Any], folder: Path) -> Any:
    if "kind" not in options:
        raise InputError(f"the table needs a 'kind': one of {', '.join(BUILT_IN[role])}")
    kind = options.pop("kind")
    make = kind if isinstance(kind, type) else factory(role, kind, folder)
    parameters = options_of(role, make)
    open_ended = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    for name in options:
        if name not in parameters and not open_ended:
            raise unknown("option", name, parameters)
    for name, each in parameters.items():
        variadic = each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        if each.default is each.empty and not variadic and name not in options:
            raise InputError(f"{kind!r} needs the option {name!r}")
    is_built_in = make in BUILT_IN[role].values()
    more_files = getattr(make, "file_options", None) if is_built_in else None
    for name in options.keys() & {"path", *(more_files(options) if more_files else ())}:
        if not isinstance(options[name], str | Path) or "\0" in str(options[name]):
            raise InputError(f"{name!r} must be a file name, not {options[name]!r}")
        path = folder / Path(options[name]).expanduser()
        # A plug-in may read its file later, in a worker that has another working folder.
        options[name] = str(path if is_built_in else path.absolute())
    try:
        return make(**options)
    except InputError:
        raise
    except Exception as error:
        if is_built_in:  # an option of a type that no check foresaw
            raise InputError(f"{kind!r} cannot take {options}: {error}") from None
        raise InputError(f"{kind!r} could not be made:\n{own_traceback(error)}") from None
