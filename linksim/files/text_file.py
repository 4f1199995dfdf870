"""The one place where a user's text file is opened and decoded."""

import codecs
import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from linksim.files.formats import HEAD_BYTES, foreign_format
from linksim.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file that is open for reading; the system's complaints become an InputError."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not the name of a file")
    try:
        with Path(path).open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None


def read_text(path: str | os.PathLike[str], max_bytes: int, comments: str = "#") -> str:
    """A UTF-8, UTF-16 or UTF-32 file as text, every line ending in a plain newline.

    A legacy code page cannot be told from its bytes, so it is accepted only where it cannot
    matter: in lines that start with one of the marks of `comments`.
    """
    with opened(path) as file:
        raw = file.read(max_bytes + 1)
    if len(raw) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes >> 20} MiB")
    if what := foreign_format(raw[:HEAD_BYTES]):
        raise InputError(f"{path}: this is {what}")
    encoding = _encoding(raw)
    text = raw.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\x00")
    text = re.sub(r"\r(?<!\r\r)\r*\n", "\n", text).replace("\r", "\n")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:HEAD_BYTES])) > 3:
        raise InputError(f"{path}: this is binary data of an unknown format, not text")
    for found in re.finditer(r"(?m)^[^\n\ufffd\x00]*+[\ufffd\x00]", text):
        if not found[0].lstrip().startswith(tuple(comments)):
            number = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{path}, line {number}: this is not {encoding.upper()} text; "
                "save the file as UTF-8"
            )
    return _without_fence(text)


def _without_fence(text: str) -> str:
    """Text that was copied from Markdown with its ``` lines; the other lines keep their numbers."""
    if (opening := re.match(r"(\s*+)```\w*", text)) and text.rstrip().endswith("\n```"):
        return opening[1] + text[opening.end() :].rstrip().removesuffix("```")
    return text


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
    head = raw[:400]
    if b"\0\0" in head.rstrip(b"\0"):
        return "utf-8"  # binary data, which is refused as such
    if head[1::2].count(0) > len(head) // 3:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 3:
        return "utf-16-be"
    return "utf-8"
