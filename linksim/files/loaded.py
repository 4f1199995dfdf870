"""An array that was read from a file, with what a user should be told about it."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linksim.files.stored import printable


@dataclass
class LoadedArray:
    """`values`, a NumPy or SciPy sparse array, and where they came from.

    Attributes:
        variable: Its name in the file, or "".
        matlab: Whether MATLAB's habit holds, by which the last axis counts the matrices.
        stacked: Whether the file itself shows that the first axis counts them.
        nested: Whether it shows this only by brackets, which may also enclose pairs of parts.
        notes: How the file was understood, such as "line 1 is a header".
    """

    values: Any
    variable: str = ""
    matlab: bool = False
    stacked: bool = False
    notes: list[str] = field(default_factory=list)
    nested: bool = False

    def place(self, path: str | os.PathLike[str]) -> str:
        """The start of a message about the array."""
        return f"{path}: variable {self.variable}" if self.variable else str(path)

    def description(self, path: str | os.PathLike[str], contents: str, link: str = ": ") -> str:
        """One line: the file, the variable, a `link` to its `contents`, and the notes."""
        origin = printable(Path(path).name) + (self.variable and f", variable {self.variable}")
        return "; ".join([f"{origin}{link}{contents}", *self.notes])
