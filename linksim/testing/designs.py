"""The contract of designs."""

from typing import Any

import numpy as np

from linksim.channels import Rayleigh
from linksim.coding import DVBS2
from linksim.link.chain import Link
from linksim.modulation import Constellation
from linksim.testing.contract import checking, require


def check_design(
    design: Any, modulation: str = "16qam", tx: int = 2, rx: int = 2, rate: float | None = None
) -> None:
    """Shapes, exact power, valid pmfs, and the same answer for the same channel, at any SNR.

    A design that shapes is checked at `rate`; by default, 0.7 of the constellation's bits.
    """
    with checking("design", design) as block:
        if rate is None and getattr(block.block, "shapes", False):
            rate = 0.7 * tx * Constellation(modulation).bits
        link = Link(
            channel=Rayleigh(tx, rx),
            modulation=modulation,
            code=DVBS2("short", "8/9"),
            design=block.block,
            rate=rate,
        )
        first, *_, again = (link.frame(snr_db) for snr_db in (10, -50, 300, 10))
        require(
            np.array_equal(first.precoder, again.precoder) and np.array_equal(first.x, again.x),
            f"{block} gives different designs for the same channel",
        )
