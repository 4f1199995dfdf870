"""The `linksim` command."""

from linksim.cli.commands import main

__all__ = ["main"]
