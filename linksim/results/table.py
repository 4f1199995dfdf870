"""The results of a campaign."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from linksim.results import display, export, plotting
from linksim.results.points import CurveInfo, Limit, Point
from linksim.support.decibels import matching_snr
from linksim.support.errors import InputError, one_of, real_number, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Results:
    """The points of a campaign, as `run`, `load` and `merge` return them.

    `results["name"]` is the list of a curve's points, by rising SNR.

    Attributes:
        points: Every `Point`, curve by curve.
        curves: The curves' names, in the campaign's order.
        axis: "ebn0_db" if the campaign gave all its points so, else "snr_db".
        labels: Each curve's text in a legend, by its name.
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
        return display.text_table(display.POINT_FORMATS, self.points)

    def _repr_html_(self) -> str:
        return display.html_table(display.POINT_FORMATS, self.points)

    def snr_at(self, curve: str, fer: float, x: str = "snr_db") -> float | None:
        """Where a curve last falls through `fer`, in dB, interpolated on the log scale.

        `x` is "snr_db" or "ebn0_db". None if no two points with errors enclose the target.
        """
        fer, x = real_number("fer", fer, 1e-300, 1), one_of("axis", x, plotting.X_LABELS)
        seen = [point for point in self[curve] if point.fer > 0]
        for before, after in reversed(list(itertools.pairwise(seen))):
            if before.fer >= fer >= after.fer and before.fer > after.fer:
                part = math.log(before.fer / fer) / math.log(before.fer / after.fer)
                return getattr(before, x) + part * (getattr(after, x) - getattr(before, x))
        return None

    def failed_frames(self, curve: str, snr_db: float, seed: int | None = None) -> np.ndarray:
        """The indices of a point's frames in error, for `replay`. A merged point needs `seed`."""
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

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        y: str = "fer",
        x: str | None = None,
        preset: str = "default",
        limit: bool = True,
    ) -> "Axes":
        """Draw the curves on `ax`, or in a new figure, and return the axes.

        `y` is "fer" or "ber", and `x` "snr_db" or "ebn0_db", by default `axis`. The preset "column"
        fits one column of a paper (3.5 in). `limit` adds the outage limit to a FER plot.
        """
        ax = ax or plotting.new_axes(preset, interactive=True)
        curves = {name: self[name] for name in self.curves}
        limits = self._limits if limit else []
        plotting.draw(ax, curves, self.labels, limits, y, x or self.axis, preset)
        return ax

    def save_figure(self, *paths: str | os.PathLike[str], **options: Any) -> None:
        """Write the figure that `plot(**options)` draws to .png, .pdf or .svg files."""
        ax = plotting.new_axes(options.get("preset", "default"), interactive=False)
        plotting.save(self.plot(ax, **options), paths)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each point. A name that a spreadsheet would run gets a leading "'"."""
        export.write_csv(path, export.point_table(self.points))

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each point."""
        return export.dataframe(export.point_table(self.points))

    def to_mat(self, path: str | os.PathLike[str]) -> None:
        """Write a MATLAB file with a column vector, or a cell array of text, for each column."""
        export.write_mat(path, export.point_table(self.points))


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
