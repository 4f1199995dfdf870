"""The listing of every kind of block and its options."""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path

from linksim.plugins import kinds
from linksim.support.errors import InputError, one_of


def kind_lines(role: str | None) -> Iterator[str]:
    """The kinds of one role, or of all; the default comes first."""
    roles = list(kinds.BUILT_IN)
    for each in roles if role is None else [one_of("role", role, roles)]:
        yield each
        for kind in [*kinds.BUILT_IN[each], *kinds.registered(each)]:
            yield from _described(each, kind)


def _described(role: str, kind: str) -> Iterator[str]:
    try:
        make = kinds.factory(role, kind, Path())
    except InputError as error:
        yield f"  {kind:13} cannot be loaded: {str(error).splitlines()[-1]}"
        return
    summary = (inspect.getdoc(make) or "").partition("\n")[0]
    yield f"  {kind:13} {summary}"
    if options := kinds.options_of(role, make).values():
        yield f"  {'':13} options: {', '.join(map(_option, options))}"


def _option(parameter: inspect.Parameter) -> str:
    if parameter.default is parameter.empty:
        return f"{parameter.name} (required)"
    if parameter.default is None:
        return parameter.name
    return f"{parameter.name} = {json.dumps(parameter.default, default=repr)}"
