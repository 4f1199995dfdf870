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
    headings, rows = [], list[Row]()
    for row in lines:
        numbers = sum(map(_is_number, row.cells))
        if _COMMENT.match(row.cells[0]) and not (named and numbers > 1):
            if not rows:
                cells = [re.sub(r"^\s*(#+|%+|//)\s*", "", row.cells[0]), *row.cells[1:]]
                headings.append(
                    Row(row.line, cells[1:] if separator == " " and not cells[0] else cells)
                )
        elif not rows and (numbers < 2 or _has_numbered_columns(row)):
            if numbers and (_is_number(row.cells[0]) or not row.cells[0]) and len(row.cells) > 1:
                rows.append(row)  # a point whose value is missing or mistyped
            else:
                headings.append(row)
        elif not headings or row.cells != headings[-1].cells:
            rows.append(row)
    if not any(sum(map(_is_number, row.cells)) > 1 for row in rows):
        raise InputError(f"{path}: found no rows with two numbers, such as an SNR and a FER")
    return _without_empty_columns(headings, rows)


def number(cell: str, where: str) -> float:
    """The value of a cell; NaN if it has none."""
    if _NO_VALUE.fullmatch(cell):
        return math.nan
    if not _is_number(cell):
        raise InputError(f"{where}: {cell[:40]!r} is not a number")
    return float(_bare(cell).replace(",", ".")) / (100 if cell.endswith("%") else 1)


def _bare(cell: str) -> str:
    text = cell.lower().replace("−", "-").lstrip("'").removesuffix("%").removesuffix("db")
    return text.strip()


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_bare(cell)))


def _has_numbered_columns(row: Row) -> bool:
    """A heading such as `SNR, 10, 20, 50`, whose curves are named by numbers."""
    return bool(re.match(r"(?i)snr|e_?[bs]\W*n_?[0o]|x$", row.cells[0]))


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
    numbers = [sum(map(_is_number, row.cells)) for row in rows]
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
