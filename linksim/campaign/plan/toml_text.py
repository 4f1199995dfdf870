"""Parses a campaign file, and words the usual mistakes in the user's terms."""

import re
import tomllib
import unicodedata
from typing import Any

from linksim.support.errors import InputError

_STRING_OR_COMMENT = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|#.*""")
# A value follows "=", "[" or ","; what is followed by "=" is a key.
_BARE_VALUE = re.compile(r"[=\[,]\s*([^\s=\[\]{},\0][^=\[\]{},\0]*?)\s*(?=[\]},]|$)")
# What editors and input methods put in, and Unicode does not reduce to the plain character.
_TYPOGRAPHIC = str.maketrans(
    "\u201c\u201d\u201e\u2018\u2019\u2212\u2013\u3001\u3002\u3010\u3011", '"""\'\'--,.[]'
)


def parse(text: str) -> dict[str, Any]:
    """The document, or an error that names the line."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_explained(text, str(error)) or f"not valid TOML: {error}") from None


def _explained(text: str, message: str) -> str | None:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", message)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = _STRING_OR_COMMENT.sub(lambda found: "\0" * (found[0][0] != "#"), lines[number - 1])
    for letter in line:
        plain = unicodedata.normalize("NFKC", letter.translate(_TYPOGRAPHIC))
        if not letter.isascii() and plain.isascii():
            name = unicodedata.name(letter, "").lower()
            return f"line {number}: a typographic {name} (U+{ord(letter):04X}); type {plain!r}"
    if "=" not in line or '"' in line or "'" in line:
        return None
    for value in _BARE_VALUE.findall(line):
        if not _is_toml(value):
            return f"line {number}: {_advice(value)}"
    if line.count("{") > line.count("}"):
        return f"line {number}: a table that opens with {{ must close with }} on the same line"
    return None


def _advice(value: str) -> str:
    if re.fullmatch(r"\d+\s*/\s*\d+", value):
        return f'a fraction needs quotes: write "{value.replace(" ", "")}"'
    if value.lower() in ("true", "false"):
        return f"write {value.lower()}, in small letters"
    if power := re.fullmatch(r"10\s*(?:\^|\*\*)\s*\(?(-?\d+)\)?", value):
        return f"write {value} as 1e{power[1]}"
    if re.fullmatch(r"-?(\.\d+|\d+\.)", value):
        return f"a number needs a digit on each side of its point: write {float(value)}"
    if re.fullmatch(r"[-+\d.:\s]+(dB)?", value):
        return (
            f"{value} is not a number; write one such as 2.5, a list such as [0, 5], or a range "
            "such as { start = 0, stop = 10, step = 2 }"
        )
    return f'text needs quotes: write "{value}"'


def _is_toml(value: str) -> bool:
    try:
        tomllib.loads(f"key = {value}")
    except ValueError:
        return False
    return True
