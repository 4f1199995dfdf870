"""Rows of results as a table to read: in plain text, and in HTML for a notebook."""

import html
from collections.abc import Iterable, Mapping
from typing import Any

POINT_FORMATS = {
    "curve": "{}", "snr_db": "{:g}", "ebn0_db": "{:.2f}", "frames": "{}", "frame_errors": "{}",
    "fer": "{:.2e}", "fer_low": "{:.2e}", "fer_high": "{:.2e}", "ber": "{:.2e}",
    "stop_reason": "{}",
}  # fmt: skip
THRESHOLD_FORMATS = {
    "curve": "{}", "target_fer": "{:g}", "snr_db": "{:.3f}", "snr_low": "{:.3f}",
    "snr_high": "{:.3f}", "note": "{}",
}  # fmt: skip


def text_table(formats: Mapping[str, str], records: Iterable[Any]) -> str:
    """A column for each attribute named in `formats`."""
    rows = [list(formats), *_cells(formats, records)]
    columns = zip(formats, zip(*rows, strict=True), strict=True)
    widths = [0 if name == "note" else max(map(len, cells)) for name, cells in columns]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def html_table(formats: Mapping[str, str], records: Iterable[Any]) -> str:
    """The table of `text_table`, with the user's text escaped."""
    head = "".join(f"<th>{name}</th>" for name in formats)
    rows = (
        "".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in _cells(formats, records)
    )
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    # The class keeps MathJax away from a "$" in a name.
    return f'<table class="tex2jax_ignore mathjax_ignore"><tr>{head}</tr>{body}</table>'


def _cells(formats: Mapping[str, str], records: Iterable[Any]) -> list[list[str]]:
    return [
        [
            "" if (value := getattr(record, name)) is None else form.format(value)
            for name, form in formats.items()
        ]
        for record in records
    ]
