"""The time and the memory of whole commands.

    python benchmarks/commands.py

Run it on an idle machine. Only ratios taken in one run mean anything.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil
from table import Row, print_table

REPOSITORY = Path(__file__).resolve().parent.parent
_PAPER = 'channel = { kind = "rayleigh", tx = 2, rx = 2 }\n'
# Name: the link, the SNR in dB, and a number of frames.
_GROWING = {
    "NR (128, 64)": ('modulation = "qpsk"\ncode = { kind = "nr", k = 64, n = 128 }', 4, 300_000),
    "4×4, a fade per use, short frame": (
        'channel = { kind = "rayleigh", tx = 4, rx = 4, coherence = 1 }\n'
        'code = { kind = "dvbs2", frame = "short" }',
        14,
        1000,
    ),
}


class Cost(NamedTuple):
    """Wall-clock time, and the peak memory of the largest process."""

    seconds: float
    mib: float


def command(*arguments: object, checkout: Path = REPOSITORY, **environment: str) -> Cost:
    """Run `linksim ARGUMENTS` from a checkout."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "linksim", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        cwd=checkout,
        env=os.environ | environment,
    )
    while True:
        try:
            if process.wait(timeout=0.25):
                sys.exit(f"linksim {arguments} failed")
            return Cost(time.perf_counter() - start, peak / 2**20)
        except psutil.TimeoutExpired:
            with contextlib.suppress(psutil.NoSuchProcess):
                for each in (process, *process.children()):
                    peak = max(peak, each.memory_info().rss)


def cold_campaign(name: str, checkout: Path) -> Cost:
    """A campaign of runs/ on two workers, with no kernel compiled and no design solved."""
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": f"{folder}/kernels", "LINKSIM_CACHE_DIR": f"{folder}/designs"}
        options = "--out", f"{folder}/out", "--workers", 2
        return command("run", f"runs/{name}.toml", *options, checkout=checkout, **caches)


def _campaign(link: str, snr_db: float, frames: int, workers: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        path, stop = Path(folder, "c.toml"), f"max_frames = {frames}, frame_errors = {frames}"
        path.write_text(f"snr_db = {snr_db}\nstop = {{ {stop} }}\n[link]\n{link}", "utf-8")
        return command("run", path, "--out", Path(folder, "out"), "--workers", workers)


def speed_rows() -> Iterator[Row]:
    _campaign(_PAPER, 16, 32, 1)  # compiles
    one, two = (
        _campaign(_PAPER, 16, 20_000, workers).seconds - _campaign(_PAPER, 16, 32, workers).seconds
        for workers in (1, 2)
    )
    yield "Two workers against one, without start-up", f"{one / two:.2f}×"
    helps = statistics.median(command("--help").seconds for _ in range(5))
    yield "`linksim --help`", f"{helps:.2f} s"
    yield "A campaign of one frame, with its figure", f"{_campaign(_PAPER, 16, 1, 1).seconds:.1f} s"


def memory_rows() -> Iterator[Row]:
    for name, (link, snr_db, frames) in _GROWING.items():
        _campaign(link, snr_db, 1, 1)  # compiles
        few, many = (_campaign(link, snr_db, count, 2).mib for count in (frames, 10 * frames))
        yield name, f"{frames:,}", f"{few:.0f} MiB", f"{many:.0f} MiB ({many / few:.2f}×)"


def main() -> None:
    print_table(("Command", "Measured"), speed_rows())
    print_table(("Link", "Frames", "Largest process", "With ten times the frames"), memory_rows())


if __name__ == "__main__":
    main()
