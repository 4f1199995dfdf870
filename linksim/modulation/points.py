"""A user's own constellation: a list of points, typed or read from a file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from linksim.files.array_file import read_array
from linksim.files.matrices import as_complex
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
    source: str | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        settle(self, points=_checked_points(self.points))

    def __repr__(self) -> str:
        return f"Points({list(self.points)})" if len(self.points) <= 8 else f"<{self.name}>"

    @property
    def name(self) -> str:
        return self.source or f"a constellation of {len(self.points)} points"

    @property
    def description(self) -> str:
        """What was read, in one line."""
        power = np.mean(np.abs(self.points) ** 2)
        return f"{len(self.points)} points of mean power {power:.4g}, scaled to power 1"


def read_points(path: str | Path, variable: str | None = None) -> Points:
    """Your own points from a CSV, .npy or .mat file, in the order of their labels.

    The file holds one row or one column of complex numbers, or two real columns: I and Q.
    `variable` names the array in a .mat file.
    """
    array = read_array(path, variable)
    with located(str(path)):
        points = Points(_as_one_list(array))
    settle(points, source=f"the constellation in {Path(path).name}")
    return points


def _as_one_list(array: np.ndarray) -> np.ndarray:
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        return array.ravel()
    if array.ndim == 2 and array.shape[1] == 2 and not array.imag.any():
        first = array[:, 0].real
        if len(first) > 2 and any(np.array_equal(first, np.arange(len(first)) + i) for i in (0, 1)):
            raise InputError("the first column may be labels or I; write only the complex points")
        return first + 1j * array[:, 1].real
    raise InputError(
        "expected one row or column of complex points, or the two real columns I and Q, "
        f"not an array of shape {array.shape}"
    )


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
