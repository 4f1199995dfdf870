"""The files of a results folder that are derived from its store."""

import contextlib
import threading
import time
from pathlib import Path

from linksim.results.table import Results
from linksim.support.errors import LinksimError

_FIRST_REDRAW_SECONDS = 5.0
_REDRAW_SECONDS = 20.0


def write_outputs(results: Results, folder: Path) -> None:
    """Replace results.csv, fer.png and fer.pdf."""
    results.to_csv(folder / "results.csv")
    _draw(results, folder)


def _draw(results: Results, folder: Path) -> None:
    results.save_figure(folder / "fer.png", folder / "fer.pdf")


class LiveOutputs:
    """Keeps the files fresh during a run; a thread draws, so that workers stay fed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._next = time.monotonic() + _FIRST_REDRAW_SECONDS
        self._thread: threading.Thread | None = None

    @property
    def due(self) -> bool:
        return time.monotonic() > self._next and not (self._thread and self._thread.is_alive())

    def refresh(self, results: Results) -> None:
        """Write the table now and the figures soon."""
        if results.points:
            self._next = time.monotonic() + _REDRAW_SECONDS
            results.to_csv(self._folder / "results.csv")
            self._thread = threading.Thread(target=self._draw, args=(results,), daemon=True)
            self._thread.start()

    def finish(self, results: Results) -> None:
        """Write the final files."""
        if self._thread:
            self._thread.join()
        write_outputs(results, self._folder)

    def _draw(self, results: Results) -> None:
        with contextlib.suppress(LinksimError):  # the last drawing will report it
            _draw(results, self._folder)
