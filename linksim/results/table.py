"""The results of a campaign, and their conversions."""

import csv
import html
import io
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from linksim.results import plotting
from linksim.files.atomic import write_atomically
from linksim.support.decibels import matching_snr
from linksim.support.errors import InputError, one_of, real_number, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Point:
    """One curve at one SNR: a row of results.csv.

    `fer_low` and `fer_high` bound a 95% interval. Under importance sampling `fer`, its interval
    and `ber` are weighted estimates, while the counts and `mean_iterations` describe the frames
    that were simulated. `rate` is in data bits per channel use, and `seconds` is worker time.
    """

    curve: str
    snr_db: float
    ebn0_db: float
    rate: float
    frames: int
    frame_errors: int
    bit_errors: int
    fer: float
    fer_low: float
    fer_high: float
    ber: float
    mean_iterations: float
    seconds: float
    stop_reason: str
    sampling: str
    pilot_frames: int


@dataclass(frozen=True)
class Limit:
    """An outage curve. For a channel that does not fade, `fer` is empty and there is one SNR."""

    rate: float
    rx: int
    snr_db: tuple[float, ...]
    fer: tuple[float, ...]


_COLUMNS = tuple(field.name for field in fields(Point))
_SHOWN = {
    "curve": "{}", "snr_db": "{:g}", "ebn0_db": "{:.2f}", "frames": "{}", "frame_errors": "{}",
    "fer": "{:.2e}", "fer_low": "{:.2e}", "fer_high": "{:.2e}", "ber": "{:.2e}",
    "stop_reason": "{}",
}  # fmt: skip


class Results:
    """The points of a campaign, as `run`, `load` and `merge` return them.

    `results["name"]` is the list of a curve's points, by rising SNR.

    Attributes:
        points: Every `Point`, curve by curve.
        curves: The curves' names, in the campaign's order.
        axis: "ebn0_db" if the campaign gave all its points so, else "snr_db".
    """

    def __init__(
        self,
        points: Iterable[Point],
        limits: Iterable[Limit] = (),
        failed: Mapping[tuple[str, float], Mapping[int, np.ndarray]] | None = None,
        axis: str = "snr_db",
    ) -> None:
        self.points, self.axis = list(points), axis
        self.curves = list(dict.fromkeys(point.curve for point in self.points))
        self._limits, self._failed = list(dict.fromkeys(limits)), failed or {}

    def __getitem__(self, curve: str) -> list[Point]:
        if curve not in self.curves:
            raise unknown("curve", curve, self.curves)
        return [point for point in self.points if point.curve == curve]

    def __iter__(self) -> Any:
        return iter(self.curves)

    def __repr__(self) -> str:
        rows = [list(_SHOWN), *self._cells()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{name}</th>" for name in _SHOWN)
        rows = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in self._cells())
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        # The class keeps MathJax away from a "$" in a name.
        return f'<table class="tex2jax_ignore mathjax_ignore"><tr>{head}</tr>{body}</table>'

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
        plotting.draw(ax, curves, self._limits if limit else [], y, x or self.axis, preset)
        return ax

    def save_figure(self, *paths: str | os.PathLike[str], **options: Any) -> None:
        """Write the figure that `plot(**options)` draws to .png, .pdf or .svg files."""
        ax = plotting.new_axes(options.get("preset", "default"), interactive=False)
        plotting.save(self.plot(ax, **options), paths)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each point. A name that a spreadsheet would run gets a leading "'"."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(_COLUMNS)
        for point in self.points:
            guard = "'" if point.curve.lstrip().startswith(("=", "+", "-", "@")) else ""
            writer.writerow([guard + point.curve, *astuple(point)[1:]])
        write_atomically(path, text.getvalue().encode())

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each point."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_dataframe needs pandas: pip install pandas") from None
        return pandas.DataFrame(map(astuple, self.points), columns=_COLUMNS)

    def to_mat(self, path: str | os.PathLike[str]) -> None:
        """Write a MATLAB file with a column vector, or a cell array of text, for each column."""
        from scipy.io import savemat

        columns = {
            field.name: np.array(
                [getattr(point, field.name) for point in self.points],
                dtype=object if field.type is str else float,
            )
            for field in fields(Point)
        }
        contents = io.BytesIO()
        savemat(contents, columns, oned_as="column")
        write_atomically(path, contents.getvalue())

    def _cells(self) -> list[list[str]]:
        return [
            [form.format(getattr(point, name)) for name, form in _SHOWN.items()]
            for point in self.points
        ]


def overlay(labelled: Mapping[str, Results]) -> Results:
    """Several results as one; a curve name that occurs twice gets its label in front."""
    names = [name for results in labelled.values() for name in results.curves]
    points = [
        Point(f"{label}: {point.curve}", *astuple(point)[1:])
        if names.count(point.curve) > 1
        else point
        for label, results in labelled.items()
        for point in results.points
    ]
    limits = (limit for results in labelled.values() for limit in results._limits)
    axes = {results.axis for results in labelled.values()}
    return Results(points, limits, axis=axes.pop() if len(axes) == 1 else "snr_db")
