"""What the decoders' fixed-point arithmetic and the min-sum rule cost in SNR.

    python benchmarks/decoder_accuracy.py [float64 waterfall fig5 nr floor]

A frame's threshold is the SNR from which it decodes, its noise being the same throughout. Two
decoders' thresholds on the same frames compare them far better than two error rates do.
"""

import argparse
import runpy
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from linksim import Link
from linksim.channels import Rayleigh
from linksim.coding import DVBS2, NR, MinSum, SumProduct
from linksim.protocols import Code

REPOSITORY = Path(__file__).resolve().parent.parent


class Frames:
    """Random codewords in BPSK, with noise that can be scaled to any Eb/N0."""

    def __init__(self, code: Code, count: int, seed: int = 1) -> None:
        rng = np.random.default_rng(seed)
        self.messages = rng.integers(0, 2, (count, code.k), dtype=np.uint8)
        self._symbols = 1 - 2 * code.encode(self.messages).astype(np.float32)
        self._noise = rng.standard_normal(self._symbols.shape, np.float32)
        self._rate = code.k / code.n

    def llr(self, ebn0_db: float | np.ndarray) -> np.ndarray:
        """float32 LLRs, at one Eb/N0 or at one for each frame."""
        variance = np.float32(10 ** (-np.reshape(ebn0_db, (-1, 1)) / 10) / (2 * self._rate))
        return (self._symbols + variance**0.5 * self._noise) * (2 / variance)

    def wrong(self, code: Code, ebn0_db: float | np.ndarray) -> np.ndarray:
        """Whether each frame is decoded wrongly."""
        return np.any(code.decode(self.llr(ebn0_db))[0] != self.messages, axis=1)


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


def nr_loss() -> Iterator[str]:
    """Min-sum against sum-product on NR codes, from high rates to heavy repetition."""

    def thresholds(code: NR, frames: Frames) -> np.ndarray:
        ebn0_db = np.full(len(frames.messages), 2.0)
        for step in 4 / 2 ** np.arange(1, 11):
            ebn0_db += np.where(frames.wrong(code, ebn0_db), step, -step)
        return ebn0_db

    for k, n, count in (
        (2112, 2400, 1000), (1024, 2048, 1000), (8448, 25344, 100), (1024, 5120, 1000),
        (256, 12800, 1000),
    ):  # fmt: skip
        frames = Frames(NR(k, n), count)
        exact, rough = (
            np.quantile(thresholds(NR(k, n, decoder=decoder), frames), 0.9)
            for decoder in (SumProduct(), MinSum())
        )
        yield f"NR ({n}, {k}): FER 0.1 at {exact:.2f} dB, min-sum {rough - exact:+.2f}"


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
        "nr": nr_loss,
        "floor": error_floor,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(checks)}; all by default")
    names = parser.parse_args().names or checks
    if unknown := set(names) - set(checks):
        parser.error(f"no check is called {', '.join(sorted(unknown))}")
    for name in names:
        for line in checks[name]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
