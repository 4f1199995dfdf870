"""Rows of results as CSV, MATLAB and pandas tables."""

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from linksim.files.atomic import write_atomically
from linksim.support.errors import InputError

Row = Mapping[str, Any]


def write_csv(path: str | os.PathLike[str], columns: Sequence[str], rows: Iterable[Row]) -> None:
    """An unknown value is an empty cell, and the numbers of a tuple are parted by spaces."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(row.get(name)) for name in columns] for row in rows)
    write_atomically(path, text.getvalue().encode())


def write_mat(path: str | os.PathLike[str], columns: Mapping[str, Any], rows: list[Row]) -> None:
    """`columns` gives each name's type. An unknown value is NaN, and a tuple is a matrix row."""
    from scipy.io import savemat

    arrays = {name: _mat_column([row[name] for row in rows], kind) for name, kind in columns.items()}
    contents = io.BytesIO()
    savemat(contents, arrays, oned_as="column")
    write_atomically(path, contents.getvalue())


def dataframe(columns: Sequence[str], rows: Iterable[Row]) -> Any:
    """A pandas DataFrame, in which an unknown value is NaN."""
    try:
        import pandas
    except ImportError:
        raise InputError("to_dataframe needs pandas: pip install pandas") from None
    cells = [[math.nan if row[name] is None else row[name] for name in columns] for row in rows]
    return pandas.DataFrame(cells, columns=list(columns))


def _csv_cell(value: Any) -> Any:
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value  # a spreadsheet would run it as a formula
    return value


def _mat_column(values: list[Any], kind: Any) -> np.ndarray:
    if kind is str:
        return np.array(values, dtype=object)
    rows = [np.atleast_1d(np.array(value, float)) for value in values]
    matrix = np.full((len(rows), max(map(len, rows), default=1)), np.nan)
    for target, row in zip(matrix, rows, strict=True):
        target[: row.size] = row
    return matrix
