"""The command that redraws stored results."""

from pathlib import Path
from typing import Annotated

from typer import Option

from linksim.cli.arguments import Folders
from linksim.support.errors import one_of


def plot(
    folders: Folders,
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A .png, .pdf or .svg; fer.* or overlay.* in the first DIR."),
    ] = None,
    target_fer: Annotated[
        list[float] | None, Option(help="The campaign's, or else 0.1 and 0.01.")
    ] = None,
    y: Annotated[str, Option(help="fer, ber, ser, throughput or threshold.")] = "fer",
    x: Annotated[
        str | None, Option(help="snr_db or ebn0_db, by default the campaign's; or a swept key.")
    ] = None,
    preset: Annotated[str, Option(help="default, or column for a paper.")] = "default",
    limit: Annotated[bool, Option(help="Draw the outage limit.")] = True,
    superseded: Annotated[bool, Option(help="Add points whose settings have changed.")] = False,
) -> None:
    """Redraw and overlay stored results, and print the gains between the curves."""
    from linksim.campaign.store.database import load
    from linksim.cli.gain_report import gain_lines
    from linksim.results.table import QUANTITIES, overlay

    results = overlay({str(folder): load(folder, superseded=superseded) for folder in folders})
    y = one_of("quantity", y, QUANTITIES)
    lines = gain_lines(results, target_fer, results.axis if y == "threshold" or not x else x)
    fer = target_fer[0] if target_fer and y == "threshold" else None
    home = folders[0] if folders[0].is_dir() else folders[0].parent
    stem = "overlay" if len(folders) > 1 else "thresholds" if y == "threshold" else y
    paths = out or [home / f"{stem}.png", home / f"{stem}.pdf"]
    results.save_figure(*paths, y=y, x=x, preset=preset, limit=limit, fer=fer)
    if not out and len(folders) == 1 and not superseded:
        results.to_csv(home / "results.csv")
    print(*lines, f"wrote {', '.join(map(str, paths))}", sep="\n")
