"""Rows of results as a table to read: in plain text, and in HTML for a notebook."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from linksim.results.points import Point

POINT_FORMATS = {
    "curve": "{}", "snr_db": "{:g}", "rx_snr_db": "{:g}", "ebn0_db": "{:.2f}", "frames": "{}",
    "frame_errors": "{}", "fer": "{:.2e}", "fer_low": "{:.2e}", "fer_high": "{:.2e}",
    "ber": "{:.2e}", "mse": "{:.2e}", "throughput": "{:.4g}", "stop_reason": "{}",
}  # fmt: skip
THRESHOLD_FORMATS = {
    "curve": "{}", "target_fer": "{:g}", "target_throughput": "{:g}", "snr_db": "{:.3f}",
    "snr_low": "{:.3f}", "snr_high": "{:.3f}", "rx_snr_db": "{:.3f}", "note": "{}",
}  # fmt: skip
# Shown only where a row has a value for them.
_OPTIONAL = ("target_fer", "target_throughput", "mse")
_NO_MATH = "tex2jax_ignore mathjax_ignore"  # keeps MathJax away from a "$" in a name


def headings_and_rows(
    formats: Mapping[str, str], records: Sequence[Any]
) -> tuple[list[str], list[list[str]]]:
    """A column for each attribute named in `formats`, unless it says nothing of these records."""
    idle = {name for name in _OPTIONAL if all(getattr(x, name, None) is None for x in records)}
    if all((each.rx or 1) == 1 for each in records):
        idle.add("rx_snr_db")
    if all((getattr(each, "mean_transmissions", 1) or 1) == 1 for each in records):
        idle.add("throughput")  # without retransmissions it follows from the FER

    def cell(record: Any, name: str) -> str:
        value = getattr(record, name)
        return "" if value is None else formats[name].format(value)

    headings = [name for name in formats if name not in idle]
    return headings, [[cell(record, name) for name in headings] for record in records]


def text_rows(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table of these texts, in aligned columns."""
    columns = zip(headings, *rows, strict=True)
    widths = [0 if cells[0] == "note" else max(map(len, cells)) for cells in columns]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in [headings, *rows])


def html_rows(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """A table of these texts, escaped."""
    head = "".join(f"<th>{html.escape(name)}</th>" for name in headings)
    cells = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in rows)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f'<table class="{_NO_MATH}"><tr>{head}</tr>{body}</table>'


def html_note(text: str) -> str:
    """A paragraph below a table."""
    return f'<p class="{_NO_MATH}">{html.escape(text)}</p>'


def floor_caveat(points: Iterable[Point]) -> list[str]:
    """A sentence, if some point's interval lies below what its frames say about a floor."""
    unproven = [point for point in points if (point.floor_bound or 0) > point.fer_high]
    if not unproven:
        return []
    deepest = min(unproven, key=lambda point: point.fer_high)
    return [
        "importance sampling cannot see rare errors that need no bad fade, so a FER below a "
        "point's floor_bound holds only if the link has no such floor. The bound is "
        f"{deepest.floor_bound:.1e} for {deepest.curve!r} at {deepest.snr_db:g} dB"
    ]
