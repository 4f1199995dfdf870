"""The results of a campaign."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from linksim.results import display, export, plotting
from linksim.results.axes import AXES, point_snr_db
from linksim.results.limit_lines import chosen_limits
from linksim.results.points import CurveInfo, Limit, Point
from linksim.results.thresholds import Gain, Threshold, threshold_of, throughput_threshold_of
from linksim.support.decibels import matching_snr
from linksim.support.errors import InputError, LinkWarning, one_of, real_number, unknown
from linksim.support.garbage import collector_paused

if TYPE_CHECKING:
    from matplotlib.axes import Axes

QUANTITIES = (*plotting.Y_LABELS, "threshold")
# A choice for each curve: by its name, in the order of the curves, or one for all.
ForCurves = Mapping[str, Any] | Sequence[Any] | None
Range = tuple[float | None, float | None] | None


class Results:
    """The points of a campaign, as `run`, `load` and `merge` return them.

    `results["name"]` is the list of a curve's points, by rising SNR.

    Attributes:
        points: Every `Point`, curve by curve.
        curves: The curves' names, in the campaign's order.
        axis: "snr_db", "rx_snr_db" or "ebn0_db": how the campaign states its SNRs.
        labels: Each curve's text in a legend, by its name.

    >>> import linksim
    >>> link = linksim.Link(modulation="bpsk", code={"kind": "none", "n": 8})
    >>> results = linksim.run({"uncoded": link}, snr_db=[2, 6], workers=0, progress=False)
    >>> [point.frame_errors for point in results["uncoded"]]
    [100, 100]
    >>> round(results.snr_at("uncoded", fer=0.1))
    3
    """

    def __init__(
        self,
        points: Iterable[Point],
        limits: Iterable[Limit] = (),
        failed: Mapping[tuple[str, float], Mapping[int, np.ndarray]] | None = None,
        axis: str = "snr_db",
        info: Mapping[str, CurveInfo] | None = None,
    ) -> None:
        self.points, self.axis = list(points), axis
        self.curves = list(dict.fromkeys(point.curve for point in self.points))
        self._limits, self._failed = list(dict.fromkeys(limits)), failed or {}
        self._info = {name: (info or {}).get(name, CurveInfo()) for name in self.curves}
        self.labels = {name: each.label or name for name, each in self._info.items()}

    def __getitem__(self, curve: str) -> list[Point]:
        if curve not in self.curves:
            raise unknown("curve", curve, self.curves)
        return [point for point in self.points if point.curve == curve]

    def __iter__(self) -> Any:
        return iter(self.curves)

    def __repr__(self) -> str:
        tables = [display.text_rows(*table) for table in self._tables()]
        return "\n\n".join(tables + display.floor_caveat(self.points))

    def _repr_html_(self) -> str:
        tables = [display.html_rows(*table) for table in self._tables()]
        return "".join([*tables, *map(display.html_note, display.floor_caveat(self.points))])

    def _tables(self) -> list[tuple[list[str], list[list[str]]]]:
        """A searched curve shows its thresholds, and any other its points."""
        points = [point for point in self.points if not self._info[point.curve].searched]
        tables: list[Any] = [(display.POINT_FORMATS, points)] * bool(points or not self.thresholds)
        tables += [(display.THRESHOLD_FORMATS, self.thresholds)] * bool(self.thresholds)
        return [display.headings_and_rows(formats, records) for formats, records in tables]

    @cached_property
    def thresholds(self) -> list[Threshold]:
        """A `Threshold` for each `target_fer` and `target_throughput` of each curve."""
        return [each for name in self.curves for each in self._thresholds_of(name)]

    def _thresholds_of(self, curve: str) -> list[Threshold]:
        points, info = self[curve], self._info[curve]
        shares = [throughput_threshold_of(points, each, info) for each in info.target_throughputs]
        return [threshold_of(points, fer, info) for fer in info.target_fers] + shares

    def threshold(
        self, curve: str, fer: float | None = None, *, throughput: float | None = None
    ) -> Threshold:
        """Where a curve last falls through `fer`, with a 95% interval, or why that is not known.

        `throughput`, such as 0.7, asks instead where it reaches that share of its greatest
        throughput. Both may be left out if the curve was run with one target.
        """
        points, info = self[curve], self._info[curve]
        if fer is not None and throughput is not None:
            raise InputError("give fer or throughput, not both")
        if fer is not None:
            return threshold_of(points, real_number("fer", fer, 1e-300, 1), info)
        if throughput is not None:
            share = real_number("throughput, as a share of the greatest,", throughput, 0.01, 0.999)
            return throughput_threshold_of(points, share, info)
        if len(info.goals) != 1:
            raise InputError(
                f"say at which FER to read curve {curve!r}, as in fer=0.01, or give throughput=0.7"
            )
        return self._thresholds_of(curve)[0]

    def gain(
        self,
        curve: str,
        over: str,
        fer: float | None = None,
        x: str = "snr_db",
        *,
        throughput: float | None = None,
    ) -> Gain:
        """How many dB less `curve` needs than `over` to reach a target, with a 95% interval.

        The target is as for `threshold`. `x` is "snr_db", "rx_snr_db" or "ebn0_db". They differ
        if the receive antennas or the rates do.
        """
        own, x = self.threshold(curve, fer, throughput=throughput), one_of("axis", x, AXES)
        other = self.threshold(over, own.target_fer, throughput=own.target_throughput)
        return Gain.between(own, other, x)

    def snr_at(
        self,
        curve: str,
        fer: float | None = None,
        x: str = "snr_db",
        *,
        throughput: float | None = None,
    ) -> float | None:
        """The value of `threshold` alone, in dB; `x` is "snr_db", "rx_snr_db" or "ebn0_db".

        Between given SNRs it is interpolated on the log scale. If it cannot be given, the result
        is None and a `LinkWarning` says why.
        """
        found = self.threshold(curve, fer, throughput=throughput)
        value, _, _ = found.on(x)
        if value is None:
            message = f"curve {curve!r} has no SNR for {found.goal}: {found.note}"
            warnings.warn(message, LinkWarning, stacklevel=2)
        return value

    def failed_frames(
        self,
        curve: str,
        snr_db: float | None = None,
        seed: int | None = None,
        *,
        rx_snr_db: float | None = None,
    ) -> np.ndarray:
        """The indices of a point's frames in error, for `replay`. A merged point needs `seed`."""
        snr_db = point_snr_db(snr_db, rx_snr_db, self[curve][0].rx)
        nearest = matching_snr((point.snr_db for point in self[curve]), snr_db)
        if nearest is None or not (by_seed := self._failed.get((curve, nearest))):
            known = ", ".join(f"{point.snr_db:g}" for point in self[curve])
            raise InputError(
                f"curve {curve!r} has no stored point at {snr_db:g} dB; its SNRs: {known}"
            )
        if seed is None and len(by_seed) == 1:
            (seed,) = by_seed
        if seed is None or seed not in by_seed:
            raise InputError(f"choose a seed; this point has frames of {sorted(by_seed)}")
        return by_seed[seed]

    @collector_paused()
    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        y: str = "fer",
        x: str | None = None,
        preset: str = "default",
        limit: bool | str | Sequence[str] = True,
        fer: float | None = None,
        curves: str | Iterable[str] | None = None,
        labels: ForCurves = None,
        colors: ForCurves = None,
        markers: ForCurves = None,
        linestyles: ForCurves = None,
        published: Any = None,
        xlim: Range = None,
        ylim: Range = None,
        legend: str | bool | tuple[float, float] | None = None,
        title: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        error_bars: bool = True,
        upper_bounds: bool | None = None,
        throughput: float | None = None,
    ) -> "Axes":
        """Draw the curves on `ax`, or in a new figure, and return the axes.

        `y` is "fer", "ber", "ser", "throughput", "mse" or "undetected", and `x` "snr_db",
        "rx_snr_db" or "ebn0_db", by default `axis`. The preset "column" fits one column of a paper
        (3.5 in). `limit` adds the outage limit to a FER plot; it may also be "gaussian" (the same),
        "constellation", "normal", or a list of these.

        `y="threshold"` draws the SNR at which each curve reaches its target, or else `fer` or
        `throughput`, against the swept key `x`. By default that is the key with the most numbers.

        Args:
            curves: The names of the curves to draw, in this order; `*` stands for any text.
            labels: Texts for the legend: a dict by name, or a list with one for each curve. A
                text is shown as typed, unless it starts with "math:" to ask for mathtext.
            colors: Matplotlib's colours, given in the same way or as one for all curves.
            markers: Matplotlib's markers, likewise.
            linestyles: Matplotlib's line styles, likewise.
            published: A CSV file with curves to overlay, a list of files, or a dict by label.
            xlim: The low and the high end of the x axis; None leaves an end to the data.
            ylim: The same for the y axis.
            legend: "auto" keeps it off the data. Also "below", "beside", "none", or one of
                Matplotlib's places, such as "lower left".
            title: A text above the axes.
            xlabel: A text in place of the usual one.
            ylabel: The same for the y axis.
            error_bars: Whether to show the 95% intervals.
            upper_bounds: Whether a point without errors gets a triangle at its FER's upper bound.
                By default it does if that lies clearly below the curve so far.

        >>> import linksim
        >>> from matplotlib.figure import Figure
        >>> link = linksim.Link(modulation="bpsk", code={"kind": "none", "n": 8})
        >>> results = linksim.run(link, snr_db=[0, 2], workers=0, progress=False)
        >>> ax = results.plot(Figure().add_subplot(), labels=["BPSK"], limit=False)
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['BPSK']
        """
        from linksim.results.plotting.drawing import Content, Request, draw

        y = one_of("quantity", y, QUANTITIES)
        found = self.thresholds if y == "threshold" else []
        y = "undetected_rate" if y == "undetected" else y
        if fer is not None or throughput is not None:
            if y != "threshold":
                raise InputError('fer or throughput says where to read y="threshold"')
            found = [self.threshold(name, fer, throughput=throughput) for name in self]
        points = {name: self[name] for name in self}
        limits = chosen_limits(limit if y == "fer" else False, self._limits, points, self._info)
        content = Content(points, self.labels, self._info, limits, found, self.axis)
        styles = {"labels": labels, "colors": colors, "markers": markers, "linestyles": linestyles}
        request = Request(
            y, x, preset, curves, styles, published, xlim, ylim, legend, title, xlabel, ylabel,
            error_bars, upper_bounds,
        )  # fmt: skip
        return draw(ax, content, request)

    @collector_paused()
    def save_figure(self, *paths: str | os.PathLike[str], **options: Any) -> None:
        """Write the figure of `plot(**options)` to .png, .pdf, .svg, .eps or .tex (pgfplots)."""
        from linksim.results.plotting import figure

        figure.check_names(paths)
        ax = figure.new_axes(options.get("preset", "default"), interactive=False)
        figure.save(self.plot(ax, **options), paths)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each point. A name that a spreadsheet would run gets a leading "'"."""
        export.write_csv(path, self._point_table())

    def thresholds_to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each of `thresholds`, as in thresholds.csv."""
        export.write_csv(path, export.threshold_table(self.thresholds))

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each point."""
        return export.dataframe(self._point_table())

    def to_mat(self, path: str | os.PathLike[str]) -> None:
        """Write a MATLAB file with a column vector, or a cell array of text, for each column."""
        export.write_mat(path, self._point_table())

    def _point_table(self) -> export.Table:
        swept = {name: info.swept for name, info in self._info.items()}
        return export.point_table(self.points, swept)


def overlay(by_source: Mapping[str, Results]) -> Results:
    """Several results as one; a curve name that occurs twice gets its source in front."""
    names = [name for results in by_source.values() for name in results.curves]
    points, info = [], {}
    for source, results in by_source.items():
        for name in results.curves:
            prefix = f"{source}: " if names.count(name) > 1 else ""
            points += [replace(point, curve=prefix + name) for point in results[name]]
            info[prefix + name] = results._info[name].renamed(prefix=prefix)
    limits = (limit for results in by_source.values() for limit in results._limits)
    axes = {results.axis for results in by_source.values()}
    return Results(points, limits, axis=axes.pop() if len(axes) == 1 else "snr_db", info=info)
