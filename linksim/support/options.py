"""Frozen blocks keep their options in one canonical form, so that equal settings are equal."""


def settle(block: object, **options: object) -> None:
    """Replace attributes of a frozen object while it is being made."""
    for name, value in options.items():
        object.__setattr__(block, name, value)
