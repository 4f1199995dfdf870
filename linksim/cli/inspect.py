"""The command that says how a file would be read."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option


def inspect(
    context: Context,
    file: Annotated[Path, Argument(metavar="FILE", help="A channel, code or constellation.")],
    role: Annotated[
        str | None, Option("--as", help="channel, paths, grid, code or modulation.")
    ] = None,
    variable: Annotated[str | None, Option(help="The array's name in a file of several.")] = None,
    axis: Annotated[int | None, Option(help="Channel: the axis that counts matrices.")] = None,
    axes: Annotated[str | None, Option(help="Channel: names such as rx,tx,subcarrier.")] = None,
    normalize: Annotated[str | None, Option(help="Channel: true, entries or each.")] = None,
    layout: Annotated[str | None, Option(help="sionna, deepmimo, quadriga or matlab.")] = None,
    delays: Annotated[str | None, Option(help="Paths: the delays' array or file.")] = None,
    delay_unit: Annotated[str | None, Option(help="Paths: s, ms, us or ns.")] = None,
    subcarriers: Annotated[int | None, Option(help="Paths, grid: the band.")] = None,
    spacing_khz: Annotated[float | None, Option(help="Paths, grid: its spacing.")] = None,
    time_step_ms: Annotated[str | None, Option(help="Paths, grid: a number, or symbol.")] = None,
    separator: Annotated[str | None, Option(help="The mark between columns of text.")] = None,
    header: Annotated[bool | None, Option(help="The first row names the columns.")] = None,
    index: Annotated[bool | None, Option(help="Channel: the first column labels rows.")] = None,
    drop_empty_columns: Annotated[
        bool | None, Option("--drop-empty-columns", help="Empty columns are padding.")
    ] = None,
    punctured: Annotated[str | None, Option(help="Code: columns from 0, such as 0-103.")] = None,
    z: Annotated[int | None, Option(help="Code: the circulant size of a base graph.")] = None,
    transpose: Annotated[bool | None, Option(help="Code: the checks are the columns.")] = None,
) -> None:
    """Say what a channel, code or constellation file holds, as a run would read it."""
    from linksim.cli.inspect_report import file_lines

    options = context.params | {
        "normalize": {"true": True, "false": False}.get(str(normalize).lower(), normalize),
        "time_step_ms": _number_or_word(time_step_ms),
        "separator": "\t" if separator == r"\t" else separator,
    }
    del options["file"], options["role"]  # all others are for the file's reader
    given = {name: value for name, value in options.items() if value is not None}
    print(*file_lines(file, role, given), sep="\n")


def _number_or_word(text: str | None) -> float | str | None:
    try:
        return float(text or "")
    except ValueError:
        return text
