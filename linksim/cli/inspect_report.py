"""What `linksim inspect` prints: the descriptions that a run would give, or the refusals."""

import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from linksim.channels import read_channel
from linksim.coding import read_code
from linksim.support.errors import InputError, LinkWarning, one_of

_READERS: dict[str, Callable[..., Any]] = {"channel": read_channel, "code": read_code}
# Up to this size, zeros and ones may be a channel too. Beyond it, whole numbers may be shifts.
_SMALL = 16


class _Reading(NamedTuple):
    """The `block` and its `lines`; or None, and the refusal."""

    block: Any
    lines: list[str]


def file_lines(path: Path, role: str | None, options: dict[str, Any]) -> list[str]:
    """The readings of a file as `role`, or else in each role that takes all of `options`."""
    roles = list(_READERS) if role is None else [one_of("role", role, _READERS)]
    fitting = [
        r for r in roles if options.keys() <= inspect.signature(_READERS[r]).parameters.keys()
    ]
    if not fitting:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in options)
        raise InputError(f"no {' or '.join(roles)} takes all of {flags}")
    readings = {each: _reading(each, path, options) for each in fitting}
    if not any(each.block for each in readings.values()):
        refusals = {each.lines[0] for each in readings.values()}
        both = "".join(f"\n  as a {name}: {each.lines[0]}" for name, each in readings.items())
        raise InputError(refusals.pop() if len(refusals) == 1 else f"cannot read the file{both}")
    if len(readings) == 1:
        return readings[fitting[0]].lines
    channel, code = readings["channel"], readings["code"]
    if code.block:
        small = channel.block and channel.block.matrices.size <= _SMALL
        return code.lines + (channel.lines if small else [])
    matrices = channel.block.matrices
    whole = np.array_equal(matrices, matrices.real.round().clip(-1))
    if whole and len(matrices) == 1 and matrices.size > _SMALL:
        return [*channel.lines, f"not a code as it is: {code.lines[0]}"]
    return channel.lines


def _reading(role: str, path: Path, options: dict[str, Any]) -> _Reading:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LinkWarning)
        try:
            block = _READERS[role](path, **options)
        except InputError as error:
            return _Reading(None, [str(error)])
    doubts = [f"warning: {each.message}" for each in caught if each.category is LinkWarning]
    return _Reading(block, [f"{role}: {block.description}", *doubts])
