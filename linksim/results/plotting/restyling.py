"""Makes what a user adds to the axes match the preset, which rcParams know nothing of."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend

from linksim.results.plotting.entries import legend_options
from linksim.results.plotting.legend import add_legend, checked_place
from linksim.results.plotting.look import Look

_FONT_KEYS = {"fontsize", "size", "fontdict", "font", "fontproperties", "font_properties", "prop"}


def keep_look(ax: Axes, look: Look) -> None:
    """Give these axes' methods the preset's sizes as defaults; other axes stay as they are."""
    vars(ax).update(
        legend=partial(_legend, ax, look),
        set_title=partial(_with_font, ax, "set_title", look.title),
        text=partial(_with_font, ax, "text", look.text),
        annotate=partial(_with_font, ax, "annotate", look.text),
    )


def _with_font(ax: Axes, method: str, size: float, /, *arguments: Any, **options: Any) -> Any:
    has_fontdict = any(isinstance(each, dict) for each in arguments)
    if not (has_fontdict or _FONT_KEYS & {key for key in options if options[key] is not None}):
        options["fontsize"] = size
    return getattr(type(ax), method)(ax, *arguments, **options)


def _legend(ax: Axes, look: Look, /, *arguments: Any, **options: Any) -> Legend | None:
    usual = legend_options(ax, look)
    if "prop" in options:
        del usual["fontsize"]
    if "title_fontproperties" in options:
        del usual["title_fontsize"]
    if "ncol" in options:
        options["ncols"] = options.pop("ncol")
    if arguments or {"handles", "labels"} & options.keys():
        return Axes.legend(ax, *arguments, **usual | options)
    place = options.pop("loc", None)
    if place in (None, "best", 0) and "bbox_to_anchor" in options:
        place = "best"
    elif place is None or isinstance(place, str | int):
        place = checked_place(place)
    add_legend(ax, place, usual | options)
    return ax.get_legend()
