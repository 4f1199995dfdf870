"""The command that designs for one channel."""

import json
from typing import Annotated

from typer import Option


def optimize(
    matrix: Annotated[str, Option(help='Rows such as "2,1;1,2", or a .npy, .mat or CSV file.')],
    snr_db: Annotated[float, Option(help="P/(rx·σ²) in dB.")],
    normalize: Annotated[bool, Option("--normalize", help="Scale to ‖H‖² = rx.")] = False,
    modulation: Annotated[
        str, Option(help='qpsk, 16qam, 8psk, …, a file of points, or a list: "64qam,qpsk".')
    ] = "16qam",
    design: Annotated[str, Option(help="See: linksim list design.")] = "joint",
    objective: Annotated[str, Option(help="mi, or bmd behind the detector.")] = "mi",
    rotation: Annotated[bool, Option(help="Without it, Φ stays at I.")] = True,
    detector: Annotated[str, Option(help="The detector of the BMD rate.")] = "mmse",
    variable: Annotated[str | None, Option(help="The matrix's name in a .mat file.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    streams: Annotated[int | None, Option(help="From 1 to tx, which is the default.")] = None,
) -> None:
    """Design the precoder and the input distribution for one channel."""
    from linksim import design as optimiser
    from linksim.cli.design_report import design_lines
    from linksim.files.matrix_file import typed_or_stored_matrix
    from linksim.plugins import kinds
    from linksim.plugins.guard import for_other_blocks

    items = [_modulation(item.strip()) for item in modulation.split(",")]
    summary = optimiser.optimize(
        typed_or_stored_matrix(matrix, variable, normalize),
        snr_db,
        kinds.build("modulation", items if len(items) > 1 else items[0]),
        design,
        objective=objective,
        rotation=rotation,
        detector=for_other_blocks("detector", kinds.build("detector", detector)),
        streams=streams,
    ).to_dict()
    print(json.dumps(summary) if as_json else "\n".join(design_lines(summary)))


def _modulation(text: str) -> str | dict[str, str]:
    is_file = "." in text  # no name of a modulation has a dot
    return {"kind": "file", "path": text} if is_file else text
