"""The code of any parity-check matrix."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linksim.coding.decoders import SumProduct
from linksim.coding.encoder import Encoder
from linksim.coding.frames import bit_frames, llr_frames
from linksim.coding.graph import TannerGraph, check_decoder, run_decoder
from linksim.coding.parity_check import as_parity_check
from linksim.protocols import Decoder
from linksim.support.errors import InputError, whole_number
from linksim.support.options import settle


@dataclass(frozen=True, eq=False, repr=False)
class LDPCCode:
    """The LDPC code of any sparse or dense parity-check matrix.

    Args:
        parity_check: Zeros and ones (checks, columns), kept as a SciPy CSR array. Its rows may
            be dependent: k is the number of columns less the rank.
        punctured: The columns, counted from 0, that are not sent.
        decoder: The LDPC decoder.
    """

    parity_check: Any
    punctured: Iterable[int] = ()
    decoder: Decoder = field(default_factory=SumProduct)
    _sent: np.ndarray = field(init=False)
    _encoder: Encoder = field(init=False)
    _graph: TannerGraph = field(init=False)

    def __post_init__(self) -> None:
        check_decoder(self.decoder)
        matrix = as_parity_check(self.parity_check)
        checks, columns = matrix.shape
        punctured = _punctured_columns(self.punctured, columns)
        settle(
            self,
            parity_check=matrix,
            punctured=tuple(punctured.tolist()),
            _sent=np.setdiff1d(np.arange(columns), punctured),
            _encoder=Encoder(matrix, punctured),
            _graph=TannerGraph(matrix),
        )
        if self.k == 0:
            raise InputError(
                f"the {checks}×{columns} parity-check matrix has rank {columns}, which leaves no "
                "message bits; is it transposed?"
            )
        if self.n < self.k:
            raise InputError(f"puncturing leaves {self.n} sent bits for {self.k} message bits")

    def __repr__(self) -> str:
        return f"LDPCCode(n={self.n}, k={self.k}, decoder={self.decoder!r})"

    @property
    def n(self) -> int:
        """Sent bits in a frame: the columns that are not punctured, in their order."""
        return len(self._sent)

    @property
    def k(self) -> int:
        """Message bits in a frame."""
        return len(self._encoder.information)

    @property
    def systematic(self) -> np.ndarray:
        """The position in the sent word of each message bit, bar any punctured ones at its end."""
        information = self._encoder.information
        return np.searchsorted(self._sent, information[np.isin(information, self._sent)])

    @property
    def batch(self) -> int:
        """Frames worth passing to one `decode`."""
        return self._graph.batch

    def with_decoder(self, decoder: Decoder) -> LDPCCode:
        """The same code with another decoder."""
        check_decoder(decoder)
        code = copy.copy(self)  # shares the encoder, which can take seconds to build
        settle(code, decoder=decoder)
        return code

    def encode(self, bits: ArrayLike) -> np.ndarray:
        """Messages (..., k) to uint8 sent words (..., n)."""
        messages, shape = bit_frames(bits, self.k)
        words = self._encoder.encode(messages)
        if self.punctured:
            words = words.take(self._sent, axis=1)
        return words.reshape(*shape, self.n)

    def decode(self, llr: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """LLRs (..., n), log P(0)/P(1), to messages (..., k) and iterations (...)."""
        frames, shape = llr_frames(llr, self.n)
        if self.punctured:
            received, frames = frames, np.zeros((len(frames), self._graph.columns), np.float32)
            frames[:, self._sent] = received
        words, iterations = run_decoder(self.decoder, frames, self._graph)
        messages = words.take(self._encoder.information, axis=1)
        return messages.reshape(*shape, self.k), iterations.reshape(shape)


def _punctured_columns(punctured: Iterable[int], columns: int) -> np.ndarray:
    try:
        listed = list(punctured)
    except TypeError:
        raise InputError(f"punctured must be a list of columns, not {punctured!r}") from None
    indices = [whole_number("a punctured column", index, 0, columns - 1) for index in listed]
    unique, counts = np.unique(np.array(indices, np.int64), return_counts=True)
    if (counts > 1).any():
        raise InputError(
            f"punctured lists column {unique[counts.argmax()]} more than once; it takes the "
            "indices of the columns, not a pattern"
        )
    return unique
