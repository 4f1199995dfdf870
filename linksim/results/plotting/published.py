"""Other people's curves, from the CSV files that digitisers, spreadsheets and simulators write."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from linksim.files.stored import printable
from linksim.results.axes import AXES
from linksim.results.plotting.curve_table import (
    NAME_COLUMNS,
    CurveTable,
    is_number,
    number,
    read_table,
)
from linksim.support.errors import InputError

_SPELLINGS = {
    "ebn0_db": r"e_?b\W*n_?[0o]",
    "rx_snr_db": r"rx[ _]snr",
    "snr_db": r"snr(db)?|e_?s\W*n_?[0o]",
    "fer": r"fer|bler|wer|cer|per(?! [a-z])|(frame|block|word|packet)[ _]error[ _]rate",
    "ber": r"ber|bit[ _]error[ _]rate",
    "ser": r"ser|symbol[ _]error[ _]rate",
    "throughput": r"throughput|goodput|spectral[ _]efficiency",
    "mse": r"n?mse",
    "undetected_rate": r"undetected[ _]rate",
}
_PLAIN_AXIS = rf"({'|'.join(map(_SPELLINGS.__getitem__, AXES))})[\W_]*((in )?db\W*)?"
_NO_SNR = re.compile(r"ep|rop|.*probability")  # the axes of erasure and optical channels
# Columns that say something about a value, and are no curve themselves.
_ABOUT_A_VALUE = re.compile(
    r"(?i)^((fer|bler|ber|ser|snr|mse|throughput)?[\W_]*(low|high|lower|upper|std|ci|after_\d+)|target_fer"
    r"|frames|(frame|block|bit)?[\W_]*errors)$"
)
# A point that was traced by hand at the top of a figure can lie a little above 1.
_LARGEST_RATE = 1.1


class Published(NamedTuple):
    """A curve's points, by rising x."""

    x: np.ndarray
    y: np.ndarray


class _Columns(NamedTuple):
    name: str
    x: int
    y: int


def read_all(files: Any, x: str, y: str, taken: Collection[str], axis: str) -> dict[str, Published]:
    """The curves of a file, a list of files or a dict of them, under names that are not `taken`."""
    if not isinstance(files, Mapping | list | tuple):
        files = [] if files is None else [files]
    found: dict[str, Published] = {}
    for label, path in files.items() if isinstance(files, Mapping) else ((None, f) for f in files):
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"published must name CSV files, not {path!r}")
        curves = read_curves(path, x, y, axis)
        for inner, curve in curves.items():
            if label is None:
                names = [inner, *(_joined(source, inner) for source in (Path(path).stem, path))]
            else:
                names = [_joined(label, inner if len(curves) > 1 else "")]
            free = [name for name in names if name and name not in taken and name not in found]
            if not free:
                raise InputError(f"{path}: there is already a curve {names[-1]!r}; give it a label")
            found[free[0]] = curve
    return found


def read_curves(path: Any, x: str, y: str, axis: str = "snr_db") -> dict[str, Published]:
    """The quantity `y` against `x` for each curve in a file; a lone curve may have the name "".

    Thresholds are read from the column `axis`.
    """
    table = read_table(path)
    header = _header(path, table)
    titles = [cell.lower() for cell in header]
    naming = next((titles.index(each) for each in NAME_COLUMNS if each in titles), None)
    points: dict[str, list[tuple[float, float]]] = {}
    for columns in _columns(path, table, header, naming, x, y, axis):
        scale = 0.01 if header and re.search(r"[(\[ ]%[)\]]?$", header[columns.y]) else 1
        for line, _, cells in table.rows:
            where = f"{path}, line {line}"
            at, value = number(cells[columns.x], where), number(cells[columns.y], where)
            value *= 1 if cells[columns.y].endswith("%") else scale
            if np.isnan(value) or not _shown(where, at, value, y):
                continue
            # Our own tables put ' before a name that a spreadsheet would run.
            name = "" if naming is None else re.sub(r"^'(?=\s*[-=+@])", "", cells[naming])
            if y == "threshold":
                name = _without_key(name, x)
            points.setdefault(_joined(name, columns.name), []).append((at, value))
    if not points:
        raise InputError(f"{path}: the file has no point with a {y} that can be drawn")
    return {name: _curve(path, name, pairs) for name, pairs in points.items()}


def _header(path: Any, table: CurveTable) -> list[str]:
    """The last heading that names an axis, or else the last one if it names two columns."""
    for row in reversed(table.headings):
        filled = sum(map(bool, row.cells)) > 1 if row is table.headings[-1] else all(row.cells)
        if filled and any(_quantity(cell) in AXES for cell in row.cells):
            return row.cells
    line, _, last = table.headings[-1] if table.headings else (0, 0, [])
    if any(map(is_number, last)) and last[0].lower() != "x":
        raise InputError(f"{path}, line {line}: this is neither a header nor a row of numbers")
    return last if sum(map(bool, last)) > 1 else []


def _data_sets(path: Any, table: CurveTable, titles: list[str]) -> list[_Columns]:
    """WebPlotDigitizer heads each data set with X and Y, and puts its name above the X."""
    starts = [i for i in range(len(titles)) if titles[i : i + 2] == ["x", "y"]]
    if not len(starts) == titles.count("x") == titles.count("y"):
        raise InputError(f"{path}: each column X must have its column Y to the right of it")
    above = table.headings[-2].cells if len(table.headings) > 1 else [""] * len(titles)
    return [
        _Columns(above[i] or f"curve {count}" * (len(starts) > 1), i, i + 1)
        for count, i in enumerate(starts, 1)
    ]


