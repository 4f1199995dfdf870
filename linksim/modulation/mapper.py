"""Codewords to symbols, and a detector's LLRs back into the order of the codeword."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linksim.kernels.jit import kernel, kernel_array
from linksim.modulation.constellation import Constellation
from linksim.modulation.labelling import deinterleave, map_bits
from linksim.modulation.placement import frame_size, place
from linksim.support.errors import InputError


class Symbols(NamedTuple):
    """Complex64 `values` and their uint16 `labels`, both (frames, streams, uses)."""

    values: np.ndarray
    labels: np.ndarray


class Demapped(NamedTuple):
    """Float32 `llr` (frames, n), and the `labels` (frames, streams, uses) that its signs spell."""

    llr: np.ndarray
    labels: np.ndarray


class Mapper:
    """A fixed interleaver from the `n` bits of a codeword to the symbols of a frame.

    Label bits that the codeword does not fill repeat earlier ones; the receiver ignores them.

    Args:
        n: Bits in a codeword.
        constellation: Gives the modulation of each stream.
        systematic: For PAS, the position in the codeword of each leading message bit, or −1 for
            one that is not sent. Amplitudes are then made of message bits alone, and the other
            bits become signs.
        bit_mapper: Fill the codeword level by level in this order (1 is the sign), in place of
            spreading the levels over it.
        in_symbol_order: Let consecutive bits fill one symbol after another as in 5G NR, for a
            code that has its own interleaver.

    Attributes:
        uses: Channel uses in a frame.
        amplitudes: Amplitudes of each stream that the message holds; 0 without PAS.

    >>> qam = Constellation(["16qam", "qpsk"])
    >>> Mapper(600, qam).map(np.zeros(600, np.uint8), qam).shape
    (100, 2)
    """

    def __init__(
        self,
        n: int,
        constellation: Constellation,
        systematic: np.ndarray | None = None,
        bit_mapper: Sequence[int] | None = None,
        in_symbol_order: bool = False,
    ) -> None:
        self.n = n
        self.slot_of_bit, self._bit_of_slot, self._message_bits = place(
            n, constellation, systematic, bit_mapper, in_symbol_order
        )
        self.uses, self.amplitudes = frame_size(n, constellation, systematic)
        self._shape = (constellation.streams, constellation.bits, self.uses)
        self._carries = constellation.carries.copy()
        self._shaped_levels = self._carries[:, 1 : constellation.levels].copy()
        self._in_order = np.array_equal(self._bit_of_slot.ravel(), np.arange(n))
        self._plain_bits: dict[int, np.ndarray] = {}

    def message(self, amplitudes: np.ndarray, plain_bits: np.ndarray) -> np.ndarray:
        """The PAS message (k,) that holds amplitude indices (streams, amplitudes) and further bits.

        All three may have a leading axis of frames.
        """
        frames, plain = plain_bits.shape[:-1], plain_bits.shape[-1]
        expected = (*frames, self._shape[0], self.amplitudes)
        if amplitudes.shape != expected or len(frames) > 1:
            raise InputError(f"expected amplitudes of shape {expected}, got {amplitudes.shape}")
        k = np.count_nonzero(self._shaped_levels) * self.amplitudes + plain
        message = np.empty((*frames, k), np.uint8)
        _fill_message(
            kernel_array(amplitudes if frames else amplitudes[None], np.uint8),
            self._message_bits,
            self._shaped_levels,
            kernel_array(np.atleast_2d(plain_bits), np.uint8),
            self._plain_positions(k),
            np.atleast_2d(message),
        )
        return message

    def split(self, message: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `message`, for one frame."""
        bits, plain = kernel_array(message, np.uint8), self._plain_positions(message.size)
        amplitudes = np.zeros((len(self._message_bits), self.amplitudes), np.uint8)
        plain_bits = np.empty(len(plain), np.uint8)
        _split_message(bits, self._message_bits, self._shaped_levels, plain, amplitudes, plain_bits)
        return amplitudes, plain_bits

    def map(self, codeword: np.ndarray, constellation: Constellation) -> np.ndarray:
        """A codeword (n,) as complex64 symbols (uses, streams) of unit mean power."""
        return self.map_frames(codeword[None], constellation).values[0].T

    def deinterleave(self, llr: np.ndarray) -> np.ndarray:
        """A detector's LLRs (uses, streams, bits) as float32 (n,) in codeword order."""
        streams, bits, uses = self._shape
        if llr.shape != (uses, streams, bits):
            raise InputError(f"expected LLRs of shape {uses, streams, bits}, got {llr.shape}")
        return self.deinterleave_frames(llr.transpose(1, 2, 0)[None]).llr[0]

    def map_frames(self, codewords: np.ndarray, constellation: Constellation) -> Symbols:
        """`map` for codewords (frames, n)."""
        streams, bits, uses = self._shape
        if codewords.shape[1:] != (self.n,) or constellation.points.shape != (streams, 2**bits):
            raise InputError(
                f"expected {self.n} bits for {streams} streams of {2**bits} points, "
                f"got {codewords.shape[1:]} and {constellation.points.shape}"
            )
        shape = (len(codewords), streams, uses)
        symbols = Symbols(np.empty(shape, np.complex64), np.empty(shape, np.uint16))
        points = constellation.points.astype(np.complex64, "C")
        map_bits(
            kernel_array(codewords, np.uint8), self._bit_of_slot, self._in_order, self._carries,
            points.view(np.uint64), symbols.values.view(np.uint64), symbols.labels,
        )  # fmt: skip
        return symbols

    def deinterleave_frames(self, llr: np.ndarray) -> Demapped:
        """`deinterleave` for LLRs (frames, streams, bits, uses)."""
        if llr.shape[1:] != self._shape:
            raise InputError(f"expected LLRs {self._shape} for each frame, got {llr.shape[1:]}")
        frames, streams, _, uses = llr.shape
        result = Demapped(
            np.empty((frames, self.n), np.float32), np.empty((frames, streams, uses), np.uint16)
        )
        llr = kernel_array(llr, np.float32)
        deinterleave(llr, self.slot_of_bit, self._in_order, self._carries, *result)
        return result

    def interleave_frames(self, llr: np.ndarray) -> np.ndarray:
        """LLRs (frames, n) as (frames, streams, bits, uses), with 0 where no code bit goes."""
        slots = np.zeros((len(llr), np.prod(self._shape)), np.float32)
        slots[:, self.slot_of_bit] = llr
        return slots.reshape(len(llr), *self._shape)

    def _plain_positions(self, k: int) -> np.ndarray:
        if k not in self._plain_bits:
            shaped = self._message_bits[self._shaped_levels]
            if shaped.max(initial=0) >= k:
                raise InputError(f"a message of {k} bits is too short for this mapper")
            plain = np.ones(k, bool)
            plain[shaped] = False
            self._plain_bits[k] = np.flatnonzero(plain).astype(np.uint32)
        return self._plain_bits[k]


