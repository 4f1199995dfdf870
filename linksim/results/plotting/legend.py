"""Keeps the legend off the data: in a free place inside the axes, or else outside them."""

import math
import warnings
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.layout_engine import PlaceHolderLayoutEngine
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, ScaledTranslation

from linksim.results.plotting import entries
from linksim.results.plotting.free_space import FreeSpace
from linksim.results.plotting.look import own_setting
from linksim.support.errors import LinkWarning, one_of

_OUTSIDE = ("below", "beside")
_MOST_COLUMNS = 6
# In points. Text is a little wider in some formats than in others, and must fit in each.
_SPARE = 3
_GAP = 3
_SMALLEST_FONT = 5
# In a figure that cannot grow, a legend outside takes at most this part of the axes' room.
_LARGEST_SHARE = 0.55


def checked_place(place: Any) -> Any:
    """`place` as "auto", "below", "beside", "none" or a `loc` of Matplotlib's."""
    if place is None or place is True:
        place = own_setting("legend.loc", "auto")
    if place is False:
        return "none"
    if isinstance(place, tuple) and len(place) == 2:
        return place
    if isinstance(place, int):
        place = {code: name for name, code in Legend.codes.items()}.get(place, place)
    place = one_of("legend place", place, ["auto", *_OUTSIDE, "none", *Legend.codes])
    return "auto" if place == "best" else place


def add_legend(ax: Axes, place: Any, options: dict[str, Any]) -> set[str]:
    """Give `ax` its legend anew, and return the characters that this cannot show."""
    for keeper in keepers_of(ax.figure):
        if keeper.ax is ax:
            keeper.give_room_back()
            keeper.remove()
    if (old := ax.get_legend()) is not None:
        old.remove()
    listed = entries.entries_of(ax)
    if place not in ("auto", *_OUTSIDE) or not listed:
        _lay_out(ax)
        if place == "none" or not listed:
            return set()
        legend, absent = entries.build(ax, listed, options | {"loc": place})
        legend.set_in_layout("bbox_to_anchor" in options)
        return absent
    keeper = Keeper(ax, listed, place, options)
    keeper.arrange(_measurer(ax), may_grow=True)
    ax.figure.add_artist(keeper)
    return keeper.absent


def keepers_of(figure: Any) -> list["Keeper"]:
    """Those of a figure's legends that place themselves."""
    return [artist for artist in figure.artists if isinstance(artist, Keeper)]


