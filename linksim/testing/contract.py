"""What the contract checks share."""

import contextlib
from collections.abc import Iterator
from typing import Any

from linksim.plugins import kinds
from linksim.plugins.guard import Guarded
from linksim.support.errors import PluginError


class Distrusted(Guarded):
    trusted = False


@contextlib.contextmanager
def checking(role: str, block: Any) -> Iterator[Guarded]:
    try:
        yield Distrusted(role, kinds.build(role, block))
    except PluginError as error:
        raise AssertionError(str(error)) from None


def require(holds: Any, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)
