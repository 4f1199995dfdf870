"""Puts a figure together from results and the user's choices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from linksim.results.plotting import X_LABELS, Y_LABELS, curves, limits, marks, texts, thresholds
from linksim.results.plotting.choices import Styles, axis_range, selected
from linksim.results.plotting.entries import legend_options
from linksim.results.plotting.figure import LOCK, new_axes
from linksim.results.plotting.legend import add_legend, checked_place
from linksim.results.plotting.look import Look, look_of, style_axes
from linksim.results.plotting.published import Published, read_all
from linksim.results.plotting.restyling import keep_look
from linksim.results.points import MATH_MARK, CurveInfo, Limit, Point
from linksim.results.thresholds import Threshold
from linksim.support.errors import one_of


class Content(NamedTuple):
    """What there is to draw, by the names of the curves."""

    points: Mapping[str, Sequence[Point]]
    labels: Mapping[str, str]
    info: Mapping[str, CurveInfo]
    limits: Sequence[Limit]
    thresholds: Sequence[Threshold]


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


def draw(ax: Axes | None, content: Content, request: Request) -> Axes:
    """Draw beside whatever `ax` already holds, or in a new figure of pyplot's."""
    look, place = look_of(request.preset), checked_place(request.legend)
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
        keep_look(ax, look)
        shown = [
            _set_label(ax.xaxis.label, request.xlabel, xlabel),
            _set_label(ax.yaxis.label, request.ylabel, ylabel),
        ]
        if request.title is not None:
            shown.append(_set_label(ax.set_title(""), request.title, ""))
        if request.y == "threshold":
            shown += ax.get_xticklabels()
        absent = texts.find_glyphs(shown)
        texts.warn_of_glyphs(absent | add_legend(ax, place, legend_options(ax, look)))
    return ax


def _draw_curves(
    ax: Axes | None, content: Content, request: Request, look: Look
) -> tuple[Axes, str, str]:
    y, x = request.y, one_of("axis", request.x, X_LABELS)
    own, published, known = _choose(content, request, x)
    styles = Styles.of(request.styles, [*own, *published], known)
    ax = ax or new_axes(request.preset, interactive=True)
    ax.set_yscale("linear" if y == "throughput" else "log")
    ax.set_autoscale_on(True)
    colours = {}
    for index, name in enumerate(own, marks.curves_in(ax)):
        style, label = styles.line(index, name), styles.label(name, content.labels[name])
        points = content.points[name]
        if content.info[name].target_fers and request.xlim is None:
            points = curves.without_far_floor(points)
        curves.draw_curve(ax, label, points, y, x, style, look)
        colours[name] = style["color"]
    _draw_published(ax, published, styles, look)
    curves.fit_view(ax, y)
    if y == "fer":
        of_limit = {}
        for limit, names in limits.owners(content.limits, content.points, content.info).items():
            drawn = [colours[name] for name in own if name in names]
            if drawn or not names:
                of_limit[limit] = drawn[0] if drawn else None
        limits.draw_limits(ax, of_limit, x, look)
    return ax, MATH_MARK + X_LABELS[x], Y_LABELS[y]


def _draw_thresholds(
    ax: Axes | None, content: Content, request: Request, look: Look
) -> tuple[Axes, str, str]:
    key = thresholds.chosen_key(content.thresholds, request.x)
    own, published, known = _choose(content, request, key or "curve")
    found = [each for name in own for each in content.thresholds if each.curve == name]
    lines = thresholds.lines_of(found, content.info, key)
    drawn = [line.name for line in lines] if key else own
    styles = Styles.of(request.styles, [*drawn, *published], known)
    ax = ax or new_axes(request.preset, interactive=True)
    thresholds.draw(ax, lines, content.labels, key, styles, look)
    _draw_published(ax, published, styles, look)
    targets = {each.target_fer for each in found}
    goal = f"FER {targets.pop():g}" if len(targets) == 1 else "the target FER"
    return ax, key or "", f"SNR for {goal} (dB)"


def _choose(
    content: Content, request: Request, x: str
) -> tuple[list[str], dict[str, Published], list[str]]:
    """The curves to draw, our own and the published ones, and the names of all that there are."""
    published = read_all(request.published, x, request.y, taken=content.points)
    known = [*content.points, *published]
    chosen = selected(request.curves, known)
    # To choose among one's own curves does not drop a file that was asked for.
    published = {name: published[name] for name in chosen if name in published} or published
    return [name for name in chosen if name in content.points], published, known


def _draw_published(ax: Axes, published: dict[str, Published], styles: Styles, look: Look) -> None:
    """Thin lines with filled markers, so that nobody takes them for simulated curves."""
    for index, (name, curve) in enumerate(published.items(), marks.curves_in(ax)):
        style = styles.line(index, name, gid="published", linewidth=look.line * 0.6)
        style |= {"markerfacecolor": style["color"], "markersize": look.marker * 0.7}
        style["markevery"] = 1 + len(curve.x) // 30  # a traced curve has hundreds of points
        marks.draw_line(ax, styles.label(name, name), curve.x, curve.y, style, look)


def _set_label(artist: Any, chosen: str | None, usual: str) -> Any:
    label = usual if chosen is None else str(chosen)
    # Harmless text leaves the artist as it is, so that the user's next label may be mathtext.
    if set(label) & set("$\\_%{}&#^~<>|") or label.startswith(MATH_MARK):
        texts.set_text(artist, label)
    else:
        artist.set_text(label)
    return artist
