"""Which class of a block defines a member, so that an inherited one does not bypass an override."""

from collections.abc import Mapping
from typing import Any


def nearest_members(block: object, *names: str) -> Mapping[str, Any]:
    """The own members of the block, or else of its nearest class, that has any of the `names`."""
    for owner in (block, *type(block).__mro__):
        members = getattr(owner, "__dict__", {})
        if any(name in members for name in names):
            return members
    return {}
