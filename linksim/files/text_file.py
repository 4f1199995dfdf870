"""The one place where a user's text file is opened and decoded."""

import codecs
import os
import re
from pathlib import Path

from linksim.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str], max_bytes: int) -> bytes:
    """The contents of a file of at most `max_bytes`."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes >> 20} MiB")
    return raw


def read_text(path: str | os.PathLike[str], max_bytes: int) -> str:
    """A UTF-8, UTF-16 or UTF-32 file as text, every line ending in a plain newline.

    A legacy code page cannot be told from its bytes, so it is accepted only where it cannot
    matter: in lines that are `#` comments.
    """
    raw = read_bytes(path, max_bytes)
    encoding = _encoding(raw)
    text = raw.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\x00")
    text = re.sub(r"\r+\n|\r", "\n", text)
    if "\ufffd" in text or "\x00" in text:
        for number, line in enumerate(text.split("\n"), 1):
            if re.search("[\ufffd\x00]", line) and not line.lstrip().startswith("#"):
                raise InputError(
                    f"{path}, line {number}: this is not {encoding.upper()} text; "
                    "save the file as UTF-8"
                )
    return text


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
    head = raw[:400]
    if head[1::2].count(0) > len(head) // 3:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 3:
        return "utf-16-be"
    return "utf-8"
