"""Puts a figure together from results and the user's choices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from linksim.results.axes import AXES
from linksim.results.plotting import Y_LABELS, curves, limits, lines, texts, thresholds
from linksim.results.plotting.choices import Styles, axis_range, selected
from linksim.results.plotting.entries import legend_options
from linksim.results.plotting.figure import LOCK, new_axes
from linksim.results.plotting.legend import add_legend, checked_place
from linksim.results.plotting.look import Look, look_of, style_axes
from linksim.results.plotting.published import Published, read_all
from linksim.results.points import MATH_MARK, CurveInfo, Limit, Point
from linksim.results.thresholds import Threshold
from linksim.support.errors import InputError, flag, one_of

_COUNTED_WITH = {"mse": "pilots", "undetected_rate": "a code with a CRC"}


class Content(NamedTuple):
    """What there is to draw, by the names of the curves."""

    points: Mapping[str, Sequence[Point]]
    labels: Mapping[str, str]
    info: Mapping[str, CurveInfo]
    limits: Mapping[Limit, Sequence[str]]
    thresholds: Sequence[Threshold]
    axis: str


@dataclass(frozen=True)
class Request:
    """The arguments of `Results.plot`; `styles` has its labels, colors, markers and linestyles."""

    y: str
    x: str | None
    preset: str
    curves: Any
    styles: Mapping[str, Any]
    published: Any
    xlim: Any
    ylim: Any
    legend: Any
    title: str | None
    xlabel: str | None
    ylabel: str | None
    error_bars: bool
    upper_bounds: bool | None


def draw(ax: Axes | None, content: Content, request: Request) -> Axes:
    """Draw beside whatever `ax` already holds, or in a new figure of pyplot's."""
    look, place = look_of(request.preset), checked_place(request.legend)
    bounds = None if request.upper_bounds is None else flag("upper_bounds", request.upper_bounds)
    look = replace(look, error_bars=flag("error_bars", request.error_bars), upper_bounds=bounds)
    logarithmic = request.y not in ("throughput", "threshold")
    axis_range("xlim", request.xlim, log=False)
    ylim = axis_range("ylim", request.ylim, logarithmic)
    with LOCK:
        drawer = _draw_thresholds if request.y == "threshold" else _draw_curves
        ax, xlabel, ylabel = drawer(ax, content, request, look)
        if request.xlim is not None:
            ax.set_xlim(*axis_range("xlim", request.xlim, ax.get_xscale() == "log"))
        if request.ylim is not None:
            ax.set_ylim(*ylim)
        style_axes(ax, look)
        shown = [
            _set_label(ax.xaxis.label, request.xlabel, xlabel),
            _set_label(ax.yaxis.label, request.ylabel, ylabel),
        ]
        if request.title is not None:
            shown.append(_set_label(ax.set_title("", size=look.title), request.title, ""))
        if request.y == "threshold":
            shown += ax.get_xticklabels()
        absent = texts.find_glyphs(shown)
        texts.warn_of_glyphs(absent | add_legend(ax, place, legend_options(ax, look)))
    return ax


def _draw_curves(
    ax: Axes | None, content: Content, request: Request, look: Look
) -> tuple[Axes, str, str]:
    y, x = request.y, one_of("axis", request.x or content.axis, AXES)
    own, published, known = _choose(content, request, x)
    shown = [point for name in own for point in content.points[name]]
    if y in _COUNTED_WITH and shown and all(getattr(point, y) is None for point in shown):
        raise InputError(f"none of these curves has {y}: it needs a link with {_COUNTED_WITH[y]}")
    styles = Styles(request.styles, [*own, *published], known)
    ax = ax or new_axes(request.preset, interactive=True)
    ax.set_yscale("linear" if y == "throughput" else "log")
    ax.set_autoscale_on(True)
    colours = {}
    for index, name in enumerate(own, lines.curves_in(ax)):
        style, label = styles.line(index, name), styles.label(name, content.labels[name])
        points = content.points[name]
        if content.info[name].searched and request.xlim is None:
            points = curves.without_far_floor(points)
        curves.draw_curve(ax, label, points, y, x, style, look)
        colours[name] = style["color"]
    _draw_published(ax, published, styles, look)
    curves.fit_view(ax, y)
    if y == "fer":
        of_limit = {}
        for limit, names in content.limits.items():
            drawn = [colours[name] for name in own if name in names]
            if drawn or not names:
                of_limit[limit] = drawn[0] if drawn else None
        limits.draw_limits(ax, of_limit, x, look)
    return ax, f"{_snr_name(x, shown)} (dB)", Y_LABELS[y]


def _draw_thresholds(
    ax: Axes | None, content: Content, request: Request, look: Look
) -> tuple[Axes, str, str]:
    axis, against = (request.x, None) if request.x in AXES else (content.axis, request.x)
    key = thresholds.chosen_key(content.thresholds, against)
    own, published, known = _choose(content, request, key or "curve", axis)
    found = [each for name in own for each in content.thresholds if each.curve == name]
    series = thresholds.lines_of(found, content.info, key)
    drawn = [line.name for line in series] if key else own
    styles = Styles(request.styles, [*drawn, *published], known)
    ax = ax or new_axes(request.preset, interactive=True)
    thresholds.draw(ax, series, content.labels, key, axis, styles, look)
    _draw_published(ax, published, styles, look)
    goals = {each.goal for each in found}
    goal = goals.pop() if len(goals) == 1 else "the target"
    name = _snr_name(axis, [content.points[curve][0] for curve in own])
    return ax, key or "", f"{name} for {goal} (dB)"


def _snr_name(axis: str, points: Sequence[Point]) -> str:
    """With several receive antennas there are two SNRs, and the label says which."""
    if axis == "ebn0_db":
        return f"{MATH_MARK}$E_b/N_0$"
    if all(point.rx == 1 for point in points):
        return "SNR"
    return "SNR per receive antenna" if axis == "rx_snr_db" else "SNR = P/(Nᵣσ²)"


def _choose(
    content: Content, request: Request, x: str, axis: str = "snr_db"
) -> tuple[list[str], dict[str, Published], list[str]]:
    """The curves to draw, our own and the published ones, and the names of all that there are."""
    published = read_all(request.published, x, request.y, content.points, axis)
    known = [*content.points, *published]
    chosen = selected(request.curves, known)
    # To choose among one's own curves does not drop a file that was asked for.
    published = {name: published[name] for name in chosen if name in published} or published
    return [name for name in chosen if name in content.points], published, known


def _draw_published(ax: Axes, published: dict[str, Published], styles: Styles, look: Look) -> None:
    """Thin lines with filled markers, so that nobody takes them for simulated curves."""
    for index, (name, curve) in enumerate(published.items(), lines.curves_in(ax)):
        style = styles.line(index, name, gid="published", linewidth=look.line * 0.6)
        style |= {"markerfacecolor": style["color"], "markersize": look.marker * 0.7}
        style["markevery"] = 1 + len(curve.x) // 30  # a traced curve has hundreds of points
        lines.draw_line(ax, styles.label(name, texts.Plain(name)), curve.x, curve.y, style, look)


def _set_label(artist: Any, chosen: str | None, usual: str) -> Any:
    label = usual if chosen is None else str(chosen)
    # Harmless text leaves the artist as it is, so that the user's next label may be mathtext.
    if set(label) & set("$\\_%{}&#^~<>|") or not label.isprintable() or texts.asks_for_math(label):
        texts.set_text(artist, label)
    else:
        artist.set_text(label)
    return artist
