"""What the names of text columns say: real and imaginary parts, or the entries of a matrix."""

import re

import numpy as np

from linksim.files.stored import joined
from linksim.support.errors import InputError

_REAL, _IMAGINARY = ("re", "real"), ("im", "imag", "imaginary")
_POLAR = {"mag", "magnitude", "abs", "amp", "amplitude", "radius", "phase", "angle", "arg", "db"}


def words_of(name: str) -> list[str]:
    """The words and numbers of a name, in lower case: `ReH_12` has re, h and 12."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", name.lower())


def mentions_parts(names: list[str]) -> bool:
    """Whether some text speaks of real and imaginary parts, or of magnitudes and phases."""
    words = {word for name in names for word in words_of(name)}
    return bool(words & set(_REAL) and words & set(_IMAGINARY)) or is_polar(names)


def is_polar(names: list[str]) -> bool:
    """Whether some text speaks of magnitudes and phases."""
    words = {word for name in names for word in words_of(name)}
    return bool(words & {"phase", "angle", "arg"}) and len(words & _POLAR) > 1


def paired(values: np.ndarray, names: list[str]) -> tuple[np.ndarray, list[str]] | None:
    """Complex columns and their names, if each column is named as one part of a pair."""
    words = [words_of(name) for name in names]
    for marks in (_REAL, _IMAGINARY), (("i",), ("q",)), (("r",), ("i",)), (("hr",), ("hi",)):
        real, imaginary = (
            [
                (" ".join(word for word in each if word not in (*mark, "part")), column)
                for column, each in enumerate(words)
                if set(each) & set(mark)
            ]
            for mark in marks
        )
        stems = [stem for stem, _ in real]
        complete = sorted(column for _, column in real + imaginary) == list(range(len(names)))
        if complete and sorted(stems) == sorted(stem for stem, _ in imaginary):
            if values.imag.any():
                raise InputError("the columns are named as parts, but hold complex numbers")
            imaginary.sort(key=lambda pair: stems.index(pair[0]))
            real.sort(key=lambda pair: stems.index(pair[0]))
            parts = [values.real[:, [column for _, column in side]] for side in (real, imaginary)]
            return joined(*parts), [stem for stem, _ in real]
    return None


def as_matrices(values: np.ndarray, names: list[str]) -> np.ndarray | None:
    """A matrix (rx, tx) for each row, if the names are its entries: h11, h12, … or rx1_tx2."""
    places = []
    for name in names:
        text = " ".join(words_of(name))
        if found := re.fullmatch(r"(?:h )?(\d)(\d)|(?:h |(?:h )?rx )?(\d+) (?:tx )?(\d+)", text):
            places.append([int(number) for number in found.groups() if number])
        elif found := re.fullmatch(r"(?:h )?tx (\d+) rx (\d+)", text):
            places.append([int(found[2]), int(found[1])])
        else:
            return None
    rows, columns = (np.unique(side, return_inverse=True)[1] for side in zip(*places, strict=True))
    shape = rows.max() + 1, columns.max() + 1
    if not len(set(zip(rows, columns, strict=True))) == len(names) == shape[0] * shape[1]:
        return None
    matrices = np.empty((len(values), *shape), values.dtype)
    matrices[:, rows, columns] = values
    return matrices


def are_transmit_antennas(names: list[str]) -> bool:
    """Whether the names differ only in one number or letter, as tx1, tx2 or Var1, Var2 do."""
    words = [words_of(name) for name in names]
    if len(names) == 1 or all(re.fullmatch("[A-F]", name) for name in names):
        return True
    stems = {tuple(word for word in each if not word.isdecimal()) for each in words}
    one_number = all(sum(map(str.isdecimal, each)) <= 1 for each in words)
    return len(stems) == 1 and one_number and not {"rx", *_POLAR} & set(stems.pop())


def antenna_order(names: list[str]) -> list[int]:
    """The columns, sorted by the numbers in their names."""
    numbers = [[int(word[:9]) for word in words_of(name) if word.isdecimal()] for name in names]
    return sorted(range(len(names)), key=numbers.__getitem__)
