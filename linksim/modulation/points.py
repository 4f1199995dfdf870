"""A user's own constellation: a list of points, typed or read from a file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from linksim.files.matrices import as_complex
from linksim.files.point_file import read_point_list
from linksim.support.errors import InputError, located
from linksim.support.options import settle

_MAX_BITS = 12
# Two points that are closer than this, at unit power, are one point in single precision.
_DECIMALS = 6


@dataclass(frozen=True, repr=False)
class Points:
    """Your own 2^m complex `points`, in the order of their labels; a link scales them to power 1.

    >>> Points([1, 1j, "-1j", -1]).name
    'a constellation of 4 points'
    """

    points: Any
    # Where the points came from is not a part of a link's identity.
    name: str = field(init=False, compare=False)
    description: str = field(init=False, compare=False)

    def __post_init__(self) -> None:
        points = _checked_points(self.points)
        count, power = len(points), np.mean(np.abs(points) ** 2)
        settle(
            self,
            points=points,
            name=f"a constellation of {count} points",
            description=f"{count} points of mean power {power:.4g}, scaled to power 1",
        )

    def __repr__(self) -> str:
        return f"Points({list(self.points)})" if len(self.points) <= 8 else f"<{self.name}>"


def read_points(
    path: str | Path, variable: str | None = None, separator: str | None = None
) -> Points:
    """Your own points from a text, NumPy, MATLAB or HDF5 file, in the order of their labels.

    The file holds a list of complex numbers, or their parts I and Q, perhaps with a column of
    labels. `variable` chooses among several arrays, and `separator` parts the cells of a text.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "mine.csv").write_text("bits,I,Q\\n1,0,0\\n0,2,0\\n")
    ...     read_points(Path(folder, "mine.csv"))
    Points([(2+0j), 0j])
    """
    loaded = read_point_list(path, variable, separator)
    with located(loaded.place(path)):
        points = Points(loaded.values)
    name = f"the constellation in {Path(path).name}"
    settle(points, name=name, description=loaded.description(path, points.description))
    return points


def _checked_points(given: Any) -> tuple[complex, ...]:
    if not isinstance(given, list | tuple):
        array = np.asarray(given)
        if array.ndim != 1:
            found = f"shape {array.shape}" if array.ndim else repr(given)
            raise InputError(f"points must be a flat list of complex numbers, not {found}")
        given = array.tolist()
    count = len(given)
    if count < 2 or count & count - 1 or count > 2**_MAX_BITS:
        raise InputError(f"a constellation has 2, 4, 8, … or {2**_MAX_BITS} points, not {count}")
    points = np.array([as_complex(each, f"the point of label {i}") for i, each in enumerate(given)])
    if not np.isfinite(points).all():
        raise InputError(f"the point of label {np.isfinite(points).argmin()} is not finite")
    first_label: dict[complex, int] = {}
    for label, point in enumerate(unit_power(points).round(_DECIMALS).tolist()):
        if first_label.setdefault(point, label) != label:
            raise InputError(f"the labels {first_label[point]} and {label} have the same point")
    return tuple((points + 0).tolist())  # adding 0 turns −0.0 into 0.0


def unit_power(points: Any) -> np.ndarray:
    """`points`, scaled to a mean power of 1 unless all are zero."""
    values = np.asarray(points, complex)
    if not values.any():
        return values
    values = values / np.abs(values).max()
    return values / np.sqrt(np.mean(np.abs(values) ** 2))
