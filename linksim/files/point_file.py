"""The points of a constellation from a file of any format, in the order of their labels."""

import re

import numpy as np

from linksim.files import column_names
from linksim.files.array_file import FilePath, load_or_text
from linksim.files.loaded import LoadedArray
from linksim.files.stored import StoredArray, joined, printable
from linksim.files.text_array import cell_number
from linksim.files.text_rows import Row
from linksim.files.text_table import Table, TextOptions, read_table
from linksim.support.errors import InputError, located

_MAX_ENTRIES = 1 << 16
_MAX_TEXT_BYTES = 1 << 20
_BITS = {"bit", "bits", "binary"}
_LABELS = {"label", "labels", "symbol", "decimal", "value", *_BITS}
_ADVICE = 'write complex numbers in one column, or head the columns "I,Q" or "label,I,Q"'


def read_point_list(
    path: FilePath, variable: str | None = None, separator: str | None = None
) -> LoadedArray:
    """Complex `values` of shape (points,), whose index is the label.

    The file holds a list of complex numbers, or their parts I and Q as two columns or two rows.
    A column of labels, in decimal or in binary, may give the order.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "points.csv")
    ...     _ = path.write_text("bits,I,Q\\n00,1,0\\n01,0,1\\n11,-1,0\\n10,0,-1\\n")
    ...     read_point_list(path).values.tolist()
    [(1+0j), 1j, -1j, (-1+0j)]
    """
    options = TextOptions(separator, header=False, index=False, drop_empty_columns=True)
    loaded = load_or_text(path, variable, _check_size, _MAX_TEXT_BYTES)
    if isinstance(loaded, str):
        table = read_table(str(path), loaded, options)
        return LoadedArray(_from_table(str(path), table), notes=table.notes)
    dense = loaded.values if isinstance(loaded.values, np.ndarray) else loaded.values.toarray()
    with located(loaded.place(path)):
        loaded.values = _unnamed(dense.astype(complex), loaded.notes)
    return loaded


def _check_size(array: StoredArray, matlab: bool) -> None:
    if not 0 < array.size <= _MAX_ENTRIES:
        raise InputError(f"an array of shape {array.shape} is not a list of points")


def _from_table(path: str, table: Table) -> np.ndarray:
    _drop_numbered_header(table)
    header = table.header or _remark_with_names(table)
    names = header.cells if header else [""] * len(table.rows[0].cells)
    column = _label_column(table.rows, names)
    others = [i for i in range(len(names)) if i != column]
    values = np.array(
        [[cell_number(row.cells[i], path, row.line) for i in others] for row in table.rows]
    )
    with located(path):
        if any(column_names.is_polar(row.cells) for row in table.remarks):
            raise InputError(f"the file speaks of magnitudes and phases; {_ADVICE}")
        if header:
            points = _named(values, [names[i] for i in others], table.notes)
        else:
            points = _unnamed(values, table.notes)
        if column is not None:
            cells = [row.cells[column] for row in table.rows]
            return _in_label_order(points, _labels(cells, names[column]), table.notes)
        numbers = [int(label) for label in table.row_labels if re.fullmatch(r"\d{1,12}", label)]
        if numbers != sorted(numbers):
            raise InputError(
                'the rows are not in the order of their index; head it "label" if it holds the '
                "labels, or else remove it"
            )
    return points


def _drop_numbered_header(table: Table) -> None:
    """pandas' header 0,1 could be a point, but only 2^m rows are a constellation."""
    count, first = len(table.rows) - 1, table.rows[0]
    names = first.cells if first.cells[0] else first.cells[1:]
    numbered = names == [str(number) for number in range(len(names))]
    if numbered and not table.header and count > 1 and count.bit_count() == 1:
        table.notes.append(f"line {first.line} is a header")
        table.rows.pop(0)
        if not first.cells[0]:
            table.row_labels = [row.cells.pop(0) for row in table.rows]


def _remark_with_names(table: Table) -> Row | None:
    """`numpy.savetxt` writes its header as a remark."""
    for row in table.remarks[-1:]:
        parts = [name for name in row.cells if not _names_labels(name)]
        fits = len(row.cells) == len(table.rows[0].cells) and parts
        if fits and (parts != row.cells or column_names.paired(np.ones((1, len(parts))), parts)):
            return row
    return None


