"""Finds the matrix among the rows of a text file, without titles, headers and row labels."""

import re
from dataclasses import dataclass, field

from linksim.files.matrices import is_number
from linksim.files.text_rows import SEPARATORS, Row, split_rows
from linksim.support.errors import InputError, flag

_MISSING = re.compile(r"(?i)#.*|n/?a|null|none|missing|true|false|err.*|[-?]+")
_INDEX_NAMES = re.compile(r"(?i)|unnamed: 0|index|idx|row")


@dataclass(frozen=True)
class TextOptions:
    """The user's answers where text can be read in two ways; None leaves it to the file.

    Attributes:
        separator: The mark between columns.
        header: Whether the first row names the columns.
        index: Whether the first column labels the rows.
        drop_empty_columns: Whether empty columns at the sides are only padding.
        blocks: Whether blank lines part one matrix from the next.
    """

    separator: str | None = None
    header: bool | None = None
    index: bool | None = None
    drop_empty_columns: bool = False
    blocks: bool | None = None

    def __post_init__(self) -> None:
        if self.separator not in (None, *SEPARATORS):
            raise InputError(f"separator must be one of {SEPARATORS}, not {self.separator!r}")
        flag("drop_empty_columns", self.drop_empty_columns)
        for name in "header", "index":
            if getattr(self, name) is not None:
                flag(name, getattr(self, name))


@dataclass
class Table:
    """Rows of equal length, the `header` that names their columns, and the text above them.

    `captions` holds the words of the remarks between the rows.
    """

    rows: list[Row]
    header: Row | None
    remarks: list[Row]
    nested: bool
    notes: list[str] = field(default_factory=list)
    row_labels: list[str] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)


def read_table(path: str, text: str, options: TextOptions, bits: bool = False) -> Table:
    """The cells of the matrix in `text`; if they are `bits`, a row 0, 1, 2, … is a header."""
    rows, remarks, nested = split_rows(path, text, options.separator)
    if not rows:
        raise InputError(f"{path}: the file is empty")
    width = len(_trimmed(rows[-1].cells))
    start = next((i for i, row in enumerate(rows) if not _is_text(row, width)), None)
    if start is None:
        raise InputError(f"{path}, line {rows[0].line}: found text, but no matrix of numbers")
    titles, rows = rows[:start], rows[start:]
    header = None
    if titles and _names_the_columns(titles[-1], rows):
        header = titles.pop()
    elif len(rows) > 1 and _starts_with_header(path, rows, options.header, bits):
        header = rows.pop(0)
    above = sorted(row for row in remarks + titles if row.line < rows[0].line)
    table = Table(rows, header, above, nested)
    between = (row for row in remarks if rows[0].line < row.line < rows[-1].line)
    table.captions = [word for row in between for word in row.cells]
    if header:
        table.notes.append(f"line {header.line} is a header")
        _drop_repeated_headers(table, header)
    _drop_index(path, table, options.index)
    # MATLAB's `save -ascii -tabs` ends each line with a tab, which no editor shows.
    closing_tabs = bool(re.search(r"(?m)[^\t\n]\t *$", text))
    _drop_padding(path, table, options.drop_empty_columns, closing_tabs)
    return table


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _is_text(row: Row, width: int) -> bool:
    """A title or names. A row of numbers with one bad cell is not, and gets its own message."""
    filled = [cell for cell in row.cells if cell]
    # A lone I is the imaginary unit among numbers, but a name beside Q.
    others = [cell for cell in filled if cell.lower() not in ("i", "j")]
    if not any(is_number(cell.replace(",", ".")) for cell in others):
        filled = others
    if not filled or is_number(filled[0].replace(",", ".")) or _MISSING.fullmatch(filled[0]):
        return False
    has_words = any(re.search(r"[^\W\d_]{2}|^\W*[^\W\d_]", cell) for cell in filled)
    numbers = sum(is_number(cell.replace(",", ".")) for cell in filled)
    if _INDEX_NAMES.fullmatch(filled[0]) and _counts(filled[1:]):
        return True
    unlike_a_row = len(filled) != width or (" " in filled[0] and numbers < 2)
    return has_words and (numbers == 0 or (unlike_a_row and numbers < width))


