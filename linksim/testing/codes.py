"""The contract of codes and decoders."""

from typing import Any

import numpy as np

from linksim.coding import LDPCCode
from linksim.testing.contract import checking, require


def check_code(code: Any) -> None:
    """Shapes, the LLR's sign, `systematic`, and that frames decoded together stay independent."""
    rng = np.random.default_rng(0)
    with checking("code", code) as block:
        n, k = block.block.n, block.block.k
        messages = rng.integers(0, 2, (3, k), np.uint8)
        words = block.indices(block.call("encode", messages.copy()), "codewords", (3, n))
        if (systematic := getattr(block.block, "systematic", None)) is not None:
            sent = np.flatnonzero(np.asarray(systematic) >= 0)
            require(
                np.array_equal(words[:, np.asarray(systematic)[sent]], messages[:, sent]),
                f"{block} does not put the message bits at the positions in 'systematic'",
            )

        def decode(llr: np.ndarray) -> np.ndarray:
            result = block.call("decode", llr.astype(np.float32))
            return block.decoded(result, (len(llr), k))[0]

        signs = 1 - 2.0 * words
        for size in (8, 1e30):
            require(
                np.array_equal(decode(size * signs), messages),
                f"{block} does not decode clean LLRs of size {size:g}; an LLR is log P(0)/P(1)",
            )
        decode(np.zeros((1, n)))
        noisy = 2 * signs + rng.normal(size=(3, n)) * np.array([[0.5], [2], [4]])
        require(
            np.array_equal(decode(noisy), np.concatenate([decode(row[None]) for row in noisy])),
            f"what {block} makes of a frame depends on the other frames, or on earlier calls",
        )


def check_decoder(decoder: Any) -> None:
    """The checks of `check_code` on a small LDPC code, and that errors do get corrected."""
    rng = np.random.default_rng(0)
    # An array code: circulants of a prime size, which has no cycles of length four.
    size = 17
    shifts = [[np.roll(np.eye(size), i * j, axis=1) for j in range(8)] for i in range(3)]
    with checking("decoder", decoder) as block:
        code = LDPCCode(np.block(shifts), decoder=block)
        check_code(code)
        messages = rng.integers(0, 2, (8, code.k), np.uint8)
        llr = 4 * (1 - 2.0 * code.encode(messages))
        llr[np.arange(8), code.systematic[:8]] *= -0.25
        require(
            np.array_equal(code.decode(llr)[0], messages),
            f"{block} does not correct one unreliable wrong bit",
        )
