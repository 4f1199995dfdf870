"""How a built-in block says which of its options belong in a link's id.

A built-in block is a dataclass, and is known by the name of its class and by its `init` fields.
A field is left out while it has its default, if that default is a number, a string or None. So
a block can move to another module, or gain such an option, and keep its stored counts.

    @dataclass(frozen=True)
    class Block:
        taps: tuple[int, ...] | None = None
        description: str = field(default="", metadata=NEVER_IN_ID)

A field that holds computed floats could differ between CPUs. A block then defines
`identity_options()`, which returns a dict of what to use in place of those fields.
"""

import dataclasses
from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

SCALARS = (type(None), bool, int, float, complex, str, bytes, range, type(Ellipsis))

NEVER_IN_ID = MappingProxyType({"identity": "never"})
"""For a field that cannot change a frame, such as the name of the file that was read."""

ADDED_LATER = MappingProxyType({"identity": "added later"})
"""For a scalar option that a released block gains. At its default it is then also left out of the
ids of plug-ins that inherit from the block, which are known by all their fields and attributes."""

_DERIVED = "_derived"  # the field of support/derived.py, which repeats what the others hold


def is_new_to_heirs(field: "dataclasses.Field[Any]") -> bool:
    """Whether a plug-in that inherits this field had an id before the field existed."""
    return field.name == _DERIVED or field.metadata.get("identity") == ADDED_LATER["identity"]


def without_unused_additions(block: object, state: dict[str, Any]) -> dict[str, Any]:
    """A plug-in's attributes, without the inherited options that are new and at their default."""
    fields = dataclasses.fields(block) if dataclasses.is_dataclass(block) else ()
    unused = {f.name for f in fields if is_new_to_heirs(f) and _is_omitted(f, state.get(f.name))}
    unused |= {f.name for f in fields} & {_DERIVED}
    return {name: value for name, value in state.items() if name not in unused}


def options_in_id(block: Any) -> Iterator[tuple[str, object]]:
    """The names and values of the options that identify a built-in block."""
    stand_ins = block.identity_options() if hasattr(block, "identity_options") else {}
    for field in dataclasses.fields(block):
        if field.init and field.metadata.get("identity") != NEVER_IN_ID["identity"]:
            value = stand_ins[field.name] if field.name in stand_ins else getattr(block, field.name)
            if not _is_omitted(field, value):
                yield field.name, value


def _is_omitted(field: "dataclasses.Field[Any]", value: object) -> bool:
    return type(value) in SCALARS and bool(value == field.default)
