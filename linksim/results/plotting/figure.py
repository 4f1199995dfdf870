"""New figures, and the files that they are saved to."""

import contextlib
import io
import os
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from linksim.files.atomic import write_atomically
from linksim.results.plotting import pgfplots, truetype
from linksim.results.plotting.legend import keepers_of
from linksim.results.plotting.look import grey, look_of, own_setting
from linksim.support.errors import InputError

_FORMATS = ("png", "pdf", "svg", "eps", "tex", "tikz")

# All threads share Matplotlib's parser of mathtext, which even measuring a tick label uses. With
# the lock that its own drawing takes, other figures that are being drawn are safe as well.
LOCK = getattr(Figure, "_render_lock", None) or threading.RLock()


class PaperFigure(Figure):
    """A figure that saves as publishers ask, and gets taller for a legend below its axes."""

    grows = True

    def savefig(self, fname: Any, **options: Any) -> None:  # type: ignore[override]
        """As Matplotlib's, but with TrueType fonts, and with .tex or .tikz for pgfplots."""
        named = isinstance(fname, str | os.PathLike)
        kind = options.get("format") or (named and _kind(fname))
        kind = str(kind or matplotlib.rcParams["savefig.format"]).lower()
        is_file = named or hasattr(fname, "write")  # and not a page of PdfPages
        with LOCK:
            for keeper in keepers_of(self):
                keeper.check()
            if kind in ("tex", "tikz"):
                source = pgfplots.source(self).encode()
                write_atomically(fname, source) if named else fname.write(source)
            elif kind in ("pdf", "eps", "ps") and is_file and not options.get("backend"):
                with self._canvas_for(kind), self._opaque(kind != "pdf"):
                    super().savefig(fname, **options)
            else:
                super().savefig(fname, **options)

    @contextlib.contextmanager
    def _canvas_for(self, kind: str) -> Iterator[None]:
        before = self.canvas
        truetype.canvas_class(kind)(self)
        try:
            yield
        finally:
            self.set_canvas(before)

    @contextlib.contextmanager
    def _opaque(self, needed: bool) -> Iterator[None]:
        """PostScript has no transparency, so grids and legends that styles make so are blended."""
        with contextlib.ExitStack() as undo:
            for ax in self.axes if needed else []:
                for artist in ax.findobj(lambda each: isinstance(each, Line2D | Patch)):
                    if 0 < (alpha := artist.get_alpha() or 1) < 1:
                        undo.callback(artist.set_alpha, alpha)
                        artist.set_alpha(1)
                        if isinstance(artist, Line2D):
                            undo.callback(artist.set_color, colour := artist.get_color())
                            artist.set_color(grey(ax, alpha, colour))
            yield


def new_axes(preset: str, interactive: bool) -> Axes:
    """Axes in a figure of the preset's size; only an interactive one is known to pyplot."""
    size = look_of(preset).inches
    if interactive:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=PaperFigure)
    else:
        figure = PaperFigure(figsize=size, layout="constrained")
        FigureCanvasAgg(figure)
    return figure.add_subplot()


def check_names(paths: Sequence[str | os.PathLike[str]]) -> None:
    """Refuse a name whose suffix is no format of a figure."""
    for path in paths:
        if _kind(path) not in _FORMATS:
            raise InputError(f"{path}: a figure's name must end in .{', .'.join(_FORMATS)}")


def save(ax: Axes, paths: Sequence[str | os.PathLike[str]]) -> None:
    """Write the figure of `ax` to each path, in the format of its suffix."""
    # The legend's placing has laid the figure out, and doing so again for each file is slow.
    ax.figure.figure.set_layout_engine(None)
    for path in paths:
        contents = io.BytesIO()
        ax.figure.figure.savefig(contents, format=_kind(path), dpi=own_setting("savefig.dpi", 200))
        write_atomically(path, contents.getvalue())


def _kind(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower().lstrip(".")
