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

X_LABELS = {"snr_db": "SNR (dB)", "ebn0_db": "$E_b/N_0$ (dB)"}
_Y_LABELS = {"fer": "Frame error rate", "ber": "Bit error rate"}
_FORMATS = ("png", "pdf", "svg")

# Okabe and Ito's colours stay apart for colour-blind readers; markers and dashes do in grey.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^DPXh*"
_DASHES = ("-", "--", "-", "-.", (0, (5, 1)))
_LIMIT_DASHES = (":", (0, (1, 3)), (0, (1, 1, 1, 4)))


class _Preset(NamedTuple):
    inches: tuple[float, float]
    font: float
    marker: float
    line: float


_PRESETS = {"default": _Preset((6.4, 4.6), 10, 5.5, 1.4), "column": _Preset((3.5, 2.8), 8, 3.5, 1)}


def curve_style(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of a figure's `index`-th curve."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def new_axes(preset: str, interactive: bool) -> "Axes":
    """Axes in a figure of the preset's size; only an interactive one is known to pyplot."""
    size = _PRESETS[one_of("preset", preset, _PRESETS)].inches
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
    y, x = one_of("quantity", y, _Y_LABELS), one_of("axis", x, X_LABELS)
    look = _PRESETS[one_of("preset", preset, _PRESETS)]
    ax.set_yscale("log")
    ax.set_autoscale_on(True)
    earlier = sum(line.get_gid() == "curve" for line in ax.lines)
    for index, (name, points) in enumerate(curves.items(), earlier):
        _draw_curve(ax, labels[name], points, y, x, curve_style(index), look)
    if y == "fer" and any(p.frame_errors == 0 for points in curves.values() for p in points):
        _draw_bounds(ax, [], [], "0.4", look, label="no errors: 95% upper bound")
    if not any(np.size(line.get_ydata()) for line in ax.lines):
        ax.set_ylim(1e-4, 1)
    bottom, top = ax.get_ylim()
    ax.set(xlim=ax.get_xlim(), ylim=(bottom, min(top, 1.3)))
    if y == "fer":
        _draw_limits(ax, limits, x, look)
    ax.set_xlabel(X_LABELS[x], fontsize=look.font)
    ax.set_ylabel(_Y_LABELS[y], fontsize=look.font)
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


def _draw_curve(
    ax: "Axes",
    name: str,
    points: Sequence[Any],
    y: str,
    x: str,
    style: dict[str, Any],
    look: _Preset,
) -> None:
    def column(key: str) -> np.ndarray:
        return np.array([getattr(point, key) for point in points], float)

    seen, where, rate = column("frame_errors") > 0, column(x), column(y)
    (line,) = ax.plot(
        where[seen], rate[seen], gid="curve", markersize=look.marker, linewidth=look.line,
        markerfacecolor="white", markeredgewidth=look.line * 0.8, **style,
    )  # fmt: skip
    line.set_label(name)
    if y == "fer":  # bit errors come in bursts, so their count gives no interval
        low, high = column("fer_low"), column("fer_high")
        spans = np.maximum([rate - low, high - rate], 0)[:, seen]
        ax.errorbar(
            where[seen], rate[seen], spans, fmt="none", ecolor=style["color"], zorder=1.9,
            elinewidth=look.line * 0.6, capsize=look.marker * 0.4, capthick=look.line * 0.6,
        )  # fmt: skip
        _draw_bounds(ax, where[~seen], high[~seen], style["color"], look)


def _draw_bounds(ax: "Axes", x: Any, y: Any, colour: str, look: _Preset, **label: Any) -> None:
    ax.plot(x, y, "v", color=colour, markersize=look.marker * 1.1, **label)


def _draw_limits(ax: "Axes", limits: Sequence[Any], x: str, look: _Preset) -> None:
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


def _legend(ax: "Axes", look: _Preset) -> None:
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