def _counts(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    return bool(cells) and any(
        all(cell == str(number) for number, cell in enumerate(cells, start)) for start in starts
    )


def _has_row_labels(rows: list[Row]) -> bool:
    labels = [row.cells[0] for row in rows]
    return _counts(labels) or all(label[:1].isalpha() and not is_number(label) for label in labels)


def _names_the_columns(title: Row, rows: list[Row]) -> bool:
    names, cells = len(_trimmed(title.cells)), rows[0].cells
    if title.cells[-1].endswith("="):  # as MATLAB shows a variable
        return False
    if names == len(cells) - 1 and names > 1 and _has_row_labels(rows):
        return True
    return len(_trimmed(cells)) <= names <= len(cells)


def _all_decimals(rows: list[Row], first_column: int = 0) -> bool:
    """Whether no cell is written as a whole number; pandas gives each float its point."""
    return not any(cell.lstrip("+-").isdecimal() for r in rows for cell in r.cells[first_column:])


def _starts_with_header(path: str, rows: list[Row], answer: bool | None, bits: bool) -> bool:
    """pandas names the columns 0, 1, 2, …, which could also be a row of the matrix."""
    if answer is not None:
        return answer
    names = _trimmed(rows[0].cells)
    body = [row for row in rows if row.cells != rows[0].cells]
    if not body or not names:
        return False
    over_labels = not names[0] or len(names) == len(_trimmed(body[0].cells)) - 1
    if over_labels and _counts(names[0 if names[0] else 1 :]) and _has_row_labels(body):
        return True
    if not _counts(names, starts=(0,)):
        if not bits and (what := _above_the_matrix(names, body)):
            raise InputError(
                f"{path}, line {rows[0].line}: this may be {what}, above {len(rows) - 1} rows, or "
                f"the first of {len(rows)} rows; set header = true or false"
            )
        return False
    if bits:
        return len(names) > 2
    if _all_decimals(body) and len(body) >= len(names):
        return True
    if len(names) == 1 or (len(names) == len(rows) == 2 and not _all_decimals(body)):
        return False
    raise InputError(
        f"{path}, line {rows[0].line}: 0, 1, … may be the header that pandas writes, over "
        f"{len(rows) - 1} rows, or the first of {len(rows)} rows; set header = true or false"
    )


def _above_the_matrix(cells: list[str], body: list[Row]) -> str:
    """What else a first row of whole numbers may be, if the other rows have none."""
    whole = all(re.fullmatch(r"\d{1,9}", cell) for cell in cells)
    if not (whole and 1 < len(cells) <= len(body) and _all_decimals(body)):
        return ""
    if _counts(cells):
        return "the numbers of the columns"
    sizes = [int(cell) for cell in cells]
    return "the size" if len(sizes) == 2 and len(body) in (*sizes, sizes[0] * sizes[1]) else ""


def _drop_repeated_headers(table: Table, header: Row) -> None:
    """Tables that were appended to one file each begin with the header."""
    others = [row for row in table.rows if row.cells != header.cells]
    if _counts(header.cells) and not _all_decimals(others):
        return  # among whole numbers, 0, 1, … may be a row as well
    rows, repeats = [], 0
    for row in table.rows:
        if row.cells == header.cells:
            repeats += 1
        else:
            rows.append(row._replace(block=row.block + repeats))
    table.rows = rows or table.rows


def _drop_index(path: str, table: Table, answer: bool | None) -> None:
    rows, header = table.rows, table.header
    width = len(_trimmed(rows[0].cells))
    unnamed = header is not None and len(_trimmed(header.cells)) == width - 1
    named = header is not None and bool(_INDEX_NAMES.fullmatch(header.cells[0]))
    if width < 2 or not (answer or (rows[0].cells[0] and (named or unnamed))):
        suspect = answer is None and not header and width > 1 and len(rows) * width > 4
        if suspect and len(rows) > 1 and _has_row_labels(rows) and _all_decimals(rows, 1):
            raise InputError(
                f"{path}: the first column may label the rows, or belong to the matrix; set "
                "index = true or false"
            )
        return
    table.row_labels = [row.cells[0] for row in rows]
    table.rows = [row._replace(cells=row.cells[1:]) for row in rows]
    if header and not unnamed:
        table.header = header._replace(cells=header.cells[1:])
    table.notes.append("the first column labels the rows")


def _drop_padding(path: str, table: Table, allowed: bool, closing_tabs: bool) -> None:
    """Spreadsheets pad rows with empty cells, but pandas writes missing values the same way."""
    rows, first = table.rows, table.rows[0]
    width = len(_trimmed((table.header or first).cells))
    for row in rows:
        if (found := len(_trimmed(row.cells))) != width:
            raise InputError(
                f"{path}, line {row.line}: the matrix is ragged or lacks a value: {found} entries, "
                f"after {width} on line {(table.header or first).line}"
            )
    every = [table.header, *rows] if table.header else rows
    margin = min(next((i for i, cell in enumerate(row.cells) if cell), 0) for row in every)
    padded = min(len(row.cells) for row in rows)
    if closing_tabs and padded == width + 1 and not margin:
        table.notes.append("the tab at the end of each line is ignored")
    elif (margin or padded > width) and not (allowed or table.header):
        raise InputError(
            f"{path}: the {'first' if margin else 'last'} column is empty, so the matrix may have "
            f"{width - margin} columns, or {padded} with values missing; fill them in, or set "
            "drop_empty_columns = true"
        )
    for row in every:
        del row.cells[width:], row.cells[:margin]
