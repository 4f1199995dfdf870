"""The speed table, the time of each block in a frame, and how time and memory grow.

    python benchmarks/run.py [--xdsopl PROGRAM] [--aff3ct PROGRAM] [--only SECTION ...]

Run it on an idle machine. Only ratios taken in one run mean anything.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import decoders
import numpy as np
import psutil
from llvmlite.binding import get_host_cpu_name

import linksim
from linksim import Link
from linksim.campaign.plan.campaign_file import read_plan
from linksim.campaign.workers.worker import keep_freed_memory
from linksim.channels import Rayleigh, add_noise
from linksim.coding import DVBS2
from linksim.kernels.mixing import mix
from linksim.link.chain import parts_of

FIG5 = Path(__file__).resolve().parent.parent / "runs/fig5.toml"
ROUNDS = 5
RAYLEIGH = 'channel = { kind = "rayleigh", tx = 2, rx = 2 }\n'
Row = tuple[str, ...]


def fig5_link(name: str) -> Link:
    return next(Link(**c.link.arguments) for c in read_plan(FIG5).curves if c.name == name)


def seconds_each(work: Callable[[int], object], count: int) -> float:
    start = time.perf_counter()
    for index in range(count):
        work(index)
    return (time.perf_counter() - start) / count


def command(*arguments: object, **environment: str) -> tuple[float, float]:
    """The seconds of `linksim ARGUMENTS`, and the peak MiB of its largest process."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "linksim", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        env=os.environ | environment,
    )
    while True:
        try:
            if process.wait(timeout=0.25):
                sys.exit(f"linksim {arguments} failed")
            return time.perf_counter() - start, peak / 2**20
        except psutil.TimeoutExpired:
            for each in (process, *process.children()):
                try:
                    peak = max(peak, each.memory_info().rss)
                except psutil.NoSuchProcess:
                    continue


def campaign_file(folder: Path, frames: int, link: str, snr_db: float) -> Path:
    path = folder / f"frames{frames}.toml"
    path.write_text(f"snr_db = {snr_db}\nstop = {{ max_frames = {frames} }}\n[link]\n{link}")
    return path


def frame_rows() -> Iterator[Row]:
    link, rng = fig5_link("joint"), np.random.default_rng(0)
    frame = partial(seconds_each, partial(link.frame, 16), 400)
    normals = partial(seconds_each, lambda _: rng.standard_normal(64800), 400)
    frame()
    ours, theirs = np.array([(frame(), normals()) for _ in range(ROUNDS)]).T
    times = f"{1e3 * np.median(ours):.2f} ms against {1e3 * np.median(theirs):.2f}"
    measured = f"{np.median(ours / theirs):.2f}× its time ({times})"
    yield "the joint frame of Fig. 5 at 16 dB", "NumPy's 64,800 normals", measured, "≤ 3×"


def command_rows(folder: Path) -> Iterator[Row]:
    def seconds(frames: int, workers: int, turn: int) -> float:
        path, out = campaign_file(folder, frames, RAYLEIGH, 16), f"{frames}-{workers}-{turn}"
        return command("run", path, "--out", folder / out, "--workers", workers)[0]

    runs = [[[seconds(f, n, turn) for n in (1, 2)] for f in (40_000, 32)] for turn in range(3)]
    whole, fixed = np.swapaxes(runs, 0, 1)
    frames, commands = (np.median(each[:, 0] / each[:, 1]) for each in (whole - fixed, whole))
    measured = f"{frames:.2f}×; {commands:.2f}× with start-up and figures"
    yield "two workers, 40,000 frames", "one worker", measured, "≥ 1.8×"
    helps = statistics.median(command("--help")[0] for _ in range(ROUNDS))
    yield "linksim --help", "", f"{helps:.2f} s", "≤ 0.5 s"
    firsts = statistics.median(first_frame(folder / f"first{turn}") for turn in range(3))
    yield "first frame of a second run of Fig. 5", "", f"{firsts:.2f} s", "≤ 3 s"


def first_frame(out: Path) -> float:
    """From the start of the process until a worker has finished a frame of the joint curve."""
    out.mkdir()
    (out / "probe.py").write_text(
        "import pathlib, time, linksim.coding\n"
        "class Probe(linksim.coding.DVBS2):\n"
        "    def decode(self, llr):\n"
        "        decoded = super().decode(llr)\n"
        f"        pathlib.Path({str(out / 'done')!r}).write_text(repr(time.time()))\n"
        "        return decoded\n"
    )
    link = RAYLEIGH + 'design = "joint"\nrate = 4\ncode = { kind = "probe.py:Probe", rate = "2/3" }'
    start = time.time()
    command("run", campaign_file(out, 1, link, 16), "--out", out)
    return float((out / "done").read_text()) - start


def cold_rows(folder: Path) -> Iterator[Row]:
    caches = {"NUMBA_CACHE_DIR": str(folder / "kernels"), "LINKSIM_CACHE_DIR": str(folder / "grid")}
    seconds, peak = command("run", FIG5, "--out", folder / "fig5", "--workers", 2, **caches)
    measured = f"{seconds:.0f} s, {peak:.0f} MiB a process"
    yield "Fig. 5 from cold caches, 2 workers", "", measured, "≤ 180 s"


