"""The `linksim` command. Each subcommand imports what it needs, so that help is quick."""

import io
import json
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from linksim.support.errors import InputError, LinksimError, PluginError, one_of
from linksim.support.version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

CampaignFile = Annotated[Path, Argument(metavar="FILE", help="The campaign file (TOML).")]
Folders = Annotated[list[Path], Argument(metavar="DIR...", help="Results folders.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Results folder; results/NAME by default.")]
Seed = Annotated[int | None, Option(help="In place of the file's seed.")]
SnrDb = Annotated[float, Option(help="P/(rx·σ²) in dB.")]


def main() -> None:
    """A user's mistake exits with 2, any other failure with 1, and an interruption with 130."""
    # A job's time limit keeps the work too, and a script's background job starts deaf to SIGINT.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="linksim")
    except LinksimError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | PluginError) else 1)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"linksim {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Frame error rates of MIMO links with probabilistic shaping and optimised precoding."""


@app.command()
def init(
    name: Annotated[str, Argument(metavar="NAME", help="fig5, or awgn for a quick one.")] = "fig5",
) -> None:
    """Write the campaign file NAME.toml to start from."""
    from linksim.support.atomic import write_atomically

    templates = {path.stem: path for path in sorted(Path(__file__).parent.glob("templates/*.toml"))}
    template = templates[one_of("campaign", name.removesuffix(".toml"), templates)]
    target = Path(template.name)
    if target.exists() and not (target.is_file() and target.read_bytes() == template.read_bytes()):
        raise InputError(f"{target} exists already; move it away first")
    write_atomically(target, template.read_bytes())
    print(f"wrote {target}; run it with: linksim run {target}")


@app.command()
def run(
    file: CampaignFile,
    out: Out = None,
    workers: Annotated[int | None, Option(metavar="N", help="All cores by default.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on Dask.")] = None,
    seed: Seed = None,
) -> None:
    """Run or continue a campaign."""
    try:
        from linksim.campaign import runner
        from linksim.campaign.campaign_file import default_folder

        folder = out or default_folder(file)
        runner.run(file, out=folder, workers=workers, client=scheduler, seed=seed)
    except KeyboardInterrupt:
        print("interrupted; run the same command to continue", file=sys.stderr)
        raise typer.Exit(130) from None
    print(f"wrote results.csv, fer.png and fer.pdf in {folder}")


@app.command()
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
    from linksim.campaign.store import load
    from linksim.reports import gain_lines
    from linksim.results import overlay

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


@app.command()
def merge(
    folders: Folders, out: Annotated[Path, Option(metavar="DIR", help="The merged folder.")]
) -> None:
    """Join stores, counting no frame twice."""
    from linksim.campaign import merging

    results = merging.merge(folders, out)
    print(f"{out} holds {len(results.points)} points of {len(results.curves)} curves")


@app.command()
def replay(
    file: CampaignFile,
    snr_db: SnrDb,
    curve: Annotated[str | None, Option(help="Needed if there are several.")] = None,
    frame: Annotated[int | None, Option(help="Without it, list the failed frames.")] = None,
    out: Out = None,
    save: Annotated[Path | None, Option(metavar="FILE", help="DIR/frame-N.npz by default.")] = None,
    seed: Seed = None,
    pilot: Annotated[bool, Option("--pilot", help="A frame of the point's pilot.")] = False,
) -> None:
    """Run one frame again, and save every intermediate array."""
    import numpy as np

    from linksim.campaign import replaying
    from linksim.campaign.campaign_file import default_folder
    from linksim.campaign.store import load
    from linksim.support.atomic import write_atomically

    folder = out or default_folder(file) or Path()
    if frame is None:
        results = load(folder)
        for name in results.curves if curve is None else [curve]:
            print(f"failed frames of {name}:", *results.failed_frames(name, snr_db, seed))
        return
    record = replaying.replay(
        file, snr_db=snr_db, frame=frame, curve=curve, seed=seed, out=folder, pilot=pilot
    )
    contents, path = io.BytesIO(), save or folder / f"frame-{frame}.npz"
    np.savez_compressed(contents, **record.arrays())  # type: ignore[arg-type]
    write_atomically(path, contents.getvalue())
    print(f"frame {frame}: {record.bit_errors} bit errors after {record.iterations} iterations")
    print(f"wrote {path}")


@app.command()
def optimize(
    matrix: Annotated[str, Option(help='Rows such as "2,1;1,2", or a .npy, .mat or CSV file.')],
    snr_db: SnrDb,
    normalize: Annotated[bool, Option("--normalize", help="Scale to ‖H‖² = rx.")] = False,
    modulation: Annotated[str, Option(help="bpsk, qpsk, 16qam, 64qam, …")] = "16qam",
    design: Annotated[str, Option(help="See: linksim list design.")] = "joint",
    objective: Annotated[str, Option(help="mi, or bmd behind the detector.")] = "mi",
    rotation: Annotated[bool, Option(help="Without it, Φ stays at I.")] = True,
    detector: Annotated[str, Option(help="The detector of the BMD rate.")] = "mmse",
    variable: Annotated[str | None, Option(help="The matrix's name in a .mat file.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Design the precoder and the input distribution for one channel."""
    from linksim import design as optimiser
    from linksim import kinds
    from linksim.guard import for_other_blocks
    from linksim.reports import design_lines
    from linksim.support.matrix_file import typed_or_stored_matrix

    summary = optimiser.optimize(
        typed_or_stored_matrix(matrix, variable, normalize),
        snr_db,
        modulation,
        design,
        objective=objective,
        rotation=rotation,
        detector=for_other_blocks("detector", kinds.build("detector", detector)),
    ).to_dict()
    print(json.dumps(summary) if as_json else "\n".join(design_lines(summary)))


@app.command("list")
def list_kinds(
    role: Annotated[str | None, Argument(metavar="[ROLE]", help="Such as detector.")] = None,
) -> None:
    """Show every kind of block with its options."""
    from linksim.catalogue import kind_lines

    print(*kind_lines(role), sep="\n")
