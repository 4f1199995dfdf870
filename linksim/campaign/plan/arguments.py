"""Words the mistakes in the keywords of a call."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from linksim.campaign.plan.plan import STOP_KEYS
from linksim.campaign.plan.sweep import LINK_DEFAULTS
from linksim.link.settings import KeywordError
from linksim.support.errors import unknown

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def checking_keywords(run: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`run`, refusing an unknown keyword with a hint at what was meant."""
    known = list(inspect.signature(run).parameters)

    @functools.wraps(run)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        for name in keywords.keys() - known:
            if name in STOP_KEYS:
                raise KeywordError(f"{name!r} belongs in stop, as in stop={{{name!r}: ...}}")
            if name in LINK_DEFAULTS:
                raise KeywordError(f"{name!r} belongs to the link, as in Link({name}=...)")
            raise KeywordError(str(unknown("argument", name, known)))
        return run(*arguments, **keywords)

    return checked
