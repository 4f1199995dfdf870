"""The figure of a study: the SNR that each curve needs, against a swept value."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from linksim.results.plotting import texts
from linksim.results.plotting.choices import Styles
from linksim.results.plotting.entries import list_as
from linksim.results.plotting.lines import curves_in, draw_bars, draw_line, draw_symbols
from linksim.results.plotting.look import Look
from linksim.results.points import MATH_MARK, CurveInfo, value_text
from linksim.results.thresholds import Threshold
from linksim.support.errors import InputError, unknown

_MAX_TICKS = 12
# Values that span this factor, and that are more evenly spaced in their logarithm, get a log axis.
_LOG_SPAN = 8


class Line(NamedTuple):
    """Thresholds that differ only in the key on the axis; a `level` one was not swept over it."""

    name: str
    level: bool
    thresholds: list[Threshold]


def lines_of(
    thresholds: Sequence[Threshold], info: Mapping[str, CurveInfo], key: str | None
) -> list[Line]:
    """A line over `key` for each target and each combination of the other keys."""
    several = len({each.goal for each in thresholds}) > 1
    lines: dict[tuple[str, bool], list[Threshold]] = {}
    for each in thresholds:
        name = _line_name(each, info[each.curve], key, with_target=several)
        lines.setdefault((name, bool(key) and key not in each.swept), []).append(each)
    return [Line(name, level, found) for (name, level), found in lines.items()]


def draw(
    ax: Axes,
    lines: Sequence[Line],
    labels: Mapping[str, str],
    key: str | None,
    axis: str,
    styles: Styles,
    look: Look,
) -> None:
    """Draw the lines. Without any sweep, the curves themselves lie along the axis."""

    def value_of(each: Threshold) -> Any:
        return each.swept.get(key) if key else each.curve

    names = {} if key else {name: styles.label(name, label) for name, label in labels.items()}
    places = _set_axis(ax, [value_of(each) for line in lines for each in line.thresholds], names)
    usual = {} if all(map(_is_number, places)) else {"linestyle": "none"}
    for index, (name, level, found) in enumerate(lines, curves_in(ax)):
        style = styles.line(index, name, *(each.curve for each in found), **usual)
        label = styles.label(name, styles.label(found[0].curve, name) if level else name)
        if level:
            style = styles.line(index, name, found[0].curve)
            _draw_level(ax, label, found[0].on(axis)[0], style, look)
            continue
        found = sorted(found, key=lambda each: places[value_of(each)])
        where = np.array([places[value_of(each)] for each in found], float)
        snr_db, low, high = np.array([each.on(axis) for each in found], float).T
        draw_line(ax, label, where, snr_db, style, look)
        draw_bars(ax, where, snr_db, low, high, style["color"], look)
        if (absent := np.isnan(snr_db)).any():
            _draw_missing(ax, where[absent], style["color"], look)


def chosen_key(thresholds: Sequence[Threshold], against: str | None) -> str | None:
    """By default a key whose values are numbers, and of those the one with the most values."""
    if not thresholds:
        raise InputError(
            "no curve was run with a 'target_fer'; say which FER or throughput to draw"
        )
    values: dict[str, set[Any]] = {}
    for each in thresholds:
        for key, value in each.swept.items():
            values.setdefault(key, set()).add(value)
    if against is not None and against not in values:
        raise unknown("swept key", against, values)
    ranks = {key: (all(map(_is_number, each)), len(each)) for key, each in values.items()}
    return against or max(ranks, key=ranks.__getitem__, default=None)


def _line_name(threshold: Threshold, info: CurveInfo, key: str | None, with_target: bool) -> str:
    parts: list[str | None] = []
    if key in threshold.swept:
        others = {other: value for other, value in threshold.swept.items() if other != key}
        parts = [info.family, *(f"{other}={value_text(x)}" for other, x in others.items())]
    elif key:
        parts = [info.label or threshold.curve]
    return ", ".join(filter(None, [*parts, threshold.goal * with_target]))


def _set_axis(ax: Axes, values: list[Any], labels: Mapping[str, str]) -> dict[Any, float]:
    """Give the horizontal axis its scale and ticks, and return the place of each value on it."""
    values = list(dict.fromkeys(value for value in values if value is not None))
    if not all(map(_is_number, values)):
        names = [labels.get(value, value_text(value)) for value in values]
        room = 10 * ax.bbox.width / ax.figure.dpi  # characters
        slanted: Any = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > room else {}
        shown = [name.removeprefix(MATH_MARK).lstrip() for name in names]
        ax.set_xticks(range(len(values)), shown, **slanted)
        for tick, name in zip(ax.get_xticklabels(), names, strict=True):
            texts.set_text(tick, name)
        ax.set_xlim(-0.5, len(values) - 0.5)
        return {value: place for place, value in enumerate(values)}
    numbers = np.array(sorted(values), float)
    wide = numbers.size > 2 and numbers[-1] >= _LOG_SPAN * numbers[0] > 0
    if wide and _unevenness(np.log(numbers)) < _unevenness(numbers):
        ax.set_xscale("log")
        if numbers.size <= _MAX_TICKS:
            ax.set_xticks(numbers, [f"{number:g}" for number in numbers])
            ax.set_xticks([], minor=True)
    elif all(isinstance(value, int) for value in values):
        ax.locator_params(axis="x", integer=True)
    return {value: value for value in values}


def _unevenness(numbers: np.ndarray) -> float:
    return float(np.diff(numbers).max() / np.ptp(numbers))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _draw_level(
    ax: Axes, label: str, snr_db: float | None, style: dict[str, Any], look: Look
) -> None:
    style = {"linewidth": look.line} | style | {"marker": "", "gid": "curve"}
    if snr_db is None:
        list_as(ax.plot([], [], **style)[0], f"{label}: target not reached")
    else:
        list_as(ax.axhline(snr_db, **style), label)


def _draw_missing(ax: Axes, where: np.ndarray, colour: Any, look: Look) -> None:
    """Crosses on the top edge of the axes."""
    edge = {"transform": ax.get_xaxis_transform(), "clip_on": False, "scaley": False}
    draw_symbols(ax, "target not reached", where, np.ones(where.size), "x", colour, look, **edge)
