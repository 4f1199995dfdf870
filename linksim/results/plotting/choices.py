"""What a user chooses about a figure, checked before anything is drawn."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.lines import Line2D

from linksim.results.plotting.look import curve_style
from linksim.support.errors import InputError, unknown

_PROPERTIES = {"colors": "color", "markers": "marker", "linestyles": "linestyle"}
_EXAMPLES = {
    "color": '"red" or "#0072B2"',
    "marker": '"o", "s", "^" or "none"',
    "linestyle": '"solid", "dashed", "dotted" or "none"',
}


class Assignments(list[str]):
    """Texts NAME=VALUE from the command line. Both sides may hold "=", so the names decide."""

    def by_name(self, names: Sequence[str]) -> dict[str, str]:
        """Each value by the longest name, or else the shortest pattern, that it starts with."""
        values = {}
        for text in self:
            starts = [text[: found.start()] for found in re.finditer("=", text)]
            if not starts:
                raise InputError(
                    f"write {text!r} as NAME=VALUE; the curves are: {', '.join(names)}"
                )
            exact = [start for start in starts if start in names]
            patterns = [start for start in starts if "*" in start]
            name = exact[-1] if exact else (patterns or starts)[0]
            values[name] = text[len(name) + 1 :]
        return values


class Styles:
    """The labels and line properties that were chosen, each by the name of its curve."""

    def __init__(
        self, given: Mapping[str, Any], drawn: Sequence[str], known: Iterable[str]
    ) -> None:
        """`given` has "labels", "colors", …: each a mapping, a list as long as `drawn`, or one."""
        self.chosen: dict[str, dict[str, Any]] = {}
        known = list(dict.fromkeys([*drawn, *known]))
        for option, values in given.items():
            key = _PROPERTIES.get(option, "label")
            named = values.by_name(known) if isinstance(values, Assignments) else values
            for name, value in _by_name(option, named, drawn).items():
                for each in matching(name, known):
                    self.chosen.setdefault(each, {})[key] = _checked(key, value)

    def label(self, name: str, otherwise: str) -> str:
        """The text of a curve in the legend."""
        return self.chosen.get(name, {}).get("label", otherwise)

    def line(self, index: int, *names: str, **usual: Any) -> dict[str, Any]:
        """The properties of the `index`-th line, which goes by any of `names`."""
        style = curve_style(index) | usual
        for name in reversed(names):
            style |= self.chosen.get(name, {})
        style.pop("label", None)
        return style


def selected(wanted: str | Iterable[str] | None, names: Sequence[str]) -> list[str]:
    """The curves that `wanted` names, in its order; all of them for None."""
    if wanted is None:
        return list(names)
    patterns = [wanted] if isinstance(wanted, str) else list(wanted)
    if not patterns:
        raise InputError(f"curves is empty. Choose from: {', '.join(names)}")
    return list(dict.fromkeys(name for each in patterns for name in matching(each, names)))


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    """The curve of that name, or else those that fit it with `*` as any text."""
    if pattern in names:
        return [pattern]
    shape = re.compile(".*".join(map(re.escape, str(pattern).split("*"))), re.DOTALL)
    if found := list(filter(shape.fullmatch, names)):
        return found
    raise unknown("curve", pattern, names)


def axis_range(what: str, ends: Any, log: bool) -> tuple[float | None, float | None]:
    """The two ends of an axis; None leaves an end to the data."""
    try:
        low, high = (None, None) if ends is None else ends
    except (TypeError, ValueError):
        low = high = math.nan
    given = [end for end in (low, high) if end is not None]
    if not all(isinstance(end, numbers.Real) and math.isfinite(end) for end in given):
        raise InputError(f"{what} must be two numbers, the low and the high end, not {ends!r}")
    if len(given) == 2 and given[0] >= given[1]:
        raise InputError(f"{what} must give the low end first, then a higher one, not {ends!r}")
    if log and any(end <= 0 for end in given):
        raise InputError(f"the axis is logarithmic, so {what} must be above 0, not {ends!r}")
    return low, high


def _by_name(option: str, values: Any, drawn: Sequence[str]) -> Mapping[str, Any]:
    if values is None or isinstance(values, Mapping):
        return values or {}
    if isinstance(values, str) or not isinstance(values, Iterable):
        return dict.fromkeys(drawn, values)
    values = list(values)
    # A palette may be longer than needed, but spare labels mean that some are on the wrong curve.
    if len(values) < len(drawn) or (option == "labels" and len(values) > len(drawn)):
        raise InputError(
            f"{option} has {len(values)} entries for {len(drawn)} curves; give one for each, or "
            f"a dict by name. The curves are: {', '.join(drawn)}"
        )
    return dict(zip(drawn, values, strict=False))


def _checked(key: str, value: Any) -> Any:
    if key == "label":
        return "" if value is None else str(value)
    value = "none" if value is None and key != "color" else value
    try:
        Line2D([], []).set(**{key: value})
    except (TypeError, ValueError):
        raise InputError(f"{value!r} is not a {key} such as {_EXAMPLES[key]}") from None
    return value
