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
