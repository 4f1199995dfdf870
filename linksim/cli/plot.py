"""The command that redraws stored results."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from linksim.cli.arguments import Folders
from linksim.support.errors import InputError, one_of


def _style(metavar: str, help_text: str) -> Any:
    return Option(metavar=metavar, help=help_text, rich_help_panel="Style")


def plot(
    folders: Folders,
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A .png, .pdf, .svg, .eps or .tex; fer.* or overlay.* in the first DIR.",
        ),
    ] = None,
    target_fer: Annotated[
        list[float] | None, Option(help="The campaign's, or else 0.1 and 0.01.")
    ] = None,
    target_throughput: Annotated[
        list[float] | None, Option(help="A share of the greatest throughput, such as 0.7.")
    ] = None,
    y: Annotated[
        str, Option(help="fer, ber, ser, throughput, mse, undetected or threshold.")
    ] = "fer",
    x: Annotated[
        str | None, Option(help="snr_db, rx_snr_db or ebn0_db; for thresholds, a swept key.")
    ] = None,
    preset: Annotated[str, Option(help="default, or column for a paper.")] = "default",
    limit: Annotated[bool, Option(help="Draw the outage limit.")] = True,
    limit_kind: Annotated[
        list[str] | None, Option(metavar="KIND", help="gaussian, constellation or normal.")
    ] = None,
    error_bars: Annotated[bool, Option(help="Draw the 95% intervals.")] = True,
    upper_bounds: Annotated[
        bool | None,
        Option(
            "--upper-bounds/--no-upper-bounds",
            help="Mark every point without errors, or none; by default those below the curve.",
        ),
    ] = None,
    superseded: Annotated[bool, Option(help="Add points whose settings have changed.")] = False,
    curve: Annotated[
        list[str] | None, Option(metavar="NAME", help="Draw only these; * stands for any text.")
    ] = None,
    published: Annotated[
        list[Path] | None, Option(metavar="CSV", help="Overlay the curves of this file.")
    ] = None,
    label: Annotated[
        list[str] | None, _style("NAME=TEXT", "A curve's label; math:TEXT asks for mathtext.")
    ] = None,
    color: Annotated[list[str] | None, _style("NAME=COLOR", "Such as red or #0072B2.")] = None,
    marker: Annotated[list[str] | None, _style("NAME=MARKER", "Such as o, s or none.")] = None,
    linestyle: Annotated[list[str] | None, _style("NAME=STYLE", "Such as dashed or none.")] = None,
    xlim: Annotated[tuple[str, str] | None, _style("LOW HIGH", "Numbers, or auto.")] = None,
    ylim: Annotated[tuple[str, str] | None, _style("LOW HIGH", "Numbers, or auto.")] = None,
    legend: Annotated[
        str | None, _style("PLACE", "auto, below, beside, none, or such as lower-left.")
    ] = None,
    title: Annotated[str | None, _style("TEXT", "A text above the figure.")] = None,
    xlabel: Annotated[str | None, _style("TEXT", "The label of the x axis.")] = None,
    ylabel: Annotated[str | None, _style("TEXT", "The label of the y axis.")] = None,
) -> None:
    """Redraw and overlay stored results, and print the gains between the curves."""
    from linksim.campaign.store.database import load
    from linksim.campaign.store.outputs import Outputs
    from linksim.cli.gain_report import gain_lines
    from linksim.results.axes import AXES
    from linksim.results.plotting.choices import Assignments
    from linksim.results.table import QUANTITIES, overlay

    results = overlay({str(folder): load(folder, superseded=superseded) for folder in folders})
    y = one_of("quantity", y, QUANTITIES)
    axis = results.axis if not x or (y == "threshold" and x not in AXES) else x
    lines = gain_lines(results, target_fer, axis, target_throughput)
    fer = target_fer[0] if target_fer and y == "threshold" else None
    share = target_throughput[0] if target_throughput and y == "threshold" else None
    home = folders[0] if folders[0].is_dir() else folders[0].parent
    stem = "overlay" if len(folders) > 1 else "thresholds" if y == "threshold" else y
    paths = out or [home / f"{stem}.png", home / f"{stem}.pdf"]
    styles = {"labels": label, "colors": color, "markers": marker, "linestyles": linestyle}
    results.save_figure(
        *paths, y=y, x=x, preset=preset, fer=fer, curves=curve or None,
        published=published, xlim=_ends("--xlim", xlim), ylim=_ends("--ylim", ylim), legend=legend,
        title=title, xlabel=xlabel, ylabel=ylabel, throughput=share,
        error_bars=error_bars, upper_bounds=upper_bounds, limit=limit and (limit_kind or True),
        **{option: Assignments(given or []) for option, given in styles.items()},
    )  # fmt: skip
    if not out and len(folders) == 1 and not superseded:
        Outputs(home).finish(results, figures=False)
    print(*lines, f"wrote {', '.join(map(str, paths))}", sep="\n")


def _ends(option: str, words: tuple[str, str] | None) -> list[float | None] | None:
    if not words:
        return None
    try:
        return [None if word.lower() == "auto" else float(word) for word in words]
    except ValueError:
        raise InputError(f"{option} takes two numbers, or auto for either, not {words}") from None