@kernel
def _fill_message(
    amplitudes: np.ndarray,
    amplitude_positions: np.ndarray,
    shaped_levels: np.ndarray,
    plain_bits: np.ndarray,
    plain_positions: np.ndarray,
    messages: np.ndarray,
) -> None:
    streams, levels, count = amplitude_positions.shape
    for frame in range(len(messages)):
        message = messages[frame]
        for stream in range(streams):
            row = amplitudes[frame, stream]
            for level in range(levels):
                positions = amplitude_positions[stream, level]
                for index in range(count if shaped_levels[stream, level] else 0):
                    gray = row[index] ^ row[index] >> 1
                    message[positions[index]] = gray >> levels - 1 - level & 1
        for index in range(plain_positions.size):
            message[plain_positions[index]] = plain_bits[frame, index]


@kernel
def _split_message(
    message: np.ndarray,
    amplitude_positions: np.ndarray,
    shaped_levels: np.ndarray,
    plain_positions: np.ndarray,
    amplitudes: np.ndarray,
    plain_bits: np.ndarray,
) -> None:
    streams, levels, count = amplitude_positions.shape
    for stream in range(streams):
        row = amplitudes[stream]
        for level in range(levels):
            positions, is_shaped = amplitude_positions[stream, level], shaped_levels[stream, level]
            for index in range(count):
                gray = message[positions[index]] if is_shaped else 0
                row[index] = 2 * row[index] + (row[index] & 1 ^ gray)
    for index in range(plain_positions.size):
        plain_bits[index] = message[plain_positions[index]]