def block_times(link: Link, snr_db: float) -> dict[str, float]:
    """Microseconds of each block when it runs alone, on the arrays of 100 frames in turn."""
    parts, rng = parts_of(link), np.random.default_rng(0)
    mapper, times = parts.payload.mapper, []
    for index in range(100):
        f = link.frame(snr_db, index)
        source, g = parts.choose_design(f.h, f.noise_var)[1], f.h @ f.precoder
        detect = partial(parts.detector.detect, f.y, g, f.noise_var, f.constellation)
        steps = {
            "design look-up": partial(parts.choose_design, f.h, f.noise_var),
            "random bits": partial(rng.bytes, link.data_bits // 8),
            "bits, matcher, message": partial(parts.payload.draw, rng, source),
            "encoder": partial(parts.encode, f.message),
            "interleaver, mapper": partial(mapper.map, f.codeword, f.constellation),
            "precoder, channel": partial(mix, g, f.x.swapaxes(1, 2)),
            "noise": partial(add_noise, f.y.swapaxes(1, 2), f.noise_var, rng),
            "detector, demapper": detect,
            "deinterleaver": partial(mapper.deinterleave, detect()[0]),
            "decoder": partial(parts.decode, [f.llr]),
            "whole frame": partial(link.frame, snr_db, index),
        }
        times.append([seconds_each(lambda _, step=step: step(), 2) for step in steps.values()])
    return dict(zip(steps, 1e6 * np.mean(times, axis=0), strict=True))


def block_rows() -> Iterator[Row]:
    bpsk = Link(modulation="bpsk", decoder="min-sum")
    columns = [block_times(fig5_link(name), 16) for name in ("equal", "joint", "joint-map")]
    columns.append(block_times(bpsk, 1 + 10 * np.log10(bpsk.rate)))
    for step in columns[0]:
        yield step, *(f"{column[step]:.0f}" for column in columns)


def growth_rows(folder: Path) -> Iterator[Row]:
    def series(links: dict[str, Link]) -> Iterator[Row]:
        costs = []
        for name, link in links.items():
            for _ in range(2):  # the first turn compiles, and solves designs
                seconds = seconds_each(partial(link.frame, 25), 100)
            tracemalloc.start()
            link.frame(25)
            costs.append((seconds, tracemalloc.get_traced_memory()[1] / 2**20))
            tracemalloc.stop()
            yield name, *against_first(costs, 1e3, "ms")

    def against_first(costs: list[tuple[float, float]], scale: float, unit: str) -> Row:
        (seconds, memory), ratios = costs[-1], np.divide(costs[-1], costs[0])
        return (
            f"{scale * seconds:.2f} {unit} ({ratios[0]:.1f}×)",
            f"{memory:.1f} MiB ({ratios[1]:.2f}×)",
        )

    two = Link(channel=Rayleigh(2, 2))
    lengths = {f"2×2, {size} frame": two.replace(code=DVBS2(size)) for size in ("short", "normal")}
    yield from series(lengths)
    uncoded = {n: two.replace(code={"kind": "none", "n": n}) for n in (10**4, 10**5, 10**6)}
    yield from series({f"2×2, uncoded, {n:,} bits": link for n, link in uncoded.items()})
    yield from series({f"{n}×{n}, normal frame": Link(channel=Rayleigh(n, n)) for n in (2, 8, 32)})
    costs = []
    link = RAYLEIGH + 'code = { kind = "dvbs2", frame = "short" }'
    for frames in (10_000, 100_000):
        path = campaign_file(folder, frames, link, 16)
        costs.append(command("run", path, "--out", folder / path.stem, "--workers", 2))
        yield f"a campaign of {frames:,} short frames", *against_first(costs, 1, "s")


def print_table(headings: Row, *parts: Iterable[Row]) -> None:
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for rows in parts:
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    sections = ("decoders", "frame", "commands", "cold", "blocks", "growth")
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--xdsopl", type=Path, help="the built testbench of xdsopl/LDPC")
    parser.add_argument("--aff3ct", type=Path, help="the built aff3ct program")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    arguments = parser.parse_args()
    keep_freed_memory()  # as a campaign's workers do
    target = os.environ.get("NUMBA_CPU_NAME") or get_host_cpu_name()
    print(
        f"linksim {linksim.__version__}, Python {platform.python_version()}, "
        f"{os.cpu_count()} cores, compiled for {target}"
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        speed = {
            "decoders": partial(decoders.rows, arguments.xdsopl, arguments.aff3ct),
            "frame": frame_rows,
            "commands": partial(command_rows, folder),
            "cold": partial(cold_rows, folder),
        }
        if chosen := [rows() for key, rows in speed.items() if key in arguments.only]:
            print_table(("What", "Against", "Measured", "Target"), *chosen)
        if "blocks" in arguments.only:
            headings = ("µs a frame", "equal", "joint", "joint-map", "BPSK, min-sum, 1.0 dB")
            print_table(headings, block_rows())
        if "growth" in arguments.only:
            print_table(("Growth", "Time", "Peak memory"), growth_rows(folder))


if __name__ == "__main__":
    main()
