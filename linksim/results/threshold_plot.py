"""The figure of a study: the SNR that each curve needs, against a swept value."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from linksim.results import plotting
from linksim.results.points import CurveInfo, value_text
from linksim.results.thresholds import Threshold
from linksim.support.errors import InputError, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_TICKS = 12
# Values that span this factor, and that are more evenly spaced in their logarithm, get a log axis.
_LOG_SPAN = 8


def draw(
    ax: "Axes",
    thresholds: Sequence[Threshold],
    info: Mapping[str, CurveInfo],
    against: str | None,
    preset: str,
) -> None:
    """A line over the key `against` for each target and each combination of the other keys.

    A curve that was not swept over that key is a level line. Without any sweep, the curves
    themselves lie along the axis.
    """
    look, key = plotting.look_of(preset), _chosen_key(thresholds, against)
    targets = sorted({each.target_fer for each in thresholds})
    lines: dict[tuple[str, bool], list[tuple[Any, Threshold]]] = {}
    for each in thresholds:
        about = info[each.curve]
        value = each.swept.get(key) if key else about.label or each.curve
        name = _line_name(each, about, key, with_target=len(targets) > 1)
        lines.setdefault((name, value is None), []).append((value, each))
    places = _set_axis(ax, [value for line in lines.values() for value, _ in line])
    joined, missing = all(map(_is_number, places)), False
    for index, ((name, level), line) in enumerate(lines.items()):
        style = plotting.curve_style(index)
        if level:
            _draw_level(ax, name, line[0][1], style, look)
            continue
        line.sort(key=lambda pair: places[pair[0]])
        where = np.array([places[value] for value, _ in line], float)
        rows = [(each.snr_db, each.snr_low, each.snr_high) for _, each in line]
        snr_db, low, high = np.array(rows, float).T
        style |= {} if joined else {"linestyle": "none"}
        plotting.draw_line(ax, name or "_", where, snr_db, style, look).set_gid(name and "curve")
        plotting.draw_bars(ax, where, snr_db, low, high, style["color"], look)
        if (absent := np.isnan(snr_db)).any():
            missing = True
            _draw_missing(ax, where[absent], style["color"], look)
    if missing:
        _draw_missing(ax, np.empty(0), "0.4", look, label="target not reached")
    goal = f"FER {targets[0]:g}" if len(targets) == 1 else "the target FER"
    plotting.finish(ax, key or "", f"SNR for {goal} (dB)", look)
    for text in (ax.xaxis.label, *([] if joined else ax.get_xticklabels())):
        text.set(parse_math=False, usetex=False)


def _chosen_key(thresholds: Sequence[Threshold], against: str | None) -> str | None:
    """By default a key whose values are numbers, and of those the one with the most values."""
    if not thresholds:
        raise InputError("no curve was run with a 'target_fer'; say which FER to draw")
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
    return ", ".join(filter(None, [*parts, f"FER {threshold.target_fer:g}" * with_target]))


def _set_axis(ax: "Axes", values: list[Any]) -> dict[Any, float]:
    """Give the horizontal axis its scale and ticks, and return the place of each value on it."""
    values = list(dict.fromkeys(value for value in values if value is not None))
    if not all(map(_is_number, values)):
        texts = [value_text(value) for value in values]
        slanted = {"rotation": 30, "ha": "right"} if sum(map(len, texts)) > 50 else {}
        ax.set_xticks(range(len(values)), texts, parse_math=False, **slanted)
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
    ax: "Axes", name: str, threshold: Threshold, style: dict[str, Any], look: plotting.Look
) -> None:
    style = style | {"marker": "", "linewidth": look.line, "gid": "curve"}
    if threshold.snr_db is None:
        ax.plot([], [], label=f"{name}: target not reached", **style)
    else:
        ax.axhline(threshold.snr_db, label=name, **style)


def _draw_missing(
    ax: "Axes", where: np.ndarray, colour: str, look: plotting.Look, **label: Any
) -> None:
    """Crosses on the top edge of the axes."""
    ax.plot(
        where, np.ones(where.size), "x", color=colour, markersize=look.marker * 1.3,
        transform=ax.get_xaxis_transform(), clip_on=False, scaley=False, **label,
    )  # fmt: skip
