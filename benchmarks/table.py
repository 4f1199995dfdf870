"""Prints a benchmark's rows as a Markdown table, as they come."""

from collections.abc import Iterable

Row = tuple[str, ...]


def print_table(headings: Row, *parts: Iterable[Row]) -> None:
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for rows in parts:
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)
