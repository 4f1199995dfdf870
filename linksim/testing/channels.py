"""The contract of channels."""

from typing import Any

import numpy as np

from linksim.link.chain import Link
from linksim.testing.contract import checking, require


def check_channel(channel: Any) -> None:
    """Shapes, finite values, and that all randomness comes from the generator passed in."""
    with checking("channel", channel) as block:
        link = Link(channel=block.block, modulation="qpsk", code={"kind": "none", "n": 480})
        shape = (5, block.block.rx, block.block.tx)
        block.numbers(block.call("draw", np.random.default_rng(0), 5), "matrices", shape)
        first, _, again = (link.frame(10, index) for index in (0, 1, 0))
        require(
            np.array_equal(first.h, again.h) and np.array_equal(first.y, again.y),
            f"{block} has randomness or state of its own; draw everything from rng",
        )