def _columns(
    path: Any, table: CurveTable, header: list[str], naming: int | None, x: str, y: str, axis: str
) -> list[_Columns]:
    """The pairs of columns that hold curves."""
    width = len(table.rows[0].cells)
    if not header:
        if width != 2:
            raise InputError(
                f"{path}: there are {width} columns and no header; add a first line that names "
                f"them, such as {x},{y}"
            )
        return [_Columns("", 0, 1)]
    titles = [cell.lower() for cell in header]
    if titles == ["x", "y"] or ("y" in titles and titles.count("x") + titles.count("y") > 2):
        return _data_sets(path, table, titles)
    # A spreadsheet's or pandas' column of row numbers has no title.
    usable = [i for i in range(width) if i != naming and titles[i] not in ("", "unnamed: 0")]
    kinds = _kinds({i: header[i] for i in usable if not _ABOUT_A_VALUE.search(header[i])})
    if "rx_snr_db" in (x, axis) and "rx_snr_db" not in kinds.values():
        # It is what most papers call the SNR. A column snr_db is ours, and is not.
        kinds |= {i: "rx_snr_db" for i in kinds if kinds[i] == "snr_db" != titles[i]}
    if y == "threshold":
        y, places = axis, [i for i in usable if titles[i] in (x.lower(), x.split(".")[-1])]
    else:
        places = [i for i in kinds if kinds[i] == x]
    if not places and usable and not any(kinds[i] in AXES and kinds[i] != y for i in kinds):
        places = [i for i in usable[:1] if not (kinds.get(i) or _NO_SNR.fullmatch(titles[i]))]
    values = [i for i in kinds if kinds[i] == y and i not in places]
    if naming is not None and y in titles and x in titles:  # our own table, with its swept keys
        places, values = [titles.index(x)], [titles.index(y)]
    if not values and not any(kinds[i] for i in kinds if i not in places and kinds[i] not in AXES):
        numeric = [i for i in kinds if any(is_number(row.cells[i]) for row in table.rows)]
        values = [i for i in numeric if not kinds[i] and i not in places]
    for wanted, columns in (x, places), (y, values):
        if not columns:
            listed = ", ".join(map(printable, filter(None, header)))
            raise InputError(
                f"{path}: the figure shows {wanted}, but the columns are "
                f"{listed}; choose another x or y, or rename a column"
            )
    above = table.headings[-2].cells if len(table.headings) > 1 else header
    found: list[_Columns] = []
    for column in values:
        place = max((i for i in places if i < column), default=places[0])
        name = header[column] if len(values) > 1 or not kinds[column] else ""
        if titles.count(titles[column]) > 1:
            name = above[column] or above[place]
            name = name if above is not header and name else f"curve {len(found) + 1}"
        found.append(
            _Columns("" if name.lower() == "y" and len(values) == 1 else name, place, column)
        )
    return found


def _kinds(titles: dict[int, str]) -> dict[int, str | None]:
    """The quantity of each column. A curve may have the SNR in its name, as "SNR-adaptive" has."""
    kinds = {i: _quantity(title) for i, title in titles.items()}
    axes = [i for i in kinds if kinds[i] in AXES]
    plain = [i for i in axes if re.fullmatch(_PLAIN_AXIS, _bare(titles[i]))]
    for i in axes:
        own = _quantity(titles[i], without=AXES)
        heads_a_pair = not own and _quantity(titles.get(i + 1, ""), without=AXES)
        if i not in (plain or axes[:1]) and (plain or not heads_a_pair):
            kinds[i] = own
    return kinds


def _quantity(title: str, without: Collection[str] = ()) -> str | None:
    for quantity, spelling in _SPELLINGS.items():
        found = re.search(rf"(?<![a-z])({spelling})(db)?(?![a-z])", _bare(title))
        if found and quantity not in without:
            return quantity
    return None


def _bare(title: str) -> str:
    return re.sub(r"[${}]|\\mathrm", "", title.lower())


def _shown(where: str, at: float, value: float, y: str) -> bool:
    """An error rate of 0 has no place on a logarithmic axis."""
    if not np.isfinite([at, value]).all():
        raise InputError(f"{where}: the point with the value {value:g} lacks its x")
    if y in ("throughput", "threshold"):
        return True
    if not 0 <= value <= (np.inf if y == "mse" else _LARGEST_RATE):
        raise InputError(
            f"{where}: {value:g} is no error rate. The SNR comes first, then the rate itself, "
            "from 0 to 1, and not its logarithm"
        )
    return value > 0


def _curve(path: Any, name: str, pairs: list[tuple[float, float]]) -> Published:
    x, y = np.array(sorted(pairs, key=lambda pair: pair[0])).T
    # A traced curve may repeat an x here and there, but a table of several curves repeats most.
    if len(set(pairs)) > 2 and len(set(x)) <= len(set(pairs)) * 0.6:
        raise InputError(
            f"{path}: {f'curve {name!r}' if name else 'the file'} has several values at each x; if "
            "they are several curves, tell them apart in a column headed curve"
        )
    return Published(x, y)


def _without_key(name: str, key: str) -> str:
    """In thresholds.csv each value of the swept key has a curve, such as "mmse, n=4"."""
    parts = name.split(", ")
    return ", ".join(part for part in parts if not f".{key}".endswith(f".{part.partition('=')[0]}"))


def _joined(source: Any, name: str) -> str:
    return ": ".join(filter(None, [str(source), name]))
