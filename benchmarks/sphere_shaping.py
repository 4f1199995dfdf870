"""The share of a frame's CPU time that enumerative sphere shaping (ESS) takes.

python benchmarks/sphere_shaping.py
"""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest import mock

from table import Row, print_table
from timed import timed_run

import linksim
from linksim.shaping import SphereShaping


class Shaped(NamedTuple):
    name: str
    link: dict[str, Any]
    snr_db: float
    frames: int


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
            share = sum(spent) / seconds
            yield (
                case.name,
                f"{point.fer:.2g}",
                f"{seconds / case.frames * 1e6:.0f}",
                f"{share:.0%}",
            )


def main() -> None:
    print_table(("Link", "FER", "µs a frame", "In ESS"), share_rows())


if __name__ == "__main__":
    main()