class Keeper(Artist):
    """Places a legend, and checks the place before each drawing, since users restyle the axes.

    It is an artist that shows nothing, and comes first in its figure's order of drawing.
    """

    zorder = -math.inf

    def __init__(
        self, ax: Axes, listed: list[entries.Entry], place: str, options: dict[str, Any]
    ) -> None:
        super().__init__()
        self.set_in_layout(False)
        self.ax, self._listed, self._place, self._options = ax, listed, place, dict(options)
        self.absent: set[str] = set()
        self._side, self._depth, self._grown = "inside", 0.0, 0.0
        self._positions: tuple[Bbox, Bbox] | None = None
        self._as_placed: tuple[Any, ...] = ()

    def draw(self, renderer: Any) -> None:
        self.check(renderer)

    def check(self, renderer: Any = None) -> None:
        """Move the legend if it must. Outside a drawing, without `renderer`, a figure may grow."""
        legend, may_grow = self.ax.get_legend(), renderer is None
        if legend is None or not legend.get_visible() or _placing(legend) != self._as_placed:
            return  # the user has taken over
        if renderer is None:
            renderer = _measurer(self.ax)
            _lay_out(self.ax)
        if self._side == "inside":
            if self._put_inside(legend, FreeSpace(self.ax, renderer), renderer, 0):
                return
        elif self._positions and self._positions[1].bounds != self.ax.get_position(True).bounds:
            self._positions = None  # tight_layout() has undone the shrinking, and left no room
        elif self._side == "beside" or abs(self._axis_depth(renderer) - self._depth) < _GAP / 72:
            return
        self._options["title"] = legend.get_title().get_text() or None
        self.arrange(renderer, may_grow)

    def arrange(self, renderer: Any, may_grow: bool) -> None:
        """Build the legend in the shape that fits, and place it."""
        if (old := self.ax.get_legend()) is not None:
            old.remove()
        if may_grow:
            self.give_room_back()
        _lay_out(self.ax)
        if self._place == "auto":
            space = FreeSpace(self.ax, renderer)
            for columns in self._columns(3):
                if self._put_inside(self._build(columns), space, renderer, _SPARE):
                    return
        self._side = "beside" if self._place == "beside" else "below"
        figure = self.ax.figure.figure
        self._put_outside(renderer, may_grow and getattr(figure, "grows", False))

    def give_room_back(self) -> None:
        """Undo what was done to the figure or the axes to make room."""
        if self._grown:
            self._grow(-self._grown)
        if self._positions and self._positions[1].bounds == self.ax.get_position(True).bounds:
            self._move_axes(self._positions[0])
        self._positions = None

    def _columns(self, most: int) -> list[int]:
        fixed = self._options.get("ncols")
        return [fixed] if fixed else list(range(1, min(most, len(self._listed)) + 1))

    def _build(self, columns: int, wrap: int | None = None, **changes: Any) -> Legend:
        options = self._options | {"ncols": columns, "loc": "center"} | changes
        legend, self.absent = entries.build(self.ax, self._listed, options, wrap)
        legend.set_in_layout(False)
        return legend

    def _put_inside(self, legend: Legend, space: FreeSpace, renderer: Any, spare: float) -> bool:
        if (corner := space.place_for(legend.get_window_extent(renderer), spare)) is None:
            return False
        if corner != _placing(legend)[1]:
            legend.set_loc(corner)
        self._side, self._as_placed = "inside", _placing(legend)
        return True

    def _put_outside(self, renderer: Any, grows: bool) -> None:
        ax, below, inch = self.ax, self._side == "below", renderer.points_to_pixels(72.0)
        left = (ax.yaxis.get_tightbbox(renderer) or ax.bbox).x0
        width = ax.bbox.x1 - left if below else ax.bbox.width * _LARGEST_SHARE
        height = ax.bbox.height * (_LARGEST_SHARE if below else 1)
        grows = grows and below and len(ax.figure.figure.axes) == 1
        legend, box = self._fitted(width, math.inf if grows else height, renderer)
        loc: Any
        if below:
            self._depth = self._axis_depth(renderer)
            x, loc = (0.5, "upper center") if box.width <= ax.bbox.width else (1, "upper right")
            anchor, shift = (x, 0.0), (0.0, -self._depth - _GAP / 72)
        else:
            anchor, loc, shift = (1, 0.5), "center left", (2 * _GAP / 72, 0)
        legend.set_loc(loc)
        offset = ScaledTranslation(*shift, ax.figure.dpi_scale_trans)
        legend.set_bbox_to_anchor(anchor, ax.transAxes + offset)
        self._as_placed = _placing(legend)
        if not grows and box.height > height:
            warnings.warn(
                f"a legend of {len(self._listed)} entries does not fit in this figure; make the "
                "figure larger, or draw fewer curves",
                LinkWarning,
                stacklevel=1,
            )
            return
        legend.set_in_layout(True)  # also for bbox_inches="tight"
        needed = (box.height if below else box.width) + (1 if below else 2) * _GAP * inch / 72
        if grows:
            self._grow(needed / inch)
        if _engine(ax) is None and self._positions is None:
            self._shrink_axes(needed, below)
        _lay_out(ax)

    def _fitted(self, width: float, height: float, renderer: Any) -> tuple[Legend, Bbox]:
        """The flattest legend within `width`; its font shrinks only if it exceeds `height`."""
        font = float(self._build(1).get_texts()[0].get_fontsize())
        while True:
            changes: dict[str, Any] = {"fontsize": font, "borderaxespad": 0}
            shapes: list[tuple[int, int]] = []
            for columns in self._columns(_MOST_COLUMNS if self._side == "below" else 1):
                box = self._build(columns, **changes).get_window_extent(renderer)
                if shapes and box.width > width:
                    break
                shapes.append((round(box.height / renderer.points_to_pixels(font)), columns))
            columns = min(shapes)[1]
            for wrap in (None, 90, 70, 56, 46, 38, 30, 24, 18, 12):
                legend = self._build(columns, wrap, **changes)
                if (box := legend.get_window_extent(renderer)).width <= width:
                    break
            if (box.height <= height and box.width <= width) or font <= _SMALLEST_FONT:
                return legend, box
            font = max(0.85 * font, _SMALLEST_FONT)

    def _axis_depth(self, renderer: Any) -> float:
        """How many inches the ticks and the label of the x axis reach below the frame."""
        bottom = (self.ax.xaxis.get_tightbbox(renderer) or self.ax.bbox).y0
        return max(self.ax.bbox.y0 - bottom, 0) / renderer.points_to_pixels(72.0)

    def _grow(self, inches: float) -> None:
        figure = self.ax.figure.figure
        figure.set_figheight(figure.get_figheight() + inches)
        self._grown += inches

    def _shrink_axes(self, pixels: float, below: bool) -> None:
        before, whole = self.ax.get_position(True).frozen(), self.ax.figure.bbox
        left, bottom, right, top = before.extents
        bottom += below * pixels / whole.height
        right -= (not below) * pixels / whole.width
        self._positions = before, Bbox.from_extents(left, bottom, right, top)
        self._move_axes(self._positions[1])

    def _move_axes(self, position: Bbox) -> None:
        in_layout = self.ax.get_in_layout()
        self.ax.set_position(position)
        self.ax.set_in_layout(in_layout)  # so that a later tight_layout() still works


def _placing(legend: Legend) -> tuple[Any, ...]:
    """What changes when a user replaces or moves a legend; Matplotlib has no getters for it."""
    return legend, getattr(legend, "_loc", None), getattr(legend, "_bbox_to_anchor", None)


def _engine(ax: Axes) -> Any:
    engine = ax.figure.figure.get_layout_engine()
    return None if isinstance(engine, PlaceHolderLayoutEngine) else engine


def _lay_out(ax: Axes) -> None:
    if (engine := _engine(ax)) is not None:
        engine.execute(ax.figure.figure)
    ax.apply_aspect()


def _measurer(ax: Axes) -> RendererAgg:
    return RendererAgg(1, 1, ax.figure.dpi)
