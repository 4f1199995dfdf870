"""Holds the detectors and the iterative receiver against Sionna's, in sionna_detectors.toml."""

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import linksim

SIONNA = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
FADING = {"kind": "rayleigh", "tx": 4, "rx": 4, "coherence": 1}
STANDARD_ERRORS = 3
TOLERANCE_DB = 0.15
CODED_ERRORS = 300

Row = tuple[str, str, str, bool]
"""The case, Sionna's figure, linksim's, and whether they agree."""


def rows() -> Iterator[Row]:
    for case in SIONNA["uncoded"]:
        yield from uncoded_rows(case)
    for case in SIONNA["coded"]:
        yield from coded_rows(case)


def simulate(link: linksim.Link, snr_db: Any, **stop: int) -> list[linksim.Point]:
    return list(linksim.run(link, snr_db=snr_db, stop=stop, workers=0, progress=False).points)


def uncoded_rows(case: dict[str, Any]) -> Iterator[Row]:
    """The vector, symbol and bit error rates, over at least as many vectors as Sionna's."""
    code = {"kind": "none", "n": 16}
    link = linksim.Link(channel=FADING, design="none", code=code, detector=case["detector"])
    for snr_db, frames, *errors in case["points"]:
        count = max(frames, 20_000)
        (point,) = simulate(link, snr_db, frame_errors=count, max_frames=count)
        theirs = np.divide(errors, [frames, 4 * frames, 16 * frames])
        ours = np.array([point.fer, point.ser, point.ber])
        # Errors come together in a vector. The share of its symbols or bits that are wrong lies
        # between 0 and 1, so its variance is at most p(1 − p).
        error = np.sqrt(theirs * (1 - theirs) * (1 / frames + 1 / point.frames))
        excess = abs(ours - theirs) if case.get("same") else ours - theirs
        shown = (", ".join(f"{rate:.3g}" for rate in rates) for rates in (theirs, ours))
        what = f"4×4 uncoded, {case['name']}, {snr_db:g} dB: FER, SER, BER"
        yield what, next(shown), next(shown), bool((excess < STANDARD_ERRORS * error).all())


def coded_rows(case: dict[str, Any]) -> Iterator[Row]:
    """linksim must reach Sionna's FER with at most TOLERANCE_DB more."""
    link = linksim.Link(
        channel=FADING,
        design="none",
        code={"kind": "nr", "k": 1024, "n": 2048},
        decoder={"kind": "sum-product", "schedule": "flooding", "iterations": 20},
        detector=case["detector"],
        passes=case["passes"],
    )
    for snr_db, frames, errors in case["points"]:
        around = [snr_db - TOLERANCE_DB, snr_db + TOLERANCE_DB]
        before, after = simulate(link, around, frame_errors=CODED_ERRORS, max_frames=50_000)
        theirs, slope = errors / frames, np.log(after.fer / before.fer) / (2 * TOLERANCE_DB)
        shift = np.log(theirs / before.fer) / slope - TOLERANCE_DB
        ours = f"{np.sqrt(before.fer * after.fer):.3g}, {shift:+.2f} dB"
        what = f"4×4 NR (2048, 1024), {case['name']}, {snr_db:g} dB"
        yield what, f"{theirs:.3g}", ours, bool(after.fer <= theirs)


def main() -> None:
    verdicts = []
    for *cells, agrees in rows():
        print(f"| {' | '.join(cells)} | {'agrees' if agrees else 'DISAGREES'} |", flush=True)
        verdicts.append(agrees)
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
