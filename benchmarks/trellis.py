"""The speed of turbo and convolutional codes beside AFF3CT, and how it grows with their size.

    python benchmarks/trellis.py [--aff3ct PROGRAM]

The chains are BPSK on AWGN with random data, on one core. The method is that of in_turns.py.
"""

import re
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from in_turns import (
    Row,
    Timing,
    compare,
    execute,
    print_speed_and_growth,
    run_linksim,
    without_start_up,
)

import linksim
from linksim.coding import BCJR, Convolutional, Turbo, TurboDecoder

K, EBN0_DB, ITERATIONS, FRAMES = 6144, 0.7, 6, 2048
AFF3CT_TURBO = (
    f"-C TURBO -K {K} -i {ITERATIONS} -m {EBN0_DB} -M {EBN0_DB} -t 1 -e 100000000 --ter-freq 0 "
    "--src-implem FAST --mdm-implem FAST --chn-implem FAST --enc-sub-std LTE --itl-type LTE "
    "--dec-implem FAST --dec-sub-simd INTER --dec-sub-max MAX --dec-sf-type LTE_VEC"
)
# The first is AFF3CT's fastest at linksim's FER. The second fails more often.
AFF3CT_SET_UPS = {
    "16-bit": "-p 16 --dec-sub-implem VERY_FAST --qnt-implem FAST --qnt-bits 8 --qnt-dec 4",
    "8-bit": "-p 8 --dec-sub-implem VERY_FAST --qnt-implem FAST --qnt-bits 6 --qnt-dec 2",
}


def beside_aff3ct(program: Path) -> Iterator[Row]:
    decoder = TurboDecoder(ITERATIONS, early_stop=False)
    link = linksim.Link(modulation="bpsk", code=Turbo(K), decoder=decoder)
    ours = without_start_up(partial(run_linksim, link, EBN0_DB), FRAMES)
    what = f"LTE turbo, k = {K}, {EBN0_DB} dB, all of {ITERATIONS} iterations, whole chain"
    for name, options in AFF3CT_SET_UPS.items():
        theirs = without_start_up(partial(_aff3ct, program, options), FRAMES)
        yield compare(what, ours, f"AFF3CT, {name}", theirs)


def _aff3ct(program: Path, set_up: str, frames: int) -> Timing:
    output, cpu, _ = execute(program, f"{AFF3CT_TURBO} {set_up} --sim-max-fra {frames}".split())
    [(done, errors)] = re.findall(r"\|\| +(\d+) \| +\d+ \| +(\d+) \|", output)
    return Timing(cpu, int(done), int(errors))


def growth() -> Iterator[Row]:
    cases = {
        "turbo, max-log": partial(Turbo, decoder=TurboDecoder(ITERATIONS, early_stop=False)),
        "turbo, log-MAP": partial(Turbo, decoder=TurboDecoder(ITERATIONS, False, early_stop=False)),
        "(171, 133), Viterbi": Convolutional,
        "(171, 133), tail-biting, Viterbi": partial(Convolutional, termination="tail-biting"),
        "(171, 133), BCJR": partial(Convolutional, decoder=BCJR()),
    }
    for name, make in cases.items():
        (short, small), (long, large) = (_decoding(make(k)) for k in (608, 6080))
        yield Row(
            f"{name}, decoder alone, k = 6080",
            "k = 608",
            f"{long / short:.1f} times the time ({1e6 * long:.0f} µs), "
            f"{large / small:.1f} times the memory",
        )


def _decoding(code: Convolutional | Turbo, frames: int = 160) -> tuple[float, int]:
    """The CPU seconds of a frame at an Eb/N0 of 3 dB, and the peak bytes of one batch."""
    rng, variance = np.random.default_rng(1), code.n / (4 * code.k)
    words = code.encode(rng.integers(0, 2, (frames, code.k)))
    llr = (2 / variance * rng.normal(1 - 2.0 * words, variance**0.5)).astype(np.float32)
    seconds = []
    for _ in range(4):
        start = time.process_time()
        code.decode(llr)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    code.decode(llr[: code.batch])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds) / frames, peak


def main() -> None:
    print_speed_and_growth(__doc__, beside_aff3ct, growth)


if __name__ == "__main__":
    main()
