"""What `linksim inspect` prints: the descriptions that a run would give, or the refusals."""

import functools
import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from linksim.channels import read_channel, read_grid, read_paths
from linksim.coding import read_code
from linksim.files.axis_names import PATH, SUBCARRIER, checked_axes, meaning
from linksim.files.path_file import holds_paths
from linksim.modulation import read_points
from linksim.support.errors import InputError, LinkWarning, one_of

_READERS: dict[str, Callable[..., Any]] = {
    "channel": read_channel,
    "code": read_code,
    "modulation": read_points,
    "paths": functools.partial(read_paths, subcarriers=120),  # only the mean power depends on it
    "grid": read_grid,
}
# Up to this size, zeros and ones may be a channel too. Beyond it, whole numbers may be shifts.
_SMALL = 16


class _Reading(NamedTuple):
    """The `block` and its `lines`; or None, and the refusal."""

    block: Any
    lines: list[str]


def file_lines(path: Path, role: str | None, options: dict[str, Any]) -> list[str]:
    """The readings of a file as `role`, or else in each role that takes all of `options`."""
    roles = _likely_roles(path, options) if role is None else [one_of("role", role, _READERS)]
    fitting = [each for each in roles if options.keys() <= _options_of(each)]
    if not fitting:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in options)
        raise InputError(f"no {' or '.join(roles)} takes all of {flags}")
    readings = {each: _reading(each, path, options) for each in fitting}
    read = {name: each for name, each in readings.items() if each.block}
    if not read:
        raise _refusal(readings)
    channel, code = readings.get("channel"), readings.get("code")
    if code and code.block:
        small = channel and channel.block and channel.block.matrices.size <= _SMALL
        return code.lines + (read["channel"].lines if small else [])
    lines = [line for each in read.values() for line in each.lines]
    if channel and not channel.block:  # a long list may be meant as fades, not as points
        lines.append(f"not a channel as it is: {channel.lines[0]}")
    elif channel and code and _may_be_shifts(channel.block.matrices):
        lines.append(f"not a code as it is: {code.lines[0]}")
    return lines


def _likely_roles(path: Path, options: dict[str, Any]) -> list[str]:
    axes = set(map(meaning, checked_axes(options.get("axes")) or ()))
    if options.keys() & {"delays", "delay_unit"} or PATH in axes:
        return ["paths"]
    if SUBCARRIER not in axes and options.keys() <= _options_of("paths") and holds_paths(path):
        return ["paths"]
    if not options.keys() <= _options_of("channel") and options.keys() <= _options_of("grid"):
        return ["grid"]
    return ["channel", "code", "modulation", *["grid"] * (SUBCARRIER in axes)]


def _options_of(role: str) -> set[str]:
    return set(inspect.signature(_READERS[role]).parameters)


def _refusal(readings: dict[str, _Reading]) -> InputError:
    roles: dict[str, list[str]] = {}
    for role, reading in readings.items():
        roles.setdefault(reading.lines[0], []).append(role)
    every = "".join(f"\n  as a {' or '.join(names)}: {why}" for why, names in roles.items())
    return InputError(next(iter(roles)) if len(roles) == 1 else f"cannot read the file{every}")


def _may_be_shifts(matrices: np.ndarray) -> bool:
    whole = np.array_equal(matrices, matrices.real.round().clip(-1))
    return whole and len(matrices) == 1 and matrices.size > _SMALL


def _reading(role: str, path: Path, options: dict[str, Any]) -> _Reading:
    with warnings.catch_warnings(record=True, action="always", category=LinkWarning) as caught:
        try:
            block = _READERS[role](path, **options)
        except InputError as error:
            return _Reading(None, [str(error)])
    doubts = [f"warning: {each.message}" for each in caught if each.category is LinkWarning]
    return _Reading(block, [f"{role}: {block.description}", *doubts])
