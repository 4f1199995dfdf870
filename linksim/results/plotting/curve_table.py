"""Splits a text file of curves into its heading lines and its rows of cells.

A matrix may have no gaps and no names, but curves differ in length and have names of any kind.
So only the decoding is shared with the readers of matrices.
"""

import csv
import math
import re
from typing import Any, NamedTuple

from linksim.files.text_file import read_text
from linksim.support.errors import InputError

_MAX_BYTES = 16 << 20
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_NO_VALUE = re.compile(r"(?i)|nan|#?n/?a|null|none|[-–—]")
_AXIS = re.compile(r"(?i)snr|e_?[bs]\W*n_?[0o]|x$")
_WIDE_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}
_COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A)|%|//)')


class Row(NamedTuple):
    """The cells on a line of the file."""

    line: int
    cells: list[str]


class CurveTable(NamedTuple):
    """The `headings` are the lines above the first numbers. All rows have the same length."""

    headings: list[Row]
    rows: list[Row]


def read_table(path: Any) -> CurveTable:
    """The table in a file with any common separator, and decimal points or commas."""
    text = read_text(path, _MAX_BYTES, comments="#%")
    sample = "\n".join(text.split("\n", 300)[:300])
    separator = max(_SEPARATORS, key=lambda mark: _score(_split(path, sample, mark)))
    lines = _split(path, text, separator)
    # Under a heading "curve", as in results.csv, a line that starts with # or % has a name there.
    named = any(row.cells[0].lower() == "curve" for row in lines[:20])
    headings, comments, rows = list[Row](), list[Row](), list[Row]()
    for row in lines:
        numbers = sum(map(is_number, row.cells))
        if _COMMENT.match(row.cells[0]) and not (named and numbers > 1):
            comments += [] if rows else [_uncommented(row, separator)]
        elif not rows and _is_heading(row, numbers):
            headings.append(row)
        elif not headings or row.cells != headings[-1].cells:
            rows.append(row)
    if not any(sum(map(is_number, row.cells)) > 1 for row in rows):
        raise InputError(f"{path}: found no rows with two numbers, such as an SNR and a FER")
    width = max(len(row.cells) for row in rows)
    if separator == " ":  # a title then has as many cells as words
        headings = [row for row in headings if len(row.cells) <= width]
    # NumPy and AFF3CT write their header as a comment.
    headers = [
        row for row in comments if len(row.cells) == width and any(map(_AXIS.match, row.cells))
    ]
    return _without_empty_columns(sorted(headings + headers[-1:]), rows)


def number(cell: str, where: str) -> float:
    """The value of a cell; NaN if it has none."""
    if _NO_VALUE.fullmatch(cell):
        return math.nan
    if not is_number(cell):
        raise InputError(f"{where}: {cell[:40]!r} is not a number")
    return float(_bare(cell).replace(",", ".")) / (100 if cell.endswith("%") else 1)


def _bare(cell: str) -> str:
    text = cell.translate(_WIDE_FORMS).lower().lstrip("'").removesuffix("%").removesuffix("db")
    return text.strip()


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with a decimal point or comma."""
    return bool(_NUMBER.fullmatch(_bare(cell)))


def _is_heading(row: Row, numbers: int) -> bool:
    """Curves may be named by numbers, as in `SNR, 10, 20`; but `n/a, 0.5` is a faulty point."""
    if not numbers or _AXIS.match(row.cells[0]):
        return True
    return (
        numbers == 1
        and not any(re.search(r"^-?\d*[.,]\d|\de-", each) for each in row.cells)
        and not is_number(row.cells[0])
    )


def _uncommented(row: Row, separator: str) -> Row:
    first = re.sub(r"^(#+|%+|//)\s*", "", row.cells[0])
    return Row(row.line, [first] * bool(first or separator != " ") + row.cells[1:])


def _split(path: Any, text: str, separator: str) -> list[Row]:
    lines = text.split("\n")
    if separator == " ":
        lines = [re.sub(r" (?=[(\[])", "\xa0", " ".join(line.split())) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a readable CSV: {error}") from None
    return [row for row in rows if any(row.cells) and not row.cells[0].startswith("sep=")]


def _score(rows: list[Row]) -> tuple[int, float]:
    """The right separator gives the most rows with two numbers, and the fewest other cells."""
    numbers = [sum(map(is_number, row.cells)) for row in rows]
    cells = sum(bool(cell) for row in rows for cell in row.cells)
    return sum(count > 1 for count in numbers), sum(numbers) / max(cells, 1)


def _without_empty_columns(headings: list[Row], rows: list[Row]) -> CurveTable:
    """Spreadsheets pad a table at its sides, and AFF3CT parts its columns by double bars."""
    width = max(len(row.cells) for row in headings[-1:] + rows)
    padded = [Row(row.line, (row.cells + [""] * width)[:width]) for row in headings + rows]
    checked = padded[max(len(headings) - 1, 0) :]
    used = [i for i in range(width) if any(row.cells[i] for row in checked)]
    kept = [Row(row.line, [row.cells[i] for i in used]) for row in padded]
    return CurveTable(kept[: len(headings)], kept[len(headings) :])
