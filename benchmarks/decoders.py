"""The decoders' speed beside xdsopl/LDPC and AFF3CT, and the accuracy that it costs.

    python benchmarks/decoders.py [--xdsopl TESTBENCH] [--aff3ct PROGRAM]
    python benchmarks/decoders.py --accuracy [float64 waterfall fig5 floor]

A speed ratio is the median over rounds in which the two sides take turns, in CPU time.
"""

import argparse
import os
import re
import runpy
import statistics
import subprocess
import time
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from linksim import Link
from linksim.channels import Rayleigh
from linksim.coding import DVBS2, MinSum, SumProduct
from linksim.protocols import Code

REPOSITORY = Path(__file__).resolve().parent.parent
ROUNDS = 15

Timer = Callable[[], float]
"""Does some work, and returns the CPU seconds of one frame."""

# A peer's frame in units of NumPy drawing 64,800 normals, once measured on an AVX-512 EPYC.
XDSOPL_NORMALS, AFF3CT_MIN_SUM_NORMALS, AFF3CT_SUM_PRODUCT_NORMALS = 1.2, 5.7, 13.0

AFF3CT_CHAIN = (
    "-C LDPC -K 32400 -N 64800 --enc-type LDPC_DVBS2 -m 1.0 -M 1.0 -i 50 -t 1 -e 1000000 "
    "--src-implem FAST --mdm-implem FAST --chn-implem FAST --dec-simd INTER --ter-freq 0"
)
AFF3CT_MIN_SUM = (
    "-p 16 --dec-type BP_HORIZONTAL_LAYERED --dec-implem OMS --dec-off 4 "
    "--qnt-implem FAST --qnt-bits 9 --qnt-dec 3"
)
AFF3CT_SUM_PRODUCT = "-p 32 --dec-type BP_HORIZONTAL_LAYERED --dec-implem SPA"


class Frames:
    """Random codewords in BPSK, with noise that can be scaled to any Eb/N0."""

    def __init__(self, code: Code, count: int, seed: int = 1) -> None:
        rng = np.random.default_rng(seed)
        self.messages = rng.integers(0, 2, (count, code.k), dtype=np.uint8)
        self._symbols = 1 - 2 * code.encode(self.messages).astype(np.float32)
        self._noise = rng.standard_normal(self._symbols.shape, np.float32)
        self._rate = code.k / code.n

    def llr(self, ebn0_db: float) -> np.ndarray:
        variance = 10 ** (-ebn0_db / 10) / (2 * self._rate)
        return (self._symbols + variance**0.5 * self._noise) * (2 / variance)

    def wrong(self, code: Code, ebn0_db: float) -> np.ndarray:
        """Whether each frame is decoded wrongly."""
        return np.any(code.decode(self.llr(ebn0_db))[0] != self.messages, axis=1)


# Speed.


def rows(xdsopl: Path | None, aff3ct: Path | None) -> list[tuple[str, str, str, str]]:
    """(what, against, measured, target); NumPy stands in for a peer that is None."""
    code = DVBS2(decoder=MinSum(iterations=25))
    llr = Frames(code, 128).llr(1.2)
    ours = _timer(lambda index: code.decode(llr[index]), len(llr))
    peer = ("xdsopl/LDPC", partial(_xdsopl, xdsopl)) if xdsopl else _stand_in(XDSOPL_NORMALS)
    table = [_compare("min-sum, decoder alone, 1.2 dB, 25 iterations", ours, *peer, "≥ 2×")]

    for rule, options, normals in (
        ("min-sum", AFF3CT_MIN_SUM, AFF3CT_MIN_SUM_NORMALS),
        ("sum-product", AFF3CT_SUM_PRODUCT, AFF3CT_SUM_PRODUCT_NORMALS),
    ):
        link = Link(modulation="bpsk", decoder=rule)
        ours = _timer(partial(link.frame, 1.0 + 10 * np.log10(link.rate)), 128)
        peer = ("AFF3CT", partial(_aff3ct, aff3ct, options)) if aff3ct else _stand_in(normals)
        table.append(_compare(f"{rule}, whole chain, 1.0 dB, 50 iterations", ours, *peer, "≥ 5×"))

    for rule, decoder, target in (
        ("sum-product", SumProduct(), "≤ 1 ns"),
        ("min-sum", MinSum(), ""),
    ):
        costs = [_edge_nanoseconds(DVBS2(rate=r, decoder=decoder)) for r in ("1/2", "2/3", "3/4")]
        measured = ", ".join(f"{cost:.2f}" for cost in costs) + " ns"
        table.append((f"{rule}, an edge and iteration, normal 1/2, 2/3, 3/4", "", measured, target))
    return table


