"""Which members of a block the link may act on, beyond those of its protocol."""

from typing import Any


def has_hook(block: object, name: str) -> bool:
    """Whether the block has this internal member from a built-in class.

    The protocols do not reserve these names, so in a plug-in they may mean anything.
    """
    return any(
        name in vars(owner) and owner.__module__.partition(".")[0] == "linksim"
        for owner in type(block).__mro__
    )


def hook(block: object, name: str) -> Any:
    """The member if `has_hook`, or else None."""
    return getattr(block, name) if has_hook(block, name) else None


def would_bypass(block: object, inherited: str, *methods: str) -> bool:
    """Whether a subclass replaces one of the `methods`, but not the member `inherited`."""
    for owner in (block, *type(block).__mro__):
        members = getattr(owner, "__dict__", {})
        if inherited in members:
            break
        if any(method in members for method in methods):
            return True
    return False
