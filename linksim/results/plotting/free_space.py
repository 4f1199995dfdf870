"""Finds a rectangle inside axes that covers nothing of what they show."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox

# Distances in points. The axes are divided into cells of one point.
_FROM_FRAME = 4
_FROM_DATA = 1.5
_CORNERS = ((1, 1), (0, 0), (0, 1), (1, 0))


class FreeSpace:
    """The cells of `ax`, and of its twins, that no line, marker, bar, text or patch touches."""

    def __init__(self, ax: Axes, renderer: Any) -> None:
        self._frame, self._point = ax.bbox.frozen(), renderer.points_to_pixels(1.0)
        columns, rows = np.maximum(np.ceil(self._frame.size / self._point).astype(int), 1)
        # Each box adds ±1 at its corners, so that running sums fill it.
        self._corners = np.zeros((columns + 1, rows + 1), int)
        for axes in ax.figure.axes:
            if axes is ax or np.allclose(axes.bbox.bounds, ax.bbox.bounds):
                self._add_axes(axes, renderer)
        taken = self._corners.cumsum(0).cumsum(1)[:-1, :-1] > 0
        self._sums = np.pad(taken.cumsum(0).cumsum(1), ((1, 0), (1, 0)))

    def place_for(self, box: Bbox, spare: float = 0) -> tuple[float, float] | None:
        """The lower left corner of the free place nearest a corner, in parts of the axes.

        `box` is in pixels, and must fit with `spare` points more in each direction.
        """
        width, height = np.ceil(box.size / self._point + spare).astype(int)
        sums = self._sums[_FROM_FRAME : -_FROM_FRAME - 1, _FROM_FRAME : -_FROM_FRAME - 1]
        if width >= sums.shape[0] or height >= sums.shape[1]:
            return None
        across = sums[width:] - sums[:-width]
        covered = across[:, height:] - across[:, :-height]
        free = np.argwhere(covered == 0)
        if not free.size:
            return None
        corners = np.array(_CORNERS) * (np.array(covered.shape) - 1)
        distances = np.abs(free - corners[:, None]).sum(axis=2)
        best = free[distances.argmin() % len(free)]
        x, y = (best + _FROM_FRAME) * self._point / self._frame.size
        return float(x), float(y)

    def _add_axes(self, ax: Axes, renderer: Any) -> None:
        ax.get_xlim()  # autoscaling waits until the limits are asked for
        for artist in (*ax.lines, *ax.collections, *ax.patches, *ax.texts, *ax.child_axes):
            if not artist.get_visible():
                continue
            if isinstance(artist, Line2D):
                self._add_line(artist)
            elif isinstance(artist, Collection):
                self._add_collection(artist)
            else:
                box = artist.get_window_extent(renderer)
                self._add_boxes(np.array([box.min]), np.array([box.max]), 0)

    def _add_line(self, line: Line2D) -> None:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_linestyle() != "None":
            self._add_path(path, line.get_linewidth() / 2)
        if str(line.get_marker()).strip().lower() not in ("", "none"):
            reach = 0.71 * line.get_markersize() + line.get_markeredgewidth() / 2  # a diamond's
            self._add_boxes(path.vertices, path.vertices, reach)

    def _add_collection(self, collection: Any) -> None:
        if isinstance(collection, PathCollection):
            offsets = np.ma.filled(collection.get_offsets(), np.nan)
            centres = collection.get_offset_transform().transform(offsets)
            self._add_boxes(centres, centres, np.sqrt(max(collection.get_sizes(), default=0)) / 2)
            return
        for path in map(collection.get_transform().transform_path, collection.get_paths()):
            if isinstance(collection, LineCollection):
                self._add_path(path, float(np.max(collection.get_linewidth())) / 2)
            else:
                box = path.get_extents()
                self._add_boxes(np.array([box.min]), np.array([box.max]), 0)

    def _add_path(self, path: Path, reach: float) -> None:
        points = np.concatenate([np.empty((0, 2)), *self._along(path)])
        self._add_boxes(points, points, reach)

    def _along(self, path: Path) -> Iterator[np.ndarray]:
        """Places on the visible parts of a path, at most a point apart."""
        last, (left, bottom, right, top) = np.zeros(2), self._frame.extents
        for end, code in path.iter_segments(clip=(left, bottom, right, top), curves=False):
            if code == Path.LINETO:
                yield np.linspace(last, end, 2 + int(np.abs(end - last).max() / self._point))
            last = end

    def _add_boxes(self, low: Any, high: Any, reach: float) -> None:
        """Take the cells from each of `low` to `high` (pixels), and `reach` points around."""
        known = np.isfinite(low + high).all(axis=1)
        most, reach = np.array(self._corners.shape) - 1, reach + _FROM_DATA
        first = np.floor((low[known] - self._frame.min) / self._point - reach)
        after = np.ceil((high[known] - self._frame.min) / self._point + reach)
        (left, bottom), (right, top) = (np.clip(e, 0, most).astype(int).T for e in (first, after))
        for x, y, sign in (left, bottom, 1), (right, top, 1), (left, top, -1), (right, bottom, -1):
            np.add.at(self._corners, (x, y), sign)
