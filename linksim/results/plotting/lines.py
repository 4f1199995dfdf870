"""The lines and bars that every kind of figure is made of."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from linksim.results.plotting.entries import list_as
from linksim.results.plotting.look import Look, background, grey, own_setting


def draw_line(ax: Axes, label: str, x: Any, y: Any, style: dict[str, Any], look: Look) -> Line2D:
    """A curve with open markers, which the legend lists under `label` unless that is empty."""
    usual = {
        "gid": "curve",
        "linewidth": look.line,
        "markersize": look.marker,
        "markerfacecolor": own_setting("lines.markerfacecolor", background(ax)),
        "markeredgewidth": own_setting("lines.markeredgewidth", 0) or look.line * 0.8,
    }
    return list_as(ax.plot(x, y, **usual | style)[0], label)


def draw_bars(
    ax: Axes, x: np.ndarray, y: np.ndarray, low: Any, high: Any, colour: Any, look: Look
) -> None:
    """Intervals from `low` to `high`, where both ends are known."""
    spans = np.maximum([y - low, high - y], 0)
    known = np.isfinite(spans).all(axis=0)
    if not (look.error_bars and known.any()):
        return
    ax.errorbar(
        x[known], y[known], spans[:, known], fmt="none", ecolor=colour, zorder=1.9,
        elinewidth=look.line * 0.6, capthick=look.line * 0.6,
        capsize=own_setting("errorbar.capsize", look.marker * 0.4),
    )  # fmt: skip


def draw_symbols(
    ax: Axes, meaning: str, x: Any, y: Any, marker: str, colour: Any, look: Look, **more: Any
) -> None:
    """Filled markers without a line, and a grey one that explains them in the legend."""
    style: Any = {"linestyle": "none", "marker": marker, "markersize": look.marker * 1.15}
    ax.plot(x, y, color=colour, **style, **more)
    list_as(ax.plot([], [], color=grey(ax, 0.6), **style)[0], meaning)


def curves_in(ax: Axes) -> int:
    """How many styles the curves of `ax` have used up."""
    return sum(line.get_gid() in ("curve", "published") for line in ax.lines)