def _compare(
    what: str, ours: Timer, name: str, theirs: Timer, target: str
) -> tuple[str, str, str, str]:
    pairs = np.array([(ours(), theirs()) for _ in range(ROUNDS)])
    low, ratio, high = np.quantile(pairs[:, 1] / pairs[:, 0], [0.25, 0.5, 0.75])
    our_ms, their_ms = 1e3 * np.median(pairs, axis=0)
    times = f"{our_ms:.2f} ms a frame against {their_ms:.2f}"
    return what, name, f"{ratio:.1f}× (quartiles {low:.1f}–{high:.1f}; {times})", target


def _timer(frame: Callable[[int], object], count: int) -> Timer:
    def seconds() -> float:
        start = time.process_time()
        for index in range(count):
            frame(index)
        return (time.process_time() - start) / count

    frame(0)  # compiles
    return seconds


def _stand_in(normals: float) -> tuple[str, Timer]:
    rng = np.random.default_rng(1)
    draw = _timer(lambda _: rng.standard_normal(64800), 100)
    return f"{normals:g} × NumPy's 64,800 normals, for the peer", lambda: normals * draw()


def _edge_nanoseconds(code: DVBS2) -> float:
    llr = Frames(code, 1).llr(0.0)
    updates = code.parity_check.nnz * int(code.decode(llr)[1][0])
    timer = _timer(lambda _: code.decode(llr), 5)
    return 1e9 * statistics.median(timer() for _ in range(ROUNDS)) / updates