def _names_labels(name: str) -> bool:
    return bool(_LABELS & set(column_names.words_of(name)))


def _label_column(rows: list[Row], names: list[str]) -> int | None:
    """The column of labels, known by its name, or by its place beside the points."""
    whole = [
        column
        for column in range(len(names))
        if all(
            re.fullmatch(r"(0b)?\d+(\.0*(e\+0\d)?)?|\d\.\d+e\+0\d", r.cells[column]) for r in rows
        )
    ]
    if len(names) == 1 or len(rows) == 1:
        return None
    if named := [column for column in whole if _names_labels(names[column])]:
        return named[0]
    is_complex = any(re.search("[ij]", cell) for row in rows for cell in row.cells)
    ends = [column for column in whole if column in (0, len(names) - 1)]
    return ends[0] if len(ends) == 1 and len(names) == (2 if is_complex else 3) else None


def _labels(cells: list[str], name: str) -> list[int]:
    """In binary, the largest of 2^m labels has m digits, none of them above 1."""
    if all(re.fullmatch(r"(0b)?[01]+", cell) for cell in cells):
        return [int(cell, 2) for cell in cells]
    numbers = [float(cell.removeprefix("0b")) for cell in cells]
    if _BITS & set(column_names.words_of(name)) or not all(map(float.is_integer, numbers)):
        raise InputError("the labels must all be whole numbers, or all be bits such as 0110")
    return list(map(int, numbers))


def _in_label_order(points: np.ndarray, labels: list[int], notes: list[str]) -> np.ndarray:
    start = 1 if sorted(labels) == list(range(1, len(labels) + 1)) else 0
    if missing := set(range(start, start + len(labels))) - set(labels):
        raise InputError(
            f"the column of labels must hold each of 0 to {len(labels) - 1} once, but lacks "
            f"{min(missing)}"
        )
    notes.append("a column holds the labels" + ", counted from 1" * start)
    return points[np.argsort(labels)]


def _named(values: np.ndarray, names: list[str], notes: list[str]) -> np.ndarray:
    plain = {"x": "I", "y": "Q", "inphase": "I", "quadrature": "Q", "var1": "I", "var2": "Q"}
    names = [plain.get("".join(column_names.words_of(name)), name) for name in names]
    if len(names) == 2 and (pairs := column_names.paired(values, names)):
        notes.append("its columns are I and Q")
        return pairs[0].ravel()
    if len(names) == 1:
        return values.ravel()
    if column_names.are_transmit_antennas(names):  # names that only number the columns
        return _unnamed(values, notes)
    raise InputError(f"cannot tell what the columns {printable(' '.join(names))!r} are; {_ADVICE}")


def _unnamed(values: np.ndarray, notes: list[str]) -> np.ndarray:
    shape, values = values.shape, np.atleast_1d(values.squeeze())
    if values.ndim == 1:
        return values
    if values.ndim == 2 and values.shape[1] == 3 and not values.imag.any():
        first = values[:, 0].real
        if np.array_equal(np.sort(first) - first.min(), np.arange(len(first))):
            return _in_label_order(_unnamed(values[:, 1:], notes), first.tolist(), notes)
    if values.ndim > 2 or 2 not in values.shape or values.imag.any():
        raise InputError(
            "expected one row or column of complex points, or the two real columns I and Q, "
            f"not an array of shape {shape}"
        )
    by_rows = values.shape[1] != 2
    first, second = values.real if by_rows else values.real.T
    for part in first, second:
        counts = np.sort(part) - np.arange(len(part))
        if len(part) > 2 and counts[0] in (0, 1) and (counts == counts[0]).all():
            raise InputError(f"one of the two columns may be labels, or a part I or Q; {_ADVICE}")
    if len(first) == 2 and not np.allclose(values[0], -values[1]):
        raise InputError(f"the rows or the columns of a 2×2 array may be I and Q; {_ADVICE}")
    notes.append(f"its {'rows' if by_rows else 'columns'} are I and Q")
    return joined(first, second)
