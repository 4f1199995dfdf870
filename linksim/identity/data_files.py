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
# The most pieces that are joined to a folder; links to folders could otherwise go round for ever.
_DEEPEST = 4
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
        found: dict[str, str] = {}
        constants = {(text, text) for text in usage.strings if could_be_a_path(text)}
        named = {
            (text, holder)
            for text, holder in self._held | constants
            if not usage.only_writes(holder) and holder != "__file__"
        }
        pieces = {text for text, _ in named}
        endings = {text for text, _ in named & constants if "." in text}
        # In f"{folder}/data/w.npy", the folder may be that of the code, which no string names.
        named |= {(text.lstrip("/"), holder) for text, holder in named & constants if text != "/"}
        for text, holder in named:
            for path in places(text, self.home):
                if os.path.isfile(path) or self._is_data_folder(path, text, holder, usage):
                    whole = [path]
                else:
                    whole = list(_files_within(path, pieces, _DEEPEST))
                    if usage.holds_path(holder):  # it may be the stem of a model's files
                        whole += filter(os.path.isfile, (Path(f"{path}{end}") for end in endings))
                found |= {os.path.abspath(each): path_digest(each) for each in whole}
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
        is_path = usage.holds_path(holder)
        if not os.path.isdir(path) or not (is_path or os.path.isabs(text)):
            return False
        within = [Path.cwd(), Path(tempfile.gettempdir()), Path.home(), self.home or Path.cwd()]
        if any(each.resolve().is_relative_to(path.resolve()) for each in within):
            return False
        return is_path or not usage.writes_files


def _files_within(folder: Path, pieces: set[str], depth: int) -> Iterator[Path]:
    """The files that code can name by joining `pieces` to `folder`, as in `data / "w.npy"`."""
    if not depth or not os.path.isdir(folder) or os.path.isfile(folder / "results.sqlite"):
        return
    for name in {piece.strip("/") for piece in pieces} - {"", ".", ".."}:
        if os.path.isfile(path := folder / name):
            yield path
        else:
            yield from _files_within(path, pieces, depth - 1)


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
