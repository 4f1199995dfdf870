"""The LDPC and BCH codes of DVB-S2 (ETSI EN 302 307-1, clause 5.3 and annexes B and C)."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from linksim.coding.bch import BCH
from linksim.coding.circulants import Circulants
from linksim.coding.decoder_calls import (
    Words,
    check_decoder,
    gives_soft_output,
    run_checked,
    run_decoder,
    run_soft,
)
from linksim.coding.decoders import SumProduct
from linksim.coding.frames import bit_frames, in_shape, llr_frames
from linksim.coding.graph import TannerGraph
from linksim.kernels import simd
from linksim.kernels.jit import kernel
from linksim.protocols import Decoder, SoftDecision
from linksim.support.errors import flag, one_of, unknown
from linksim.support.options import settle

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_GROUP = 360
_LENGTHS = {"normal": 64800, "short": 16200}
_SHORT_RATES = ("1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9")
_RATES = {"normal": (*_SHORT_RATES, "9/10"), "short": _SHORT_RATES}

_BCH_FIELDS = {"normal": 0x1002D, "short": 0x402B}  # g₁ of tables 6a and 6b
_BCH_ERRORS = 12
_BCH_FEWER_ERRORS = {
    ("normal", "2/3"): 10, ("normal", "5/6"): 10, ("normal", "8/9"): 8, ("normal", "9/10"): 8,
}  # fmt: skip

_LANES = simd.LINE_BYTES
_PADDED_GROUP = -(-_GROUP // _LANES) * _LANES


@dataclass(frozen=True)
class DVBS2:
    """A DVB-S2 LDPC code, with the standard's outer BCH code if asked for.

    Args:
        frame: "normal" (n = 64800) or "short" (n = 16200).
        rate: The standard's name for the code, from "1/4" to "9/10", or that number. Some short
            codes have a lower true rate k/n than their name: short "1/2" is 4/9.
        bch: Whether to add the outer code, which shortens k by 128 to 192 bits.
        decoder: The LDPC decoder.

    >>> code = DVBS2("short", "1/2", bch=True)
    >>> code.n, code.k
    (16200, 7032)
    >>> message = np.arange(code.k) % 2
    >>> llr = 4.0 - 8.0 * code.encode(message)
    >>> llr[::5] = 0  # erase every fifth bit
    >>> np.array_equal(code.decode(llr)[0], message)
    True
    """

    frame: str = "normal"
    rate: str | float = "1/2"
    bch: bool = False
    decoder: Decoder = field(default_factory=SumProduct)
    batched: ClassVar[bool] = True

    def __post_init__(self) -> None:
        frame = one_of("DVB-S2 frame", self.frame, _LENGTHS)
        settle(self, frame=frame, rate=_rate_name(frame, self.rate))
        flag("bch", self.bch)
        check_decoder(self.decoder)

    @property
    def n(self) -> int:
        """Sent bits in a frame."""
        return _LENGTHS[self.frame]

    @property
    def k(self) -> int:
        """Message bits in a frame: the standard's Kbch with `bch`, else its kldpc."""
        return self._outer.k if self.bch else self._inner.k

    @property
    def systematic(self) -> np.ndarray:
        """The position of each message bit in the sent word: they come first."""
        return np.arange(self.k)

    @property
    def batch(self) -> int:
        """Frames worth passing to one `decode`: one, as a frame fills the vectors by itself."""
        return self._inner.graph.batch

    @property
    def parity_check(self) -> csr_array:
        """The LDPC code's parity-check matrix, in the standard's order of rows and columns."""
        return self._inner.circulants.matrix()

    @property
    def can_decode_soft(self) -> bool:
        """Whether the decoder gives soft output, as the built-in ones do."""
        return gives_soft_output(self.decoder)

    def with_decoder(self, decoder: Decoder) -> DVBS2:
        """The same code with another LDPC decoder."""
        return replace(self, decoder=decoder)

    def encode(self, bits: ArrayLike) -> np.ndarray:
        """Messages (..., k) to uint8 codewords (..., n)."""
        messages, shape = bit_frames(bits, self.k)
        if self.bch:
            messages = self._outer.encode(messages)
        return self._inner.encode(messages).reshape(*shape, self.n)

    def decode(self, llr: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """LLRs (..., n), log P(0)/P(1), to messages (..., k) and LDPC iterations (...)."""
        frames, shape = llr_frames(llr, self.n)
        words, iterations = run_decoder(self.decoder, frames, self._inner.graph)
        messages = words[:, : self._inner.k]
        if self.bch:
            messages, _ = self._outer.decode_checked(messages)
        return np.ascontiguousarray(messages).reshape(*shape, self.k), iterations.reshape(shape)

    def decode_checked(self, llr: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The results of `decode`, and whether each frame is accepted (...).

        It is if its word meets every LDPC check, or with `bch` if the BCH decoder succeeds.
        """
        frames, shape = llr_frames(llr, self.n)
        words = run_checked(self.decoder, frames, self._inner.graph)
        messages, accepted = self._checked_messages(words)
        iterations = words.iterations.reshape(shape)
        return messages.reshape(*shape, self.k), iterations, accepted.reshape(shape)

    def decode_soft(self, llr: ArrayLike, state: np.ndarray | None = None) -> SoftDecision:
        """The results of `decode_checked`, with the LDPC decoder's a-posteriori LLRs (..., n).

        Given the `state` of an earlier result, the decoder goes on from its messages.
        """
        frames, shape = llr_frames(llr, self.n)
        words = run_soft(self.decoder, frames, self._inner.graph, state)
        messages, accepted = self._checked_messages(words)
        return in_shape(
            SoftDecision(messages, words.iterations, words.posterior, accepted, words.state), shape
        )

    def _checked_messages(self, words: Words) -> tuple[np.ndarray, np.ndarray]:
        inner = words.bits[:, : self._inner.k]
        if not self.bch:
            return np.ascontiguousarray(inner), words.accepted
        messages, decoded = self._outer.decode_checked(inner)
        # An erased frame gives zeros, which are a BCH codeword too.
        return messages, decoded & (words.accepted | messages.any(axis=1))

    @property
    def _inner(self) -> _InnerCode:
        return _inner_code(self.frame, self.rate)

    @property
    def _outer(self) -> BCH:
        return _outer_code(self.frame, self.rate)


def _rate_name(frame: str, rate: object) -> str:
    """The standard's name for a rate given as a fraction, or as a number to three decimals."""
    with contextlib.suppress(ValueError, ZeroDivisionError):
        numerator, slash, denominator = str(rate).partition("/")
        value = float(numerator) / (float(denominator) if slash else 1)
        for name in _RATES[frame]:
            if abs(value - Fraction(name)) < 1e-3:
                return name
    raise unknown(f"rate for {frame} DVB-S2 frames", rate, _RATES[frame])


@cache
def _inner_code(frame: str, rate: str) -> _InnerCode:
    table = resources.files(__package__) / "dvbs2_tables" / f"{frame}_{rate.replace('/', '_')}.txt"
    addresses = [[int(word) for word in line.split()] for line in table.read_text().splitlines()]
    return _InnerCode(_LENGTHS[frame], addresses)


@cache
def _outer_code(frame: str, rate: str) -> BCH:
    errors = _BCH_FEWER_ERRORS.get((frame, rate), _BCH_ERRORS)
    return BCH(_inner_code(frame, rate).k, errors, _BCH_FIELDS[frame])


class _InnerCode:
    """The LDPC code of an address table, which has a line for each group of 360 message bits.

    With q = (n − k)/360, taking checks and parity bits l, l + q, l + 2q, … as layer and block l
    makes the matrix quasi-cyclic, but for one edge: the accumulator does not wrap around.
    """

    def __init__(self, n: int, addresses: list[list[int]]) -> None:
        groups = len(addresses)
        self.n, self.k = n, groups * _GROUP
        q = self._layers = (n - self.k) // _GROUP
        message = [
            (address % q, group, -(address // q) % _GROUP)
            for group, line in enumerate(addresses)
            for address in line
        ]
        wrap_around = (0, groups + q - 1, _GROUP - 1)
        own_parity = [(layer, groups + layer, 0) for layer in range(q)]
        previous_parity = [(layer, groups + layer - 1, 0) for layer in range(1, q)]
        entries = sorted([*message, *own_parity, *previous_parity, wrap_around])

        rows = np.arange(n - self.k).reshape(_GROUP, q).T
        columns = np.vstack([np.arange(self.k).reshape(groups, _GROUP), self.k + rows])
        layer, block, shift = np.array(entries).T
        missing = entries.index(wrap_around), 0
        self.circulants = Circulants(_GROUP, layer, block, shift, rows, columns, missing)
        self.graph = TannerGraph(self.circulants)
        self._message_circulants = np.array(sorted(message))

    def encode(self, messages: np.ndarray) -> np.ndarray:
        words = np.empty((len(messages), self.n), np.uint8)
        words[:, : self.k] = messages
        groups = messages.reshape(len(messages), self.k // _GROUP, _GROUP)
        for word, group in zip(words, groups, strict=True):
            cyclic = np.concatenate([group, group[:, :_LANES]], axis=1)
            sums = np.zeros(self._layers * _PADDED_GROUP, np.uint8)
            carries = np.empty(_PADDED_GROUP, np.uint8)
            _accumulate(cyclic, self._message_circulants, sums, carries, word[self.k :])
        return words


@kernel
def _accumulate(cyclic: Any, circulants: Any, sums: Any, carries: Any, parity: Any) -> None:
    """The parity bits of a message whose groups are each followed by their first vector again."""
    q = len(sums) // _PADDED_GROUP
    for index in range(len(circulants)):
        layer, group, shift = circulants[index, 0], circulants[index, 1], circulants[index, 2]
        for check in range(0, _GROUP, _LANES):
            bit = check + shift if check + shift < _GROUP else check + shift - _GROUP
            bits = simd.load_line(cyclic, group * (_GROUP + _LANES) + bit)
            slot = layer * _PADDED_GROUP + check
            simd.store(sums, slot, simd.load_line(sums, slot) ^ bits)
    # The accumulator runs down the layers, then on to the next check of the first layer.
    for slot in range(_PADDED_GROUP, sums.size, _LANES):
        above = simd.load_line(sums, slot - _PADDED_GROUP)
        simd.store(sums, slot, simd.load_line(sums, slot) ^ above)
    last, carry = (q - 1) * _PADDED_GROUP, np.uint8(0)
    for check in range(_GROUP):
        carries[check] = carry
        carry ^= sums[last + check]
    for check in range(0, _GROUP, _LANES):
        carried = simd.load_line(carries, check)
        for slot in range(check, sums.size, _PADDED_GROUP):
            simd.store(sums, slot, simd.load_line(sums, slot) ^ carried)
    simd.transpose(sums, (0, _PADDED_GROUP), parity, (0, q), q, _GROUP)
