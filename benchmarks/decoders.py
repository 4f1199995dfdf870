"""The speed of whole chains beside AFF3CT, and of the decoder alone beside xdsopl/LDPC.

    python benchmarks/decoders.py [--aff3ct PROGRAM] [--xdsopl TESTBENCH]

The chains are BPSK on AWGN, with random data and at most 50 layered iterations. The method is that
of in_turns.py. Without a peer's program, its time is estimated from NumPy's, which is good to about
30% on a CPU with AVX-512 and favours the peer on others.
"""

import argparse
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import short_codes
from decoder_accuracy import Frames
from in_turns import (
    ROUNDS,
    Row,
    Timer,
    Timing,
    compare,
    execute,
    fastest_of,
    run_linksim,
    without_start_up,
)
from table import print_table

import linksim
from linksim.campaign.workers.worker import keep_freed_memory
from linksim.coding import DVBS2, LDPCCode, MinSum, SumProduct

ROUND_YARDSTICKS = 600  # what AFF3CT's part of a round would take on the EPYC below

# A peer's time for a frame, in yardsticks: the best time in which NumPy draws 64,800 normals.
# They were measured on an AMD EPYC (Zen 5), with AFF3CT 3.0.2.
XDSOPL_YARDSTICKS = 1.2
AFF3CT_YARDSTICKS = {
    "DVB-S2 normal 1/2": {"min-sum": 3.1, "sum-product": 11.5},
    "WiMAX (576, 288)": {"min-sum": 0.031, "sum-product": 0.057},
    "CCSDS (128, 64)": {"min-sum": 0.0029, "sum-product": 0.0073},
}

AFF3CT_CHAIN = (
    "-C LDPC -i 50 -t 1 -e 100000000 --src-implem FAST --mdm-implem FAST --chn-implem FAST "
    "--dec-simd INTER --ter-freq 0"
)
_16_BITS = "-p 16 --dec-implem OMS --dec-off 4 --qnt-implem FAST --qnt-bits 9 --qnt-dec 3"
_8_BITS = "-p 8 --dec-implem OMS --dec-off 1 --qnt-implem FAST --qnt-bits 5 --qnt-dec 1"
# AFF3CT gets the fastest of these whose FER is not much worse than that of the others.
AFF3CT_SET_UPS = {
    "min-sum": {
        "16-bit": f"--dec-type BP_HORIZONTAL_LAYERED {_16_BITS}",
        "16-bit legacy": f"--dec-type BP_HORIZONTAL_LAYERED_LEGACY {_16_BITS}",
        "8-bit": f"--dec-type BP_HORIZONTAL_LAYERED {_8_BITS}",
    },
    "sum-product": {"float": "-p 32 --dec-type BP_HORIZONTAL_LAYERED --dec-implem SPA"},
}
_AFF3CT_LANES = 64  # at most; it runs whole vectors of frames


class Chain(NamedTuple):
    """A code at an Eb/N0, with the options that give AFF3CT the same code."""

    name: str
    code: DVBS2 | LDPCCode
    ebn0_db: float
    aff3ct_options: list[str]


def rows(xdsopl: Path | None, aff3ct: Path | None) -> Iterator[Row]:
    """The table. A yardstick stands in for a peer that is None."""
    with tempfile.TemporaryDirectory() as folder:
        for chain in _chains(Path(folder)):
            for rule in AFF3CT_SET_UPS:
                yield _whole_chain(chain, rule, aff3ct)
    yield _decoder_alone(xdsopl)
    for rule, decoder in ("min-sum", MinSum()), ("sum-product", SumProduct()):
        yield Row(f"{rule}, an edge and iteration of normal 1/2", "", _edge_cost(decoder))


def _chains(folder: Path) -> Iterator[Chain]:
    yield Chain("DVB-S2 normal 1/2", DVBS2(), 1.0, ["--enc-type", "LDPC_DVBS2"])
    for name, matrix, ebn0_db in (
        ("WiMAX (576, 288)", short_codes.wimax(), 2.5),
        ("CCSDS (128, 64)", short_codes.ccsds(), 4.0),
    ):
        path = folder / f"{matrix.shape[1]}.alist"
        short_codes.write_alist(matrix, path)
        options = ["--enc-type", "LDPC_H", "--dec-h-path", str(path)]
        yield Chain(name, LDPCCode(matrix), ebn0_db, options)


