"""Error rates and throughput against the SNR."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from linksim.results.plotting import lines
from linksim.results.plotting.look import Look
from linksim.results.points import Point
from linksim.results.thresholds import level_from

_FLOOR_SHOWN_DB = 32
_CLEAR_FALL = 0.7


def draw_curve(
    ax: Axes, label: str, points: Sequence[Point], y: str, x: str, style: dict[str, Any], look: Look
) -> None:
    """The points with their intervals; a FER without errors is shown by its upper bound."""

    def column(key: str) -> np.ndarray:
        return np.array([getattr(point, key, None) for point in points], float)

    where, value, colour = column(x), column(y), style["color"]
    low, high = column(f"{y}_low"), column(f"{y}_high")
    seen = np.isfinite(value) if y == "throughput" else value > 0
    lines.draw_line(ax, label, where[seen], value[seen], style, look)
    lines.draw_bars(ax, where[seen], value[seen], low[seen], high[seen], colour, look)
    bounded = ~seen & (y == "fer" and look.upper_bounds is not False)
    if look.upper_bounds is None:
        # A bound tells something only if the curve goes on falling. Any other reads as a floor.
        lowest = np.minimum.accumulate([np.inf, *np.where(seen, value, high)])
        bounded &= high < _CLEAR_FALL * lowest[:-1]
    if bounded.any():
        meaning = "no errors: 95% upper bound"
        lines.draw_symbols(ax, meaning, where[bounded], high[bounded], "v", colour, look)


def without_far_floor(points: Sequence[Point]) -> Sequence[Point]:
    """A search follows a floor for hundreds of dB, which would squeeze the other curves."""
    if (start_db := level_from(points)) is None:
        return points
    return [point for point in points if point.snr_db <= start_db + _FLOOR_SHOWN_DB]


def fit_view(ax: Axes, y: str) -> None:
    """Fix the view on the curves, so that the limits, which reach further, do not widen it."""
    if y == "throughput":
        ax.set_ylim(bottom=0)
    elif not any(np.size(line.get_ydata()) for line in ax.lines):
        ax.set_ylim(1e-4, 1)
    elif y != "mse":
        ax.set_ylim(top=min(ax.get_ylim()[1], 1.3))
    ax.set_xlim(ax.get_xlim())
