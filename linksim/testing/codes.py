"""The contract of codes and decoders."""

from typing import Any

import numpy as np

from linksim.coding import LDPCCode
from linksim.plugins.adapters.code import CodeAdapter
from linksim.plugins.guard import Guarded
from linksim.testing import soft_output
from linksim.testing.contract import checking, require

_MOST_BATCH_BITS = 1 << 16


def check_code(code: Any) -> None:
    """Shapes, the LLR's sign, `systematic`, and that frames decoded together stay independent.

    Where the code has them, it also checks `batched`, `decode_checked` and `decode_soft`.

    >>> check_code({"kind": "none", "n": 100})
    """
    with checking("code", code) as block:
        name = str(block)
        _check_hard_output(block, name)
        if block.option("batched") is True:
            _check_batches(CodeAdapter(block), name)
        if block.offers("decode_checked"):
            soft_output.check_verdict(CodeAdapter(block), name)
        if block.offers("decode_soft") and getattr(block.block, "can_decode_soft", True):
            soft_output.check_soft_output(CodeAdapter(block), name)


def check_decoder(decoder: Any) -> None:
    """The checks of `check_code` on a small LDPC code, and that errors do get corrected.

    >>> check_decoder("min-sum")
    """
    rng = np.random.default_rng(0)
    # An array code: circulants of a prime size, which has no cycles of length four.
    size = 17
    shifts = [[np.roll(np.eye(size), i * j, axis=1) for j in range(8)] for i in range(3)]
    with checking("decoder", decoder) as block:
        code = LDPCCode(np.block(shifts), decoder=block)
        with checking("code", code) as host:
            _check_hard_output(host, str(block))
        messages = rng.integers(0, 2, (8, code.k), np.uint8)
        llr = 4 * (1 - 2.0 * code.encode(messages))
        llr[np.arange(8), code.systematic[:8]] *= -0.25
        require(
            np.array_equal(code.decode(llr)[0], messages),
            f"{block} does not correct one unreliable wrong bit",
        )
        if code.can_decode_soft:
            soft_output.check_soft_output(CodeAdapter(host), str(block))


def _check_hard_output(block: Guarded, name: str) -> None:
    rng = np.random.default_rng(0)
    n, k = block.block.n, block.block.k
    messages = rng.integers(0, 2, (3, k), np.uint8)
    words = block.indices(block.call("encode", messages.copy()), "codewords", (3, n))
    if (systematic := CodeAdapter(block).systematic) is not None:
        sent = np.flatnonzero(np.asarray(systematic) >= 0)
        require(
            np.array_equal(words[:, np.asarray(systematic)[sent]], messages[:, sent]),
            f"{name} does not put the message bits at the positions in 'systematic'",
        )

    def decode(llr: np.ndarray) -> np.ndarray:
        result = block.call("decode", llr.astype(np.float32))
        return block.decoded(result, (len(llr), k))[0]

    signs = 1 - 2.0 * words
    block.call("encode", 1 - messages)  # decode() must not rely on what encode() has kept
    for size in (8, 1e30):
        require(
            np.array_equal(decode(size * signs), messages),
            f"{name} does not decode clean LLRs of size {size:g}; an LLR is log P(0)/P(1), "
            "and no state is kept from encode()",
        )
    decode(np.zeros((1, n)))
    noisy = 2 * signs + rng.normal(size=(3, n)) * np.array([[0.5], [2], [4]])
    require(
        np.array_equal(decode(noisy), np.concatenate([decode(row[None]) for row in noisy])),
        f"what {name} makes of a frame depends on the other frames, or on earlier calls",
    )


def _check_batches(coder: CodeAdapter, name: str) -> None:
    """A `batched` code takes any number of frames, and treats each as if it came alone."""
    rng = np.random.default_rng(0)
    frames = max(min(coder.batch + 3, _MOST_BATCH_BITS // coder.n), 3)
    messages = rng.integers(0, 2, (frames, coder.k), np.uint8)
    words = coder.encode(messages)
    noise = rng.normal(size=words.shape) * np.linspace(0.1, 3, frames)[:, None]
    llr = (2 - 4.0 * words + noise).astype(np.float32)
    together = coder.decode(llr)
    for frame in (0, frames // 2, frames - 1):
        alone = slice(frame, frame + 1)
        require(
            np.array_equal(coder.encode(messages[alone]), words[alone]),
            f"{name} is batched, but the codeword of a frame depends on the other frames",
        )
        decision = coder.decode(llr[alone])
        require(
            np.array_equal(decision.messages, together.messages[alone])
            and np.array_equal(decision.iterations, together.iterations[alone]),
            f"{name} is batched, but the bits or iterations of a frame depend on the other frames",
        )
