"""The command that redraws stored results."""

from pathlib import Path
from typing import Annotated

from typer import Option

from linksim.cli.arguments import Folders


def plot(
    folders: Folders,
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A .png, .pdf or .svg; fer.* or overlay.* in the first DIR."),
    ] = None,
    target_fer: Annotated[list[float] | None, Option(help="0.1 and 0.01 by default.")] = None,
    y: Annotated[str, Option(help="fer or ber.")] = "fer",
    x: Annotated[str | None, Option(help="snr_db or ebn0_db; the campaign's by default.")] = None,
    preset: Annotated[str, Option(help="default, or column for a paper.")] = "default",
    limit: Annotated[bool, Option(help="Draw the outage limit.")] = True,
    superseded: Annotated[bool, Option(help="Add points whose settings have changed.")] = False,
) -> None:
    """Redraw and overlay stored results, and print the gains between the curves."""
    from linksim.campaign.store.database import load
    from linksim.cli.gain_report import gain_lines
    from linksim.results.table import overlay

    results = overlay({str(folder): load(folder, superseded=superseded) for folder in folders})
    x = x or results.axis
    lines = [line for fer in target_fer or (0.1, 0.01) for line in gain_lines(results, fer, x)]
    home = folders[0] if folders[0].is_dir() else folders[0].parent
    stem = "overlay" if len(folders) > 1 else y.lower()
    paths = out or [home / f"{stem}.png", home / f"{stem}.pdf"]
    results.save_figure(*paths, y=y, x=x, preset=preset, limit=limit)
    if not out and len(folders) == 1 and not superseded:
        results.to_csv(home / "results.csv")
    print(*lines, f"wrote {', '.join(map(str, paths))}", sep="\n")