def _execute(program: Path, arguments: str) -> tuple[str, float, float]:
    """A program's output, CPU seconds and wall-clock seconds."""
    before = os.times()
    command = [str(program.resolve()), *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    spent = np.subtract(os.times(), before)
    return done.stdout + done.stderr, spent[2] + spent[3], spent[4]


def _xdsopl(testbench: Path) -> float:
    """It times its decoder by the clock, so take out the share of time that it was not running."""
    output, cpu, wall = _execute(testbench, f"{1.2 + 10 * np.log10(0.5):.3f} S2 B4 BPSK 256")
    [kilobits] = re.findall(r"(\d+) kilobit per second", output)
    return 32.4 / int(kilobits) * min(cpu / wall, 1)


def _aff3ct(program: Path, options: str) -> float:
    """The difference between a long run and a short one, which leaves out the set-up."""
    runs = []
    for limit in (16, 176):
        output, cpu, _ = _execute(program, f"{AFF3CT_CHAIN} {options} --sim-max-fra {limit}")
        [(frames, errors)] = re.findall(r"\|\| +(\d+) \| +\d+ \| +(\d+) \|", output)
        if int(errors) > int(frames) / 10:
            raise RuntimeError(f"AFF3CT fails to decode, so its time means nothing:\n{output}")
        runs.append((cpu, int(frames)))
    seconds, count = np.subtract(runs[1], runs[0])
    return float(seconds / count)


# Accuracy. A frame's threshold is the SNR from which it decodes, its noise being the same
# throughout; two decoders' thresholds on the same frames compare them far better than two FERs.


def _threshold(fails: Callable[[float], object], low: float, high: float, steps: int) -> float:
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if fails(middle) else (low, middle)
    return (low + high) / 2


def _batches(code: Code, frames: int) -> Iterator[Frames]:
    size = 50 if code.n > 10_000 else 1000
    return (Frames(code, size, seed) for seed in range(-(-frames // size)))


def float64_loss() -> Iterator[str]:
    """Sum-product against its plain twin."""
    plain = runpy.run_path(str(REPOSITORY / "tests" / "coding" / "plain_decoders.py"))

    def twin_fails(code: DVBS2, frames: Frames, ebn0_db: float) -> bool:
        matrix = code.parity_check
        layers = plain["dvbs2_layers"](matrix)
        posterior, _ = plain["sum_product"](matrix, frames.llr(ebn0_db), layers, False, 50)
        return bool(np.any((posterior[:, : code.k] < 0) != frames.messages))

    for code in (DVBS2("normal", "1/2"), DVBS2("short", "1/4"), DVBS2("short", "8/9")):
        losses = []
        for seed in range(12):
            frames = Frames(code, 1, seed)
            ours = _threshold(partial(frames.wrong, code), -2, 6, 14)
            twin = _threshold(partial(twin_fails, code, frames), ours - 0.064, ours + 0.064, 6)
            losses.append(ours - twin)
        yield (
            f"{code.frame} {code.rate}: sum-product loses {np.mean(losses):.3f} dB to float64, "
            f"from {min(losses):.3f} to {max(losses):.3f} on {len(losses)} frames"
        )


def waterfall() -> Iterator[str]:
    """Both rules on normal 1/2, around FER 1e-2."""
    for decoder, points in (SumProduct(), (0.75, 0.8, 0.85)), (MinSum(), (0.85, 0.9, 0.95, 1.0)):
        code = DVBS2(decoder=decoder)
        for ebn0_db in points:
            wrong = np.concatenate([each.wrong(code, ebn0_db) for each in _batches(code, 1500)])
            yield f"{decoder}, {ebn0_db} dB: {wrong.sum()} errors in {len(wrong)} frames"


@dataclass
class _AmplifiedRayleigh:
    """Changes a frame's SNR but not, as `Link.frame` would, its fade and its noise."""

    tx: int
    rx: int
    gain_db: float = 0.0

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        return 10 ** (self.gain_db / 20) * Rayleigh(self.tx, self.rx).draw(rng, blocks)


def fig5_loss(frames: int = 600, lowest_db: float = 7.5) -> Iterator[str]:
    """Min-sum against sum-product on each link of Fig. 5: quantiles of the frames' thresholds."""
    campaign = tomllib.loads((REPOSITORY / "runs" / "fig5.toml").read_text())
    channel = _AmplifiedRayleigh(2, 2)

    def fails(link: Link, index: int, snr_db: float) -> bool:
        channel.gain_db = snr_db - lowest_db
        return link.frame(lowest_db, index).bit_errors > 0

    for curve in campaign["curve"]:
        name, needed = curve.pop("name"), []
        for decoder in ("sum-product", "min-sum"):
            link = Link(**campaign["link"] | curve | {"channel": channel, "decoder": decoder})
            thresholds = np.full(frames, lowest_db)
            for index in range(frames):
                if fails(link, index, lowest_db):
                    search = partial(fails, link, index)
                    thresholds[index] = _threshold(search, lowest_db, lowest_db + 16, 9)
            needed.append(np.quantile(thresholds, [0.9, 0.97, 0.99]))
        yield f"{name}: " + "; ".join(
            f"FER {fer}: {exact:.2f} dB, min-sum {rough - exact:+.2f}"
            for fer, exact, rough in zip((0.1, 0.03, 0.01), *needed, strict=True)
        )


def error_floor() -> Iterator[str]:
    """Min-sum past the waterfall; sum-product retries its failures, to tell the code's own."""
    for exact, points, count in (
        (DVBS2("normal", "1/2"), (1.1, 1.6), 30_000),
        (DVBS2("short", "3/4"), (2.7, 3.2), 100_000),
    ):
        code = exact.with_decoder(MinSum())
        for ebn0_db in points:
            errors = shared = 0
            for frames in _batches(code, count):
                if (wrong := frames.wrong(code, ebn0_db)).any():
                    errors += wrong.sum()
                    shared += frames.wrong(exact, ebn0_db)[wrong].sum()
            yield (
                f"{code.frame} {code.rate}, {ebn0_db} dB: {errors} min-sum errors in {count} "
                f"frames; sum-product fails on {shared} of them"
            )


def main() -> None:
    checks: dict[str, Callable[[], Iterator[str]]] = {
        "float64": float64_loss,
        "waterfall": waterfall,
        "fig5": fig5_loss,
        "floor": error_floor,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--xdsopl", type=Path, help="xdsopl/LDPC's testbench, already built")
    parser.add_argument("--aff3ct", type=Path, help="AFF3CT 3, built with -faligned-new")
    parser.add_argument("--accuracy", nargs="*", choices=checks, help="all if none is named")
    arguments = parser.parse_args()
    for path in (arguments.xdsopl, arguments.aff3ct):
        if path and not path.exists():
            parser.error(f"{path} does not exist")
    if arguments.accuracy is None:
        for row in rows(arguments.xdsopl, arguments.aff3ct):
            print(" | ".join(row))
        return
    for name in arguments.accuracy or checks:
        for line in checks[name]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
