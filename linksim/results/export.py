"""Rows of results as CSV, MATLAB and pandas tables."""

import csv
import io
import math
import os
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from linksim.files.atomic import write_atomically
from linksim.results.points import Point
from linksim.results.thresholds import Threshold
from linksim.support.errors import InputError

THRESHOLD_COLUMNS = ("curve", "target_fer", "snr_db", "snr_low", "snr_high")
_TEXT_COLUMNS = {field.name for field in fields(Point) if field.type is str}


class Table(NamedTuple):
    """Rows of numbers and text under their column names; None is an unknown value."""

    columns: list[str]
    rows: list[list[Any]]


def point_table(points: Sequence[Point]) -> Table:
    """A row for each point. `fer_after` becomes a column for each transmission."""
    plain = [field.name for field in fields(Point) if field.name != "fer_after"]
    most = max((len(point.fer_after) for point in points), default=0)
    rows = [
        [getattr(point, name) for name in plain] + [*point.fer_after, *[None] * most][:most]
        for point in points
    ]
    return Table(plain + [f"fer_after_{number}" for number in range(1, most + 1)], rows)


def threshold_table(thresholds: Sequence[Threshold]) -> Table:
    """A row for each curve and target, with a column for each swept key."""
    keys = list(dict.fromkeys(key for each in thresholds for key in each.swept))
    columns = [*THRESHOLD_COLUMNS, *keys, "ebn0_db", "floor_bound", "note"]
    rows = (vars(each) | each.swept for each in thresholds)
    return Table(columns, [[row.get(name) for name in columns] for row in rows])


def write_csv(path: str | os.PathLike[str], table: Table) -> None:
    """An unknown value is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_csv_cell, row) for row in [table.columns, *table.rows])
    write_atomically(path, text.getvalue().encode())


def write_mat(path: str | os.PathLike[str], table: Table) -> None:
    """An unknown value is NaN."""
    from scipy.io import savemat

    arrays = {
        name: np.array([row[at] for row in table.rows], object if name in _TEXT_COLUMNS else float)
        for at, name in enumerate(table.columns)
    }
    contents = io.BytesIO()
    savemat(contents, arrays, oned_as="column")
    write_atomically(path, contents.getvalue())


def dataframe(table: Table) -> Any:
    """A pandas DataFrame, in which an unknown value is NaN."""
    try:
        import pandas
    except ImportError:
        raise InputError("to_dataframe needs pandas: pip install pandas") from None
    cells = [[math.nan if cell is None else cell for cell in row] for row in table.rows]
    return pandas.DataFrame(cells, columns=table.columns)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value  # a spreadsheet would run it as a formula
    return value
