"""What `give_up` costs and saves, on the same frames with and without it.

    python benchmarks/give_up.py [--effort 1]

A frame is *lost* if it fails only with `give_up`, and *won* if it fails only without.
"""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import short_codes
from table import print_table

import linksim
from linksim.coding import DVBS2, NR, LDPCCode, NRTransport
from linksim.link.link import chain_of, count_frames
from linksim.support.randomness import FrameRandomness

FADING = {"kind": "rayleigh", "tx": 2, "rx": 2}
TDL = FADING | {"kind": "tdl", "profile": "TDLC300", "subcarriers": 48, "spacing_khz": 30}
DECODERS = {
    "sum-product": {"kind": "sum-product"},
    "20 flooding": {"kind": "sum-product", "schedule": "flooding", "iterations": 20},
    "min-sum": {"kind": "min-sum"},
    "scaled": {"kind": "min-sum", "scale": 0.75, "iterations": 20},
}


def links() -> Iterator[tuple[str, float, int, dict[str, Any]]]:
    """Names, SNRs, frames and arguments."""
    qpsk = {"modulation": "qpsk"}
    ccsds, wimax = LDPCCode(short_codes.ccsds()), LDPCCode(short_codes.wimax())
    yield "CCSDS (128, 64)", 3.3, 100_000, qpsk | {"code": ccsds}
    yield "WiMAX (576, 288)", 1.9, 20_000, qpsk | {"code": wimax}
    yield "NR (2048, 1024)", 1.1, 5000, qpsk | {"code": NR(1024, 2048)}
    yield "NR (2500, 500)", -3.9, 2000, qpsk | {"code": NR(500, 2500)}
    yield "NR (4608, 4224)", 6.7, 3000, qpsk | {"code": NR(4224, 4608)}
    yield "DVB-S2 normal 1/2", 0.72, 100, qpsk | {"code": DVBS2()}
    yield "DVB-S2 short 8/9", 6.1, 1000, qpsk | {"code": DVBS2("short", "8/9")}
    shaped = {"code": DVBS2("short", "5/6"), "modulation": "64qam", "rate": 3.5}
    yield "Shaped 64-QAM", 11, 300, shaped
    yield "2×2 fading", 5, 1000, {"channel": FADING, "code": DVBS2("short")}
    yield "2×2 fading, a high SNR", 16, 20_000, {"channel": FADING, "code": NR(512, 1024)}
    shaped = {"code": DVBS2("short", "3/4"), "rate": 4, "design": "adaptive"}
    yield "2×2 fading, shaped", 6, 600, {"channel": FADING, **shaped}
    slot = NRTransport(mcs={"table": 1, "index": 14}, prbs=4, symbols=12)
    ofdm = {"channel": TDL | {"doppler_hz": 100}, "code": slot, "design": "none"}
    yield "OFDM", 7, 1000, ofdm
    yield "OFDM, IR", -3, 500, ofdm | {"harq": "ir"}
    yield "OFDM, Chase", -1, 500, ofdm | {"harq": "chase"}
    passes = {"code": NR(1024, 2048), "design": "none", "detector": "mmse-pic", "passes": 3}
    yield "2×2 fading, 3 passes", 6, 1000, {"channel": FADING, **passes}


def _counts(link: linksim.Link, snr_db: float, frames: int) -> tuple[np.ndarray, float, float]:
    """The bit errors of each frame, the mean iterations and the CPU seconds."""
    link.frame(snr_db)
    start = time.process_time()
    batches = list(count_frames(chain_of(link), snr_db, FrameRandomness(1, snr_db), range(frames)))
    seconds = time.process_time() - start
    errors, iterations = (
        np.concatenate([batch[name] for batch in batches]) for name in ("bit_errors", "iterations")
    )
    return errors, iterations.mean(), seconds


def rows(effort: float) -> Iterator[tuple[str, ...]]:
    for name, snr_db, frames, arguments in links():
        for rule, decoder in DECODERS.items():
            (errors, spent, seconds), (hasty, fewer, sooner) = (
                _counts(
                    linksim.Link(**arguments, decoder=decoder | {"give_up": give_up}),
                    snr_db,
                    round(effort * frames),
                )
                for give_up in (False, True)
            )
            lost, won = np.sum((hasty > 0) & (errors == 0)), np.sum((hasty == 0) & (errors > 0))
            yield (
                f"{name}, {rule}", f"{np.count_nonzero(errors)}", f"{lost}, {won}",
                f"{hasty.sum() / max(errors.sum(), 1):.3f}", f"{spent:.1f} → {fewer:.1f}",
                f"{sooner / seconds:.2f}",
            )  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--effort", type=float, default=1, help="a factor on the frames")
    titles = "Link", "Failed", "Lost, won", "BER ratio", "Iterations", "Time ratio"
    print_table(titles, rows(parser.parse_args().effort))


if __name__ == "__main__":
    main()
