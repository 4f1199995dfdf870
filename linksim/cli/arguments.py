"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

CampaignFile = Annotated[Path, Argument(metavar="FILE", help="The campaign file (TOML).")]
Folders = Annotated[list[Path], Argument(metavar="DIR...", help="Results folders.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Results folder; results/NAME by default.")]
Seed = Annotated[int | None, Option(help="In place of the file's seed.")]
