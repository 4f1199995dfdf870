"""Error rate figures. Matplotlib is imported when one is drawn, and its settings are left alone."""

import io
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from linksim.files.atomic import write_atomically
from linksim.support.decibels import ebn0_above_snr_db
from linksim.support.errors import InputError, one_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

X_LABELS = {"snr_db": "SNR (dB)", "ebn0_db": "$E_b/N_0$ (dB)"}
Y_LABELS = {
    "fer": "Frame error rate",
    "ber": "Bit error rate",
    "ser": "Symbol error rate",
    "throughput": "Throughput (bits per channel use)",
}
_FORMATS = ("png", "pdf", "svg")

# Okabe and Ito's colours stay apart for colour-blind readers; markers and dashes do in grey.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^DPXh*"
_DASHES = ("-", "--", "-", "-.", (0, (5, 1)))
_LIMIT_DASHES = (":", (0, (1, 3)), (0, (1, 1, 1, 4)))


class Look(NamedTuple):
    """The size of a figure, and those of its text, markers and lines in points."""

    inches: tuple[float, float]
    font: float
    marker: float
    line: float


_PRESETS = {"default": Look((6.4, 4.6), 10, 5.5, 1.4), "column": Look((3.5, 2.8), 8, 3.5, 1)}


def look_of(preset: str) -> Look:
    """The sizes that a preset's name stands for."""
    return _PRESETS[one_of("preset", preset, _PRESETS)]


