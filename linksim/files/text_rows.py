"""Splits a table or a matrix that is written as text into rows of cells."""

import csv
import itertools
import re
import sys
from collections.abc import Iterator
from typing import NamedTuple

from linksim.files.matrices import is_number, split_printed_row, split_row
from linksim.support.errors import InputError

SEPARATORS = (",", ";", "\t", " ", "|")
_MAX_LINES = 1 << 18
_MAX_CELLS = 1 << 24
# A row that starts with a spreadsheet's #REF!, #N/A or ##### is no remark, and must not vanish.
REMARK = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|#{2,}[,;\t])|%|//|sep=)")
_CLOSING_REMARK = re.compile(r"(?<=\s)[#%] +[^\s,;].*")
_NUMERIC = re.compile(r"""[\s"',;|(]*[-+−.\d]""")
_OPENING = re.compile(r"\s*([\w.]+\s*=\s*)?((np\.)?array\()?(?=[\[{]\s*($|[-+−.\d\[{(]|[ij]\b))")
_SPACED_PARTS = re.compile(r"(\s*[-+]?[\d.]+(e[-+]?\d+)?\s+[-+][\d.]+(e[-+]?\d+)?[ij](?!\S))+\s*")


class Row(NamedTuple):
    """The cells on a `line`. Rows share a `block` until a blank line or a remark parts them."""

    line: int
    block: int
    cells: list[str]


class _Line(NamedTuple):
    number: int
    block: int
    text: str


def split_rows(path: str, text: str, separator: str | None) -> tuple[list[Row], list[Row], bool]:
    """The rows of CSV, of columns between blanks, or of a MATLAB, Python or C literal.

    The remarks follow, and whether nested brackets show that each block is a matrix.
    """
    if text.count("\n") > 2 * _MAX_LINES:
        raise _too_large(path)
    lines, remarks, block = [], [], 0
    for number, line in enumerate(text.split("\n"), 1):
        if REMARK.match(line):
            if line.startswith("sep=") and line[4:5] in SEPARATORS:
                separator = separator or line[4]
            words = re.findall(r"(?:\([^()]*\)|[^\s,;|\"#%])+", line[:10000])
            remarks.append(Row(number, block, words))
        elif line.replace(",", " ").replace(";", " ").replace('"', " ").strip():
            lines.append(_Line(number, block, _CLOSING_REMARK.sub("", line)))
            continue
        block += 1
    opening = next((i for i, line in enumerate(lines[:50]) if _OPENING.match(line.text)), None)
    if opening is None:
        return _limited(path, _plain_rows(path, lines, separator)), remarks, False
    lines[opening] = lines[opening]._replace(text=_OPENING.sub("", lines[opening].text, count=1))
    start = "".join(line.text[:100] for line in lines[opening : opening + 4])
    depth = len(re.findall(r"[\[{]", re.split(r"[^\[{\s]", start)[0]))
    if depth > 3:
        raise InputError(f"{path}: the brackets are {depth} deep; save such an array as .npy")
    return _limited(path, _bracketed_rows(path, lines, depth)), remarks, depth == 3


def _limited(path: str, rows: Iterator[Row]) -> list[Row]:
    taken, cells = [], 0
    for row in rows:
        taken.append(row)
        cells += len(row.cells)
        if cells > _MAX_CELLS or len(taken) > _MAX_LINES:
            raise _too_large(path)
    return taken


def _too_large(path: str) -> InputError:
    return InputError(
        f"{path}: a matrix in text may have {_MAX_LINES} rows and {_MAX_CELLS} entries at most; "
        "save it in a binary or sparse format"
    )


def _plain_rows(path: str, lines: list[_Line], given: str | None) -> Iterator[Row]:
    # Titles may have any punctuation.
    numeric = [line.text for line in lines if _NUMERIC.match(line.text)] or [
        line.text for line in lines
    ]
    separator = given or _separator(path, numeric, has_header=len(numeric) < len(lines))
    if not given and numeric and all("." in t and _SPACED_PARTS.fullmatch(t) for t in numeric[:99]):
        raise InputError(
            f"{path}: {numeric[0].strip()[:40]!r} may be complex numbers, or real and imaginary "
            'ones in turn; remove the blank before each sign, or set separator = " " for the second'
        )
    block = 0
    for line in lines:
        parts = [line.text]
        if separator != ";" and ";" in line.text and _NUMERIC.match(line.text):
            parts = [part for part in line.text.split(";", _MAX_LINES + 1) if part.strip()]
        block += len(parts) > 1  # such a line is a whole matrix
        for part in parts:
            yield Row(line.number, line.block + block, split_cells(path, part.lstrip(), separator))


def _separator(path: str, lines: list[str], has_header: bool) -> str:
    """The mark between columns; if that is not a semicolon, semicolons end rows."""
    if any(";" in line for line in lines):
        inner = [line for line in lines if ";" in line.strip().rstrip("; ")]
        if inner and (len(lines) > 1 or has_header):
            return ";"
        cells = [cell for line in lines[:99] for cell in line.split(";", 99)[:99] if cell.strip()]
        if all(";" in line for line in lines) and all(map(_may_have_decimal_comma, cells)):
            if not inner and not any("," in cell for cell in cells):
                return ","
            raise InputError(
                f'{path}: in {lines[0].strip()[:40]!r}, ";" may end a row, or part columns that '
                'have decimal commas; set separator = "," for the first (or put the matrix in '
                '[ ]), or separator = ";" for the second'
            )
    if any(re.search(r"[^,\s] *\t+ *[^,\s]", line) for line in lines if "\t" in line):
        return "\t"
    return "|" if any("|" in line for line in lines) else ","


def _may_have_decimal_comma(cell: str) -> bool:
    return is_number(cell.strip(' "').replace(",", "."))


def split_cells(path: str, line: str, separator: str) -> list[str]:
    """The cells of a line: between separators, or else between blanks. They may be quoted."""
    if len(line) > 64 * _MAX_LINES or line.count(separator) > 4 * _MAX_LINES:
        raise _too_large(path)
    if '"' in line:
        try:
            mark = separator if separator in line else " "
            line = line.strip() if mark == " " else line
            cells = next(csv.reader([line.rstrip(" ")], delimiter=mark, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}: not a readable CSV file: {error}") from None
    else:
        cells = split_row(line, separator)
    # Equal cells share their memory, which a large matrix of zeros and ones needs.
    return list(map(sys.intern, map(str.strip, cells)))


def _bracketed_rows(path: str, lines: list[_Line], levels: int) -> Iterator[Row]:
    """In `[1 2; 3 4]` a line's end also ends a row; in `[[1, 2], [3, 4]]` only a bracket does."""
    depth, block, pending = 0, 0, ""
    for line in lines:
        pieces = (found[0] for found in re.finditer(r"[\[\]{};]|[^\[\]{};]+", line.text))
        for piece in itertools.chain(pieces, ["\n"]):
            if piece not in "[]{};\n" or (piece == "\n" and depth == levels > 1):
                pending += piece
                continue
            if row := pending.strip().strip(",").strip():
                if depth:
                    cells = split_cells(path, row, ",") if "," in row else split_printed_row(row)
                    yield Row(line.number, block, cells)
                elif row != ")":
                    yield Row(line.number, block, split_cells(path, row, ","))
            pending = ""
            depth += (piece in "[{") - (piece in "]}")
            block += piece in "]}" and depth == max(levels - 2, 0)
            if not 0 <= depth <= levels:
                raise InputError(f"{path}, line {line.number}: the brackets do not match")
    if depth:
        raise InputError(f"{path}, line {lines[-1].number}: the file ends inside a bracket")
