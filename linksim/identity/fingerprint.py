"""A digest of everything that decides what a block does, equal from one process to the next.

Stored counts and cached designs are keyed by it, so a changed option, matrix or plug-in never
meets numbers made by the old one. Pickles would not do: they hold addresses, line numbers and
paths, and name an imported class without its code.
"""

from collections.abc import Iterable
from typing import Any

from linksim.identity.digest import Hasher
from linksim.identity.survey import Survey, survey


def fingerprint(value: object) -> str:
    """32 hex digits that depend on the data in `value` and on the plug-ins within it."""
    return _Fingerprinter().digest(value).hex()


def surveys(value: object) -> list[Survey]:
    """A survey of each plug-in within `value`."""
    fingerprinter = _Fingerprinter()
    fingerprinter.digest(value)
    return fingerprinter.surveys


class _Fingerprinter(Hasher):
    def __init__(self) -> None:
        super().__init__()
        self.surveys: list[Survey] = []

    def other_parts(self, value: Any) -> Iterable[object]:
        self.surveys.append(found := survey(value))
        return "plug-in", found.identity
