"""The complex numbers of a text file, as one matrix or as a set of them."""

import collections
import re

import numpy as np

from linksim.files import column_names
from linksim.files.loaded import LoadedArray
from linksim.files.matrices import as_complex
from linksim.files.stored import printable
from linksim.files.text_rows import Row
from linksim.files.text_table import Table, TextOptions, read_table
from linksim.support.errors import InputError, located


def text_array(path: str, text: str, options: TextOptions) -> LoadedArray:
    """(rows, columns), or (count, rows, columns) if the text shows several matrices."""
    table = read_table(path, text, options)
    values = np.empty((len(table.rows), len(table.rows[0].cells)), complex)
    for numbers, row in zip(values, table.rows, strict=True):
        numbers[:] = [cell_number(cell, path, row.line) for cell in row.cells]
    if options.header is not False:
        values = _as_named(path, values, table, confirmed=bool(options.header))
    if values.ndim == 2:
        values = _in_blocks(path, values, table, options.blocks)
    return LoadedArray(values, stacked=values.ndim == 3, notes=table.notes, nested=table.nested)


def cell_number(cell: str, path: str, line: int) -> complex:
    """The number in a cell, which may have a decimal comma."""
    try:
        return complex(float(cell))
    except ValueError:
        where = f"{path}, line {line}"
    if not cell:
        raise InputError(f"{where}: a value is missing")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell):
        raise InputError(
            f"{where}: the comma in {cell!r} may mark decimals or thousands; write a decimal point"
        )
    if re.fullmatch(r"\([\d.,]+\)", cell):
        raise InputError(f"{where}: {cell!r} may mean a negative number; write it without brackets")
    return as_complex(cell if "." in cell else cell.replace(",", "."), where)


def _as_named(path: str, values: np.ndarray, table: Table, confirmed: bool) -> np.ndarray:
    """The values as their header describes them; `numpy.savetxt` writes it as a remark."""
    remarks = [row for row in table.remarks if len(row.cells) == values.shape[1]]
    header = table.header or (remarks[-1] if remarks else None)
    pairs = None
    if header:
        with located(f"{path}, line {header.line}"):
            pairs = column_names.paired(values, header.cells)
        values, names = pairs or (values, header.cells)
        if pairs:
            table.notes.append("its columns are real and imaginary parts")
        if (matrices := column_names.as_matrices(values, names)) is not None:
            table.notes.append("each row is one matrix")
            return matrices
        plain = confirmed or column_names.are_transmit_antennas(names)
        if not plain and (table.header or pairs):
            raise InputError(
                f"{path}, line {header.line}: cannot tell what the columns {_quoted(header)} are; "
                "name them re1,im1,… for parts or h11,h12,… for a matrix in each row, or set "
                "header = true if each is one column of the matrix"
            )
        if not confirmed and (table.header or pairs):
            values = values[:, column_names.antenna_order(names)]
    if not pairs and not values.imag.any() and values.shape[1] % 2 == 0:
        for remark in table.remarks:
            if column_names.mentions_parts(remark.cells):
                raise InputError(
                    f"{path}, line {remark.line}: {_quoted(remark)} suggests that two columns make "
                    "one complex number; head real and imaginary parts re1,im1,re2,im2,…, or set "
                    "header = false for a real matrix"
                )
    return values


def _quoted(row: Row) -> str:
    return repr(printable(" ".join(row.cells)))


def _captions_name_parts(table: Table) -> bool:
    above = [word for row in table.remarks for word in row.cells]
    return bool(table.captions) and column_names.mentions_parts(above + table.captions)


def _in_blocks(path: str, values: np.ndarray, table: Table, answer: bool | None) -> np.ndarray:
    """Blank lines may part matrices, or just stray into one."""
    rows, columns = values.shape
    heights = list(collections.Counter(row.block for row in table.rows).values())
    equal = len(set(heights)) == 1
    if answer is None and equal and len(heights) == 2 and _captions_name_parts(table):
        raise InputError(
            f'{path}: the remarks speak of parts; set axes = "re/im,rx,tx" if the two blocks are '
            'the real and then the imaginary part, or axes = "count,rx,tx" for two matrices'
        )
    if answer is None and not table.nested:
        stray = not equal and (columns in (1, rows) or heights == [1, rows - 1])
        if len(heights) in (1, rows) or stray:
            return values
        answer = True if equal and rows != columns else None
    if answer is False and not table.nested:
        return values
    if equal and (answer or table.nested):
        return values.reshape(len(heights), -1, columns)
    sizes = ", ".join(map(str, heights[:8])) + (", …" if len(heights) > 8 else "")
    as_set = f'set axes = "count,rx,tx" for {len(heights)} matrices of {heights[0]}×{columns}'
    raise InputError(
        f"{path}: blank lines or remarks part the rows into blocks of {sizes}; "
        f"{as_set if equal else 'the matrices of a set need equal sizes'}, or set "
        f'axes = "rx,tx" for one matrix of {rows}×{columns}'
    )
