"""The commands that describe blocks."""

from typing import Annotated

from typer import Argument


def list_kinds(
    role: Annotated[str | None, Argument(metavar="[ROLE]", help="Such as detector.")] = None,
) -> None:
    """Show every kind of block with its options."""
    from linksim.cli.catalogue import kind_lines

    print(*kind_lines(role), sep="\n")
