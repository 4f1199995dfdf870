"""The speed of polar codes beside AFF3CT, and how it grows with their length.

    python benchmarks/polar.py [--aff3ct PROGRAM]

The chains are BPSK on AWGN with random data and systematic codes, on one core. Both sides have the
same frozen set. The method is that of in_turns.py.
"""

import math
import re
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from in_turns import (
    Row,
    Timing,
    compare,
    execute,
    fastest_of,
    print_speed_and_growth,
    run_linksim,
    without_start_up,
)

import linksim
from linksim.coding import SC, SCL, Polar

AFF3CT_CHAIN = (
    "-C POLAR -t 1 -e 100000000 --ter-freq 0 --src-implem FAST --mdm-implem FAST "
    "--chn-implem FAST --dec-implem FAST --enc-fb-gen-method FILE"
)
_16_BITS = "-p 16 --qnt-implem FAST --qnt-bits 8 --qnt-dec 3"
_8_BITS = "-p 8 --qnt-implem FAST --qnt-bits 6 --qnt-dec 2"
_SC = "--dec-type SC --dec-simd INTER --dec-polar-nodes {R0,R0L,R1,REP,REPL,SPC}"
_LIST = (
    "-L 8 --crc-poly 32-GZIP --crc-implem FAST --dec-simd INTRA "
    "--dec-polar-nodes {R0,R0L,R1,REP_2-8,REPL,SPC_4}"
)
_PRECISIONS = {"float": "-p 32", "16-bit": _16_BITS, "8-bit": _8_BITS}


class Chain(NamedTuple):
    """AFF3CT gets the fastest of the `set_ups` whose FER is not much worse than the others'."""

    name: str
    code: Polar
    ebn0_db: float
    frames: int
    set_ups: dict[str, str]


def chains() -> Iterator[Chain]:
    set_ups = {name: f"{_SC} {options}" for name, options in _PRECISIONS.items()}
    yield Chain("(1024, 512), SC", Polar(512, 1024, systematic=True), 3.0, 32768, set_ups)
    long = partial(Polar, 1024, 2048, crc="crc32", systematic=True, design_snr_db=-1.2)
    for name, adaptive, frames, kind in (
        ("list 8", False, 1536, "SCL"),
        ("adaptive list 8", True, 5120, "ASCL"),
    ):
        set_ups = {
            precision: f"{_LIST} --dec-type {kind} {options}"
            for precision, options in _PRECISIONS.items()
        }
        code = long(decoder=SCL(8, adaptive))
        yield Chain(f"(2048, 1024), CRC-32, {name}", code, 1.8, frames, set_ups)


def beside_aff3ct(program: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for chain in chains():
            run = partial(_aff3ct, program, chain, _order_file(chain.code, Path(folder)))
            timers = {
                f"AFF3CT, {name}": without_start_up(partial(run, options), chain.frames)
                for name, options in chain.set_ups.items()
            }
            fastest = fastest_of(timers)
            link = linksim.Link(modulation="bpsk", code=chain.code)
            ours = without_start_up(partial(run_linksim, link, chain.ebn0_db), 3 * chain.frames)
            what = f"Polar {chain.name}, {chain.ebn0_db} dB, whole chain"
            yield compare(what, ours, fastest, timers[fastest])


def _order_file(code: Polar, folder: Path) -> Path:
    """The positions as AFF3CT reads them, the best first."""
    order = [*code.information, *np.setdiff1d(np.arange(code.n), code.information)]
    path = folder / "order.pc"
    path.write_text(f"{code.n}\nawgn\n0\n{' '.join(map(str, order))}\n", encoding="ascii")
    return path


def _aff3ct(program: Path, chain: Chain, order: Path, set_up: str, frames: int) -> Timing:
    code, ebn0_db = chain.code, chain.ebn0_db
    sizes = f"-K {len(code.information)} -N {code.n} -m {ebn0_db} -M {ebn0_db}"  # K has the CRC
    options = f"{AFF3CT_CHAIN} {sizes} {set_up} --sim-max-fra {frames}".split()
    output, cpu, _ = execute(program, [*options, "--enc-fb-awgn-path", str(order)])
    [(done, errors)] = re.findall(r"\|\| +(\d+) \| +\d+ \| +(\d+) \|", output)
    return Timing(cpu, int(done), int(errors))


def growth() -> Iterator[Row]:
    short, long = 1024, 16384  # the first power of two beyond ten times the size
    allowed = long * math.log(long) / (short * math.log(short))
    for name, decoder in ("SC", SC()), ("list 8", SCL(8)), ("list 32", SCL(32)):
        (quick, small), (slow, large) = (_coding(n, decoder) for n in (short, long))
        yield Row(
            f"Polar, {name}, encoder and decoder, n = {long}",
            f"n = {short}; n log n grows {allowed:.1f} times",
            f"{slow / quick:.1f} times the time ({1e6 * slow:.0f} µs), "
            f"{large / small:.1f} times the memory",
        )


def _coding(n: int, decoder: SC | SCL) -> tuple[float, int]:
    """The CPU seconds of a frame at rate 1/2 and 2 dB, and the peak bytes of decoding 8."""
    code = Polar(n // 2, n, crc="crc16", design_snr_db=-1, decoder=decoder)
    rng, variance = np.random.default_rng(1), 10**-0.2
    messages = rng.integers(0, 2, (2**17 // n, code.k), np.uint8)
    llr = np.float32(2 / variance * rng.normal(1 - 2.0 * code.encode(messages), variance**0.5))
    seconds = []
    for _ in range(5):
        start = time.process_time()
        code.encode(messages)
        code.decode(llr)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    code.decode(llr[:8])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds) / len(llr), peak


def main() -> None:
    print_speed_and_growth(__doc__, beside_aff3ct, growth)


if __name__ == "__main__":
    main()