def _whole_chain(chain: Chain, rule: str, aff3ct: Path | None) -> Row:
    yardsticks = AFF3CT_YARDSTICKS[chain.name][rule]
    frames = round(ROUND_YARDSTICKS / yardsticks / _AFF3CT_LANES) * _AFF3CT_LANES
    link = linksim.Link(modulation="bpsk", code=chain.code, decoder=rule)
    ours = without_start_up(partial(run_linksim, link, chain.ebn0_db), 2 * frames)
    what = f"{chain.name}, {chain.ebn0_db} dB, {rule}, whole chain"
    if aff3ct is None:
        return compare(what, ours, *_stand_in("AFF3CT", yardsticks))
    timers = {
        f"AFF3CT, {name}": without_start_up(partial(_aff3ct, aff3ct, chain, options), frames)
        for name, options in AFF3CT_SET_UPS[rule].items()
    }
    fastest = fastest_of(timers)
    return compare(what, ours, fastest, timers[fastest])


def _aff3ct(program: Path, chain: Chain, set_up: str, frames: int) -> Timing:
    sizes = f"-K {chain.code.k} -N {chain.code.n} -m {chain.ebn0_db} -M {chain.ebn0_db}"
    options = f"{AFF3CT_CHAIN} {sizes} {set_up} --sim-max-fra {frames}".split()
    output, cpu, _ = execute(program, [*options, *chain.aff3ct_options])
    [(done, errors)] = re.findall(r"\|\| +(\d+) \| +\d+ \| +(\d+) \|", output)
    return Timing(cpu, int(done), int(errors))


def _decoder_alone(xdsopl: Path | None) -> Row:
    code = DVBS2(decoder=MinSum(iterations=25))
    llr = Frames(code, 128).llr(1.2)
    peer = ("xdsopl/LDPC", partial(_xdsopl, xdsopl)) if xdsopl else None
    return compare(
        "DVB-S2 normal 1/2, 1.2 dB, min-sum with 25 iterations, decoder alone",
        partial(_timed, code.decode, llr),
        *(peer or _stand_in("xdsopl/LDPC", XDSOPL_YARDSTICKS)),
    )


def _xdsopl(testbench: Path) -> Timing:
    """It times its decoder by the clock, so take out the share of time that it was not running."""
    output, cpu, wall = execute(testbench, f"{1.2 + 10 * np.log10(0.5):.3f} S2 B4 BPSK 256".split())
    [kilobits] = re.findall(r"(\d+) kilobit per second", output)
    return Timing(32.4 / int(kilobits) * min(cpu / wall, 1))


def _edge_cost(decoder: MinSum | SumProduct) -> str:
    code = DVBS2(decoder=decoder)
    llr = Frames(code, 2).llr(0.0)
    updates = code.parity_check.nnz * int(code.decode(llr)[1].sum())
    seconds = statistics.median(_timed(code.decode, llr).seconds for _ in range(ROUNDS))
    return f"{1e9 * seconds / updates:.2f} ns"


def _stand_in(peer: str, yardsticks: float) -> tuple[str, Timer]:
    draw = np.random.default_rng(1).standard_normal

    def timer() -> Timing:
        best = min(_timed(draw, [64800] * 10).seconds / 10 for _ in range(5))
        return Timing(yardsticks * best)

    return f"{yardsticks:g} yardsticks, for {peer}", timer


def _timed(function: Callable, arguments: list | np.ndarray) -> Timing:
    start = time.process_time()
    for argument in arguments:
        function(argument)
    return Timing(time.process_time() - start, len(arguments))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--aff3ct", type=Path, help="AFF3CT 3, built with -faligned-new")
    parser.add_argument("--xdsopl", type=Path, help="xdsopl/LDPC's testbench, already built")
    arguments = parser.parse_args()
    for path in (arguments.xdsopl, arguments.aff3ct):
        if path and not path.exists():
            parser.error(f"{path} does not exist")
    keep_freed_memory()  # as a campaign's workers do
    print_table(("What", "Against", "Speed"), rows(arguments.xdsopl, arguments.aff3ct))


if __name__ == "__main__":
    main()
