"""Frozen blocks keep their options in one canonical form, so that equal settings are equal."""


def settle(block: object, **options: object) -> None:
    """Replace fields of a frozen dataclass from its `__post_init__`."""
    for name, value in options.items():
        object.__setattr__(block, name, value)
