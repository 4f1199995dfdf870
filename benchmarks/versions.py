"""The time of frames and of campaigns beside that in another version of linksim.

    python benchmarks/versions.py FOLDER [--campaigns fig5 fig5_deep]

FOLDER is a checkout of the other version. For frames, each side runs `linksim.run` in a process of
its own. The two take turns, and a ratio is the median over the rounds, in CPU time. For campaigns,
each side runs its own file from cold caches.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from commands import REPOSITORY, cold_campaign
from table import Row, print_table

ROUNDS = 7

_PER_USE = {
    "channel": {"kind": "rayleigh", "tx": 4, "rx": 4, "coherence": 1},
    "code": {"kind": "dvbs2", "frame": "short"},
    "design": "none",
}
_FIG5 = {"channel": {"kind": "rayleigh", "tx": 2, "rx": 2}}
# Name: the link, the SNR in dB, and the frames of a round.
CASES = {
    "4×4, a fade per use, `mmse`": (_PER_USE, 14, 200),
    "the same with `zf`": (_PER_USE | {"detector": "zf"}, 16, 100),
    "the same with the design `equal`": (_PER_USE | {"design": "equal"}, 14, 100),
    "2×2, a fade per frame, normal frame": (_FIG5, 16, 300),
    "BPSK, normal frame, min-sum": ({"modulation": "bpsk", "decoder": "min-sum"}, -2, 200),
}

# A run's set-up is taken out by subtracting a run of one frame.
_SERVER = """
import json, sys, time, linksim
def seconds(link, snr_db, frames):
    start = time.process_time()
    stop = {"max_frames": frames, "frame_errors": frames}
    linksim.run(link, snr_db=snr_db, stop=stop, workers=0, progress=False)
    return time.process_time() - start
for line in sys.stdin:
    arguments, snr_db, frames = json.loads(line)
    link = linksim.Link(**arguments)
    link.frame(snr_db)
    print((seconds(link, snr_db, frames + 1) - seconds(link, snr_db, 1)) / frames, flush=True)
"""


def _start(checkout: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", _SERVER],
        cwd=checkout,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _frame_seconds(side: subprocess.Popen[str], case: tuple) -> float:
    assert side.stdin and side.stdout
    print(json.dumps(case), file=side.stdin, flush=True)
    return float(side.stdout.readline())


def frame_rows(other: Path) -> Iterator[Row]:
    with _start(REPOSITORY) as here, _start(other) as there:
        for name, case in CASES.items():
            rounds = [[_frame_seconds(side, case) for side in (here, there)] for _ in range(ROUNDS)]
            times = (f"{1e3 * statistics.median(each):.2f}" for each in zip(*rounds, strict=True))
            yield name, *times, f"{statistics.median(old / new for new, old in rounds):.1f}×"


def campaign_rows(other: Path, names: list[str]) -> Iterator[Row]:
    for name in names:
        new, old = (cold_campaign(name, checkout) for checkout in (REPOSITORY, other))
        costs = (f"{each.seconds:.0f} s, {each.mib:.0f} MiB" for each in (new, old))
        yield name, *costs, f"{old.seconds / new.seconds:.2f}×"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a checkout of the other version")
    parser.add_argument("--campaigns", nargs="+", help="names in runs/, in place of the frames")
    arguments = parser.parse_args()
    folder, headings = arguments.folder, ("This version", "The other", "Speed")
    if not (folder / "linksim").is_dir():
        parser.error(f"{folder} has no folder linksim")
    if arguments.campaigns:
        print_table(("Campaign", *headings), campaign_rows(folder, arguments.campaigns))
    else:
        print_table(("ms per frame", *headings), frame_rows(folder))


if __name__ == "__main__":
    main()
