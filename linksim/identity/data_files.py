"""The files that a plug-in names. It may read them on first use, so their content is part of it."""

import functools
import hashlib
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from linksim.identity.digest import hashed
from linksim.identity.usage import Usage

_LONGEST_NAME = 1024
# A second edit within this time can leave a file's time stamp as it was.
_COARSEST_CLOCK_SECONDS = 2.0


class DataFiles:
    """Collects the strings and paths that a plug-in holds.

    Attributes:
        home: The folder of the plug-in's code. Paths within it are named relative to it, so that
            the folder may move.
    """

    def __init__(self) -> None:
        self.home: Path | None = None
        self._held: set[tuple[str, str]] = set()

    def note(self, text: str, holder: str) -> str:
        """Note a string held under the name `holder`, and return what stands for it in the id."""
        if not could_be_a_path(text):
            return text
        self._held.add((text, holder))
        return self.portable(text)

    def digests(self, usage: Usage) -> dict[str, str]:
        """By absolute path, each file or folder that is named, unless the code only writes it."""
        found = {}
        constants = {(text, text) for text in usage.strings if could_be_a_path(text)}
        for text, holder in self._held | constants:
            if usage.only_writes(holder) or holder == "__file__":
                continue
            for path in places(text, self.home):
                if os.path.isfile(path) or self._is_data_folder(path, text, holder, usage):
                    found[os.path.abspath(path)] = path_digest(path)
        return found

    def portable(self, text: str) -> str:
        """A name for a path that stays the same when the plug-in's folder moves."""
        if self.home is not None and os.path.isabs(text):
            for path in (Path(text), Path(os.path.realpath(text))):
                if path.is_relative_to(self.home):
                    return "<here>/" + path.relative_to(self.home).as_posix()
        return text

    def _is_data_folder(self, path: Path, text: str, holder: str, usage: Usage) -> bool:
        """Not the study's own folder, which holds its results, nor one that the code may fill."""
        if not os.path.isdir(path) or not ("path" in holder or os.path.isabs(text)):
            return False
        within = [Path.cwd(), Path(tempfile.gettempdir()), Path.home(), self.home or Path.cwd()]
        if any(each.resolve().is_relative_to(path.resolve()) for each in within):
            return False
        return "path" in holder or not usage.writes_files


def could_be_a_path(text: str) -> bool:
    """False for text that need not be looked for on the disk."""
    return 0 < len(text) <= _LONGEST_NAME and text.isprintable()


def places(text: str, home: Path | None) -> list[Path]:
    """Where a file of this name could be: from the working folder, or beside the code."""
    path = Path(os.path.expanduser(text))
    return [path] if home is None or path.is_absolute() else [path, home / path]


def file_digest(path: Path) -> str:
    """A digest of a file's content. A process reads it once while it is unchanged."""
    try:
        status = path.stat()
        if time.time() - status.st_ctime < _COARSEST_CLOCK_SECONDS:
            return _content_digest(path)
        stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return _digest_while_unchanged(path.absolute(), stamp)
    except OSError:
        return "unreadable"


def files_below(folder: Path) -> Iterator[Path]:
    """The files of a folder, but for hidden ones, Python's caches and linksim's results."""
    for parent, folders, names in os.walk(folder):
        if "results.sqlite" in names:
            folders.clear()
            continue
        folders[:] = sorted(each for each in folders if each != "__pycache__" and each[0] != ".")
        paths = (Path(parent, name) for name in sorted(names) if name[0] != ".")
        yield from (path for path in paths if os.path.isfile(path))


def listing_digest(digests: dict[str, str]) -> str:
    """One digest for the digests of many files."""
    return hashed(ascii(sorted(digests.items())).encode()).hex()


def path_digest(path: Path) -> str:
    """A digest of a file, or of the files in a folder."""
    if not os.path.isdir(path):
        return file_digest(path)
    files = files_below(path)
    return listing_digest({each.relative_to(path).as_posix(): file_digest(each) for each in files})


def _content_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


@functools.lru_cache(maxsize=1 << 16)
def _digest_while_unchanged(path: Path, stamp: tuple[int, ...]) -> str:
    return _content_digest(path)
