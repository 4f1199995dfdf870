"""The detectors' speed, and the measurement that decides what the decoder feeds back.

    python benchmarks/detectors.py
    python benchmarks/detectors.py --feedback

Times are CPU times on one core: the best of several rounds, in which all sides take turns.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from timed import timed_run

import linksim
from linksim.channels import Rayleigh, add_noise
from linksim.coding import NR
from linksim.detection import EP, MAP, MMSE, MMSEPIC, ZF, KBest
from linksim.modulation import Constellation

ROUNDS = 4
FAST_FADING = {"kind": "rayleigh", "tx": 4, "rx": 4, "coherence": 1}
FLOODING = {"kind": "sum-product", "schedule": "flooding", "iterations": 20}


def best_times(*jobs: Callable[[], Any]) -> np.ndarray:
    """The seconds of each job. A first round, which may compile, is not counted."""
    times = np.empty((ROUNDS + 1, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        start = time.process_time()
        jobs[job]()
        times[turn, job] = time.process_time() - start
    return times[1:].min(axis=0)


def detection(detector: Any, modulation: str, antennas: int, blocks: int, uses: int) -> Callable:
    """One call at an SNR of 8 dB, with priors for `mmse-pic`, which is `mmse` without them."""
    rng, constellation = np.random.default_rng(1), Constellation(modulation, antennas)
    h, noise_var = Rayleigh(antennas, antennas).draw(rng, blocks), 10**-0.8
    labels = rng.integers(0, 2**constellation.bits, (blocks, uses, antennas))
    y = add_noise(constellation.points[0, labels] @ h.swapaxes(1, 2), noise_var, rng)
    y = np.ascontiguousarray(y.swapaxes(1, 2), np.complex64).swapaxes(1, 2)  # as a link holds it
    if not isinstance(detector, MMSEPIC):
        return partial(detector.detect, y, h, noise_var, constellation)
    bits = constellation.labels[labels]
    priors = rng.normal(2 - 4.0 * bits, 2).astype(np.float32)
    return partial(detector.detect_with_priors, y, h, noise_var, constellation, priors)


def growth_rows() -> Iterator[str]:
    detectors = {"mmse": MMSE(), "zf": ZF(), "mmse-pic": MMSEPIC(), "ep": EP(), "k-best": KBest()}
    yield f"| µs a channel use, 16-QAM | {' | '.join(detectors)} | ep / k-best |"
    yield "|---" * (len(detectors) + 2) + "|"
    for fade_per_use in (False, True):
        for antennas in (4, 16, 64):
            # Frames of 16200 bits; fewer uses are timed where each has a matrix of its own.
            uses = -(-16200 // (4 * antennas))
            shape = (max(uses // antennas * 4, 16), 1) if fade_per_use else (1, uses)
            jobs = [detection(each, "16qam", antennas, *shape) for each in detectors.values()]
            times = best_times(*jobs) / np.prod(shape) * 1e6
            name = f"{antennas}×{antennas}, a fade a {'use' if fade_per_use else 'frame'}"
            cells = " | ".join(f"{float(f'{each:.2g}'):g}" for each in times)
            yield f"| {name} | {cells} | {times[3] / times[4]:.2f} |"


def small_rows() -> Iterator[str]:
    short_frames = detection(MMSE(), "bpsk", 1, 1024, 128)
    bpsk, map_2, map_4 = best_times(
        lambda: [short_frames().size for _ in range(20)],  # in a link the samples are in the cache
        detection(MAP(), "16qam", 2, 1, 2025),
        detection(MAP(), "16qam", 4, 1, 128),
    )
    yield f"\nmmse, 1×1 BPSK, 1024 frames of 128 bits: {bpsk / 20 / 1024 * 1e6:.2f} µs a frame"
    yield f"map, 16-QAM: {map_2 / 2025 * 1e6:.2f} µs a use for 2×2, {map_4 / 128 * 1e6:.0f} for 4×4"


def iterative_link(**changes: Any) -> linksim.Link:
    settings = {"code": NR(1024, 2048), "decoder": FLOODING, "detector": "mmse-pic", "passes": 3}
    return linksim.Link(channel=FAST_FADING, design="none", **settings | changes)


class ForgetfulNR(NR):
    """Its decoder starts anew in each pass."""

    def decode_soft(self, llr: Any, state: Any = None) -> Any:
        return super().decode_soft(llr)


def with_feedback(kind: type, feedback: str) -> Any:
    if kind is MMSEPIC:
        return MMSEPIC(feedback=feedback)
    return type(kind.__name__, (kind,), {"feedback": feedback})()


def feedback_rows() -> Iterator[str]:
    yield "| FER | Frames | Extrinsic, anew | Extrinsic, kept | Posterior, anew | Posterior, kept |"
    yield "|---" * 6 + "|"
    for name, kind, snr_db, frames, changes in (
        ("mmse-pic, 20 flooding iterations", MMSEPIC, 4.6, 1500, {}),
        ("mmse-pic, 50 layered iterations", MMSEPIC, 4.4, 1000, {"decoder": None}),
        ("ep", EP, 4.2, 1000, {}),
        ("k-best", KBest, 4.2, 200, {}),
        ("map, QPSK", MAP, -2.9, 1000, {"modulation": "qpsk"}),
    ):
        links = [
            iterative_link(code=code(1024, 2048), detector=with_feedback(kind, feedback), **changes)
            for feedback in ("extrinsic", "posterior")
            for code in (ForgetfulNR, NR)
        ]
        points = [timed_run(link, frames, snr_db=snr_db)[1] for link in links]
        cells = " | ".join(f"{point.fer:.3f}" for point in points)
        yield f"| {name}, {snr_db} dB | {frames} | {cells} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--feedback", action="store_true", help="compare the kinds of feedback")
    feedback = parser.parse_args().feedback
    for rows in [feedback_rows] if feedback else [growth_rows, small_rows]:
        for row in rows():
            print(row, flush=True)


if __name__ == "__main__":
    main()
