"""The absence of a code."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from linksim.coding.frames import bit_frames, llr_frames
from linksim.protocols import SoftDecision
from linksim.support.errors import InputError, whole_number
from linksim.support.options import settle

MAX_LENGTH = 1 << 22


@dataclass(frozen=True)
class Uncoded:
    """No code: frames of n bits, each decided by the sign of its LLR.

    The default length fills whole channel uses for every modulation on 1 to 4 streams.

    >>> Uncoded(3).decode([2.0, -0.5, 7.0])[0].tolist()
    [0, 1, 0]
    """

    n: int = 14400
    batched: ClassVar[bool] = True
    can_decode_soft: ClassVar[bool] = True

    def __post_init__(self) -> None:
        settle(self, n=whole_number("n", self.n, 1, MAX_LENGTH))

    @property
    def k(self) -> int:
        """Message bits in a frame: all of them."""
        return self.n

    @property
    def systematic(self) -> np.ndarray:
        """The position of each message bit in the sent word."""
        return np.arange(self.n)

    @property
    def batch(self) -> int:
        """Frames worth passing to one `decode`."""
        return 1

    def encode(self, bits: ArrayLike) -> np.ndarray:
        """A uint8 copy of the bits (..., n)."""
        frames, shape = bit_frames(bits, self.n)
        return frames.reshape(*shape, self.n).copy()

    def decode(self, llr: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """LLRs (..., n), log P(0)/P(1), to bits (..., n) and iterations (...), which are 0."""
        frames, shape = llr_frames(llr, self.n)
        if np.isnan(frames.min(initial=0)):
            raise InputError("an LLR is NaN")
        return (frames < 0).view(np.uint8).reshape(*shape, self.n), np.zeros(shape, np.int64)

    def decode_soft(self, llr: ArrayLike, state: np.ndarray | None = None) -> SoftDecision:
        """The results of `decode`, with the LLRs as they came. No check can reject a frame."""
        frames, shape = llr_frames(llr, self.n)
        posterior = frames.reshape(*shape, self.n).copy()
        return SoftDecision(*self.decode(posterior), posterior, np.ones(shape, bool))