def curve_style(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of a figure's `index`-th curve."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def new_axes(preset: str, interactive: bool) -> "Axes":
    """Axes in a figure of the preset's size; only an interactive one is known to pyplot."""
    size = look_of(preset).inches
    if interactive:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained").add_subplot()


def draw(
    ax: "Axes",
    curves: Mapping[str, Sequence[Any]],
    labels: Mapping[str, str],
    limits: Sequence[Any],
    y: str,
    x: str,
    preset: str,
) -> None:
    """Draw each curve's points, then the limits, beside whatever `ax` already holds."""
    y, x = one_of("quantity", y, Y_LABELS), one_of("axis", x, X_LABELS)
    look = look_of(preset)
    ax.set_yscale("linear" if y == "throughput" else "log")
    ax.set_autoscale_on(True)
    earlier = sum(line.get_gid() == "curve" for line in ax.lines)
    for index, (name, points) in enumerate(curves.items(), earlier):
        _draw_curve(ax, labels[name], points, y, x, curve_style(index), look)
    if y == "fer" and any(p.frame_errors == 0 for points in curves.values() for p in points):
        _draw_bounds(ax, [], [], "0.4", look, label="no errors: 95% upper bound")
    if y == "throughput":
        ax.set_ylim(bottom=0)
    elif not any(np.size(line.get_ydata()) for line in ax.lines):
        ax.set_ylim(1e-4, 1)
    else:
        ax.set_ylim(top=min(ax.get_ylim()[1], 1.3))
    ax.set_xlim(ax.get_xlim())
    if y == "fer":
        _draw_limits(ax, limits, x, look)
    finish(ax, X_LABELS[x], Y_LABELS[y], look)


def finish(ax: "Axes", x_label: str, y_label: str, look: Look) -> None:
    """Add the axis labels, the grid and the legend."""
    ax.set_xlabel(x_label, fontsize=look.font)
    ax.set_ylabel(y_label, fontsize=look.font)
    ax.tick_params(which="both", labelsize=look.font - 1)
    ax.grid(which="major", color="0.82", linewidth=0.6)
    ax.grid(which="minor", axis="y", color="0.93", linewidth=0.4)
    ax.set_axisbelow(True)
    _legend(ax, look)


def save(ax: "Axes", paths: Iterable[str | os.PathLike[str]]) -> None:
    """Write the figure of `ax` to each path, in the format of its suffix."""
    from matplotlib import rc_context

    for path in paths:
        kind = Path(path).suffix.lower().lstrip(".")
        if kind not in _FORMATS:
            raise InputError(f"{path}: a figure's name must end in .{', .'.join(_FORMATS)}")
        contents = io.BytesIO()
        # Publishers refuse Matplotlib's default Type 3 fonts.
        with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
            ax.figure.figure.savefig(contents, format=kind, dpi=200)
        write_atomically(path, contents.getvalue())


def draw_line(
    ax: "Axes", name: str, x: np.ndarray, y: np.ndarray, style: dict[str, Any], look: Look
) -> "Line2D":
    """A curve with open markers, which the legend lists under `name`."""
    (line,) = ax.plot(
        x, y, gid="curve", markersize=look.marker, linewidth=look.line,
        markerfacecolor="white", markeredgewidth=look.line * 0.8, **style,
    )  # fmt: skip
    line.set_label(name)
    return line


def draw_bars(
    ax: "Axes", x: np.ndarray, y: np.ndarray, low: Any, high: Any, colour: str, look: Look
) -> None:
    """Intervals from `low` to `high`, where both ends are known."""
    spans = np.maximum([y - low, high - y], 0)
    known = np.isfinite(spans).all(axis=0)
    ax.errorbar(
        x[known], y[known], spans[:, known], fmt="none", ecolor=colour, zorder=1.9,
        elinewidth=look.line * 0.6, capsize=look.marker * 0.4, capthick=look.line * 0.6,
    )  # fmt: skip


def _draw_curve(
    ax: "Axes", name: str, points: Sequence[Any], y: str, x: str, style: dict[str, Any], look: Look
) -> None:
    def column(key: str) -> np.ndarray:
        return np.array([getattr(point, key) for point in points], float)

    where, value = column(x), column(y)
    seen = np.isfinite(value) if y == "throughput" else value > 0
    draw_line(ax, name, where[seen], value[seen], style, look)
    if y in ("fer", "ber"):
        low, high = column(f"{y}_low"), column(f"{y}_high")
        draw_bars(ax, where[seen], value[seen], low[seen], high[seen], style["color"], look)
    if y == "fer":
        _draw_bounds(ax, where[~seen], high[~seen], style["color"], look)


def _draw_bounds(ax: "Axes", x: Any, y: Any, colour: str, look: Look, **label: Any) -> None:
    ax.plot(x, y, "v", color=colour, markersize=look.marker * 1.1, **label)


def _draw_limits(ax: "Axes", limits: Sequence[Any], x: str, look: Look) -> None:
    left, right = ax.get_xlim()
    for index, limit in enumerate(limits):
        shift = ebn0_above_snr_db(limit.rx, limit.rate) if x == "ebn0_db" else 0
        where = np.array(limit.snr_db) + shift
        label = "outage limit" if limit.fer else "capacity limit"
        label += f", {limit.rate:.3g} bit" if len(limits) > 1 else ""
        dashes = _LIMIT_DASHES[index % len(_LIMIT_DASHES)]
        style: Any = {"color": "0.35", "linestyle": dashes, "linewidth": look.line, "label": label}
        if limit.fer:
            ax.plot(where, limit.fer, **style)
        elif left - 2 * (right - left) < where[0] < right:  # any further would crush the curves
            ax.axvline(where[0], **style)
            ax.set_xlim(left=min(ax.get_xlim()[0], where[0] - 0.03 * (right - left)))


def _legend(ax: "Axes", look: Look) -> None:
    names = [str(line.get_label()) for line in ax.lines]
    entries = {
        (name, id(line) if line.get_gid() == "curve" else 0): line
        for name, line in zip(names, ax.lines, strict=True)
        if line.get_gid() == "curve" or not name.startswith("_")
    }
    if not entries:
        return
    # The names go in afterwards: Matplotlib would read "$" as mathematics and "_" as "hide me".
    legend = ax.legend(
        list(entries.values()), ["name"] * len(entries), fontsize=look.font - 1, handlelength=3,
        edgecolor="0.8", ncols=1 + len(entries) // 16,
    )  # fmt: skip
    legend.set_in_layout(False)
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=name, parse_math=False, usetex=False)
