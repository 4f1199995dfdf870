"""The files of a results folder that are derived from its store.

The store is the record, so a file that cannot be written is reported and ends nothing.
"""

import contextlib
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from linksim.results.export import THRESHOLD_COLUMNS
from linksim.results.table import Results
from linksim.support.errors import LinksimError, LinkWarning

_FIRST_REDRAW_SECONDS = 5.0
_REDRAW_SECONDS = 20.0
# The pause after a drawing is at least this many times as long as the drawing took.
_PAUSE_FACTOR = 10
_FIGURE_SUFFIXES = (".png", ".pdf")


class Outputs:
    """Writes the tables and the figures; during a run a thread draws, so that workers stay fed.

    Attributes:
        written: The names of the files that hold the results last given.
    """

    def __init__(self, folder: Path, quantities: Sequence[str] = ()) -> None:
        self._folder, self._quantities = folder, list(dict.fromkeys(["fer", *quantities]))
        self._next = time.monotonic() + _FIRST_REDRAW_SECONDS
        self._thread: threading.Thread | None = None
        self._problems: dict[str, str] = {}
        self.written: list[str] = []

    @property
    def due(self) -> bool:
        return time.monotonic() > self._next and not (self._thread and self._thread.is_alive())

    def refresh(self, results: Results) -> None:
        """Write the tables now and the figures soon. Only the last writing reports problems."""
        if results.points:
            self._next = time.monotonic() + _REDRAW_SECONDS
            self._write_tables(results)
            self._thread = threading.Thread(target=self._redraw, args=(results,), daemon=True)
            self._thread.start()

    def finish(self, results: Results, figures: bool = True) -> None:
        """Write the final files, and warn of each that could not be written."""
        if self._thread and figures:
            self._thread.join()
        self._problems, self.written = {}, []
        self._write_tables(results)
        if figures:
            self._draw(results)
        for problem in dict.fromkeys(list(self._problems.values())):
            warnings.warn(problem, LinkWarning, stacklevel=3)

    def _write_tables(self, results: Results) -> None:
        self._write(["results.csv"], results.to_csv)
        if results.thresholds:
            self._write(["thresholds.csv"], results.thresholds_to_csv)
        else:
            self._remove_old_thresholds()

    def _redraw(self, results: Results) -> None:
        began = time.monotonic()
        self._draw(results)
        ended = time.monotonic()
        self._next = max(self._next, ended + _PAUSE_FACTOR * (ended - began))

    def _draw(self, results: Results) -> None:
        stems = {quantity: quantity for quantity in self._quantities}
        if results.thresholds:
            stems["thresholds"] = "threshold"
        for stem, y in stems.items():
            names = [stem + suffix for suffix in _FIGURE_SUFFIXES]
            self._write(names, partial(results.save_figure, y=y))

    def _write(self, names: list[str], write: Callable[..., None]) -> None:
        """`write` takes any number of the paths; all at once is the fastest for a figure."""
        paths = [self._folder / name for name in names]
        if (failure := _failure_of(write, *paths)) is None:
            self.written += names
            for path in paths:
                self._problems.pop(path.name, None)
                with contextlib.suppress(OSError):
                    _stand_in(path).unlink()
        elif len(names) > 1:
            for name in names:
                self._write([name], write)
        elif _failure_of(write, stand_in := _stand_in(paths[0])) is None:
            self.written.append(stand_in.name)
            self._problems[names[0]] = (
                f"{failure}. Is it open in another program? It is out of date, and "
                f"{stand_in.name} holds the results"
            )
        else:
            self._problems[names[0]] = (
                f"{failure}. The counts are stored: run the same command again to write the file"
            )

    def _remove_old_thresholds(self) -> None:
        """Those of an earlier campaign would pass for this one's."""
        table = self._folder / "thresholds.csv"
        with contextlib.suppress(OSError):
            if table.read_bytes().startswith(",".join(THRESHOLD_COLUMNS).encode()):
                for suffix in (*_FIGURE_SUFFIXES, ".csv"):
                    table.with_suffix(suffix).unlink(missing_ok=True)


def _stand_in(path: Path) -> Path:
    return path.with_suffix(f".latest{path.suffix}")


def _failure_of(write: Callable[..., None], *paths: Path) -> str | None:
    try:
        write(*paths)
    except LinksimError as error:
        return str(error)
    except (OSError, RuntimeError, ValueError) as error:  # such as a font or LaTeX that is missing
        return f"{paths[0]}: cannot write the file: {error}"
    return None
