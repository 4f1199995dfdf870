"""Writes files so that a reader, or a crash, never meets half of one."""

import contextlib
import os
from pathlib import Path

from linksim.support.errors import InputError, LinksimError


def write_atomically(path: str | os.PathLike[str], contents: bytes) -> None:
    """Replace `path` with `contents`, or leave it as it was."""
    target = Path(path)
    partial = target.parent / f".{target.name}.{os.getpid()}.partial"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        wrong_place = PermissionError | IsADirectoryError | NotADirectoryError | FileExistsError
        kind = InputError if isinstance(error, wrong_place) else LinksimError
        raise kind(f"{path}: cannot write the file: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
