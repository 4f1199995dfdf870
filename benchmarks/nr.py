"""The CPU time of an NR frame beside Sionna's, and the share of a frame that ESS takes.

    python benchmarks/nr.py [--only speed|ess]

Run this on an idle machine. Sionna has no early stop: it gives every frame all 20 iterations,
while linksim stops when the syndrome is zero.

Sionna 2.2.0 was timed on one core of an AMD EPYC (Zen 5). Its times are carried over to this
machine by a yardstick, the time in which NumPy draws 64,800 normals. The yardstick does not
notice the width of a CPU's vectors, on which the speed of linksim's decoder depends.
"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from table import Row, print_table

import linksim
from linksim.shaping import SphereShaping

ROUNDS = 3
LIKE_SIONNA = {"kind": "sum-product", "schedule": "flooding", "iterations": 20}
YARDSTICK_BESIDE_SIONNA = 0.6e-3


class Case(NamedTuple):
    k: int
    n: int
    ebn0_db: float  # where the FER is about 1e-2
    frames: int
    sionna_seconds: float


class Shaped(NamedTuple):
    name: str
    link: dict[str, Any]
    snr_db: float
    frames: int


CASES = (Case(1024, 2048, 1.6, 8000, 9.6e-3), Case(8448, 16896, 1.2, 800, 114e-3))
_AWGN = {"modulation": "64qam", "code": {"kind": "nr", "k": 1584, "n": 1944}, "rate": 4.0}
_FADING = _AWGN | {"channel": {"kind": "rayleigh", "tx": 2, "rx": 2}, "rate": 8.0}
SHAPED = (
    Shaped("AWGN, 12 dB", _AWGN, 12, 1000),
    Shaped("AWGN, 13.1 dB", _AWGN, 13.1, 5000),
    Shaped("AWGN, 30 dB", _AWGN, 30, 10_000),
    Shaped("AWGN, 13.2 dB, blocks of 216", _AWGN | {"matcher": SphereShaping(216)}, 13.2, 5000),
    Shaped("2×2 Rayleigh, `joint`, 22 dB", _FADING | {"design": "joint"}, 22, 1500),
    Shaped("2×2 Rayleigh, `adaptive`, 20 dB", _FADING | {"design": "adaptive"}, 20, 1500),
)


def timed_run(link: linksim.Link, frames: int, **settings: Any) -> tuple[float, Any]:
    """The CPU seconds a frame of a whole campaign in this process, and its point."""
    start = time.process_time()
    (point,) = linksim.run(
        link, stop={"max_frames": frames}, workers=0, progress=False, **settings
    ).points
    return (time.process_time() - start) / frames, point


def yardstick() -> float:
    rng, seconds = np.random.default_rng(0), []
    for _ in range(100):
        start = time.process_time()
        rng.standard_normal(64800)
        seconds.append(time.process_time() - start)
    return min(seconds)


def speed_rows() -> Iterator[Row]:
    for case in CASES:
        code = {"kind": "nr", "k": case.k, "n": case.n}
        link = linksim.Link(modulation="qpsk", code=code, decoder=LIKE_SIONNA)
        timed_run(link, 100, ebn0_db=case.ebn0_db)
        runs = [timed_run(link, case.frames, ebn0_db=case.ebn0_db) for _ in range(ROUNDS)]
        ours, point = statistics.median(seconds for seconds, _ in runs), runs[0][1]
        ratio = case.sionna_seconds / ours
        yield (
            f"({case.n}, {case.k})", f"{point.fer:.1e}", f"{point.mean_iterations:.1f}",
            f"{ours * 1e6:.0f}", f"{case.sionna_seconds * 1e6:.0f}", f"{ratio:.0f}",
            f"{ratio * yardstick() / YARDSTICK_BESIDE_SIONNA:.0f}",
        )  # fmt: skip


def share_rows() -> Iterator[Row]:
    spent: list[float] = []

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.process_time()
            result = method(*arguments)
            spent.append(time.process_time() - start)
            return result

        return call

    book = type(SphereShaping().codebook([1.0], 1))
    with ExitStack() as patches:
        for owner, name in ((SphereShaping, "codebook"), (book, "encode"), (book, "decode")):
            patches.enter_context(mock.patch.object(owner, name, timed(getattr(owner, name))))
        for case in SHAPED:
            link = linksim.Link(**{"matcher": "ess"} | case.link)
            # Other frames than the timed ones, whose codebooks must not be waiting in a cache.
            timed_run(link, case.frames // 3, snr_db=case.snr_db, seed=2)
            spent.clear()
            seconds, point = timed_run(link, case.frames, snr_db=case.snr_db)
            share = sum(spent) / case.frames / seconds
            yield case.name, f"{point.fer:.2g}", f"{seconds * 1e6:.0f}", f"{share:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("speed", "ess"))
    only = parser.parse_args().only
    if only != "ess":
        times = "linksim, µs a frame", "Sionna on Zen 5, µs", "Ratio", "Ratio by the yardstick"
        print_table(("Code", "FER", "Mean iterations", *times), speed_rows())
    if only != "speed":
        print_table(("Link", "FER", "µs a frame", "In ESS"), share_rows())


if __name__ == "__main__":
    main()
