"""The time of two templates and of a large slot, beside that in another version of linksim.

    python benchmarks/worker_time.py FOLDER [--whole] [--rounds 1] [--cases fig5 nr-throughput slot]

FOLDER is a checkout of the other version. Each side runs its own template twice in one process:
the first run compiles the kernels and solves the designs, and the second counts. Worker time is
that of the results; CPU time also has the store and the figures. Without `--whole`, which takes
about ten minutes, the templates run at a few SNRs that span their range.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from table import Row, print_table

REPOSITORY = Path(__file__).resolve().parents[1]
SHORTENED = {
    "fig5": {"snr_db": [6, 12, 18], "stop": {"relative_width": 0.2}},
    "nr-throughput": {"snr_db": [-8, -1, 6, 13, 20, 27]},
    "slot": {},
}

_RUN = """
import json, sys, tempfile, time, linksim
from linksim.campaign.workers.worker import keep_freed_memory
keep_freed_memory()
campaign, settings = f"linksim/templates/{sys.argv[1]}.toml", json.loads(sys.argv[2])
if sys.argv[1] == "slot":  # 4×4 on 106 PRBs, under the design `equal`
    campaign = linksim.Link(
        channel=dict(
            kind="tdl", profile="TDLC300", subcarriers=1272, spacing_khz=30, doppler_hz=100,
            tx=4, rx=4,
        ),
        code=dict(kind="nr-transport", mcs=dict(table=1, index=13), prbs=106, symbols=12),
    )
    settings = dict(snr_db=12, stop=dict(max_frames=100))
for _ in range(2):
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        points = linksim.run(campaign, out=folder, workers=0, progress=False, **settings).points
print(*(sum(getattr(point, name) for point in points) for name in ("frames", "seconds")))
print(time.process_time() - start)
"""


def _costs(checkout: Path, case: str, settings: dict) -> list[float]:
    """Frames, worker seconds and CPU seconds."""
    output = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", _RUN, case, json.dumps(settings)],
        cwd=checkout,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    return [float(word) for word in output.split()]


def rows(other: Path, cases: list[str], whole: bool, rounds: int) -> Iterator[Row]:
    for name in cases:
        settings = {} if whole else SHORTENED[name]
        turns = [
            [_costs(side, name, settings) for side in (REPOSITORY, other)] for _ in range(rounds)
        ]
        new, old = np.median(turns, axis=0)
        for what, here, there in zip(("frames", "worker s", "CPU s"), new, old, strict=True):
            yield f"{name}, {what}", f"{here:.5g}", f"{there:.5g}", f"{here / there:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a checkout of the other version")
    parser.add_argument("--whole", action="store_true", help="run the templates as they are")
    parser.add_argument("--rounds", type=int, default=1, help="turns, of which the median counts")
    parser.add_argument("--cases", nargs="+", choices=SHORTENED, default=list(SHORTENED))
    arguments = parser.parse_args()
    if not (arguments.folder / "linksim").is_dir():
        parser.error(f"{arguments.folder} has no folder linksim")
    table = rows(arguments.folder, arguments.cases, arguments.whole, arguments.rounds)
    print_table(("Case", "This version", "The other", "Ratio"), table)


if __name__ == "__main__":
    main()
