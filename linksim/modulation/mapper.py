"""Which code bit goes to which label bit: uniform BICM, and probabilistic amplitude shaping."""

from collections.abc import Sequence

import numpy as np

from linksim.kernels.jit import kernel, kernel_array
from linksim.modulation.constellation import Constellation
from linksim.support.errors import InputError


class Mapper:
    """A fixed interleaver from the `n` bits of a codeword to the symbols of a frame.

    Label bits that the codeword does not fill repeat earlier ones; the receiver ignores them.

    Args:
        n: Bits in a codeword.
        constellation: Gives the modulation and the number of streams.
        systematic: For PAS, the position in the codeword of each leading message bit. Amplitudes
            are then made of message bits alone, and the other bits become signs.
        bit_mapper: Fill the codeword level by level in this order (1 is the sign), in place of
            spreading the levels over it.

    Attributes:
        uses: Channel uses in a frame.
        amplitudes: Amplitudes of each stream that the message holds; 0 without PAS.
    """

    def __init__(
        self,
        n: int,
        constellation: Constellation,
        systematic: np.ndarray | None = None,
        bit_mapper: Sequence[int] | None = None,
    ) -> None:
        streams, dimensions = constellation.streams, constellation.dimensions
        levels = constellation.levels
        order = _level_order(bit_mapper, levels, systematic is not None)
        self.n, self.uses, self.amplitudes = n, -(-n // (streams * constellation.bits)), 0
        if systematic is not None and levels > 1:
            self.uses, self.amplitudes = _shaped_size(n, systematic.size, self.uses, constellation)
        self._shape = (streams, constellation.bits, self.uses)

        # Slots are numbered as the demapper stores them, and indexed [stream, real symbol, level].
        stored = np.arange(np.prod(self._shape)).reshape(streams, dimensions, levels, self.uses)
        slots = stored.transpose(0, 3, 1, 2).reshape(streams, -1, levels)
        level_of = np.empty(slots.size, np.int64)
        level_of[slots] = np.arange(levels)

        def arranged(some: np.ndarray) -> np.ndarray:
            shuffled = some[_fixed_permutation(some.size)]
            if order is None:
                return shuffled
            return shuffled[np.argsort(np.argsort(order)[level_of[shuffled]], kind="stable")]

        in_time = slots.swapaxes(0, 1)
        amplitude_slots = slots[:, : self.amplitudes, 1:]
        if systematic is None or levels == 1:
            slot_of_bit = arranged(in_time.ravel()[:n])
        else:
            # DVB-S2 protects its leading bits best. As signs, which no prior helps, they are worth
            # up to 1 dB where one stream is weak.
            candidates = np.sort(systematic)[:: -1 if order is None else 1]
            slot_of_bit = np.full(n, -1)
            slot_of_bit[candidates[: amplitude_slots.size]] = arranged(amplitude_slots.ravel())
            signs = in_time[..., 0].ravel()[: n - amplitude_slots.size]
            slot_of_bit[slot_of_bit < 0] = arranged(signs)

        bit_of_slot = np.full(slots.size, -1)
        bit_of_slot[slot_of_bit] = np.arange(n)
        message_index = np.zeros(n, np.uint32)
        if systematic is not None:
            message_index[systematic] = np.arange(systematic.size)
        self._message_bits = np.ascontiguousarray(
            message_index[bit_of_slot[amplitude_slots]].swapaxes(1, 2)
        )
        first = np.maximum(bit_of_slot[slots[:, :1]], 0)
        bit_of_slot[slots] = np.where(bit_of_slot[slots] < 0, first, bit_of_slot[slots])
        self._slot_of_bit = slot_of_bit.astype(np.uint32)
        self._bit_of_slot = bit_of_slot.astype(np.uint32).reshape(self._shape)
        self._plain_bits: dict[int, np.ndarray] = {}

    def message(self, amplitudes: np.ndarray, plain_bits: np.ndarray) -> np.ndarray:
        """The PAS message that holds amplitude indices (streams, amplitudes) and further bits."""
        expected = (self._shape[0], self.amplitudes)
        if amplitudes.shape != expected:
            raise InputError(f"expected amplitudes of shape {expected}, got {amplitudes.shape}")
        message = np.empty(self._message_bits.size + plain_bits.size, np.uint8)
        _fill_message(
            kernel_array(amplitudes, np.uint8),
            self._message_bits,
            kernel_array(plain_bits, np.uint8),
            self._plain_positions(message.size),
            message,
        )
        return message

    def split(self, message: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `message`."""
        binary = np.bitwise_xor.accumulate(message[self._message_bits], axis=1)
        shifts = np.arange(binary.shape[1], dtype=np.uint8)[::-1, None]
        amplitudes = (binary << shifts).sum(axis=1, dtype=np.uint8)
        return amplitudes, message[self._plain_positions(message.size)]

    def map(self, codeword: np.ndarray, constellation: Constellation) -> np.ndarray:
        """A codeword (n,) as complex64 symbols (uses, streams) of unit mean power."""
        streams, bits, _ = self._shape
        if codeword.shape != (self.n,) or constellation.points.shape != (streams, 2**bits):
            raise InputError(
                f"expected {self.n} bits for {streams} streams of {2**bits} points, "
                f"got {codeword.shape} and {constellation.points.shape}"
            )
        symbols = np.empty((streams, self.uses), np.complex64)
        points = constellation.points.astype(np.complex64)
        _map(kernel_array(codeword, np.uint8), self._bit_of_slot, points, symbols)
        return symbols.T

    def deinterleave(self, llr: np.ndarray) -> np.ndarray:
        """A detector's LLRs (uses, streams, bits) as float32 (n,) in codeword order."""
        rows = llr.transpose(1, 2, 0) if llr.ndim == 3 else llr
        if rows.shape != self._shape:
            streams, bits, uses = self._shape
            raise InputError(f"expected LLRs of shape {uses, streams, bits}, got {llr.shape}")
        result = np.empty(self.n, np.float32)
        _gather(kernel_array(rows, np.float32).ravel(), self._slot_of_bit, result)
        return result

    def _plain_positions(self, k: int) -> np.ndarray:
        if k not in self._plain_bits:
            if self._message_bits.max(initial=0) >= k:
                raise InputError(f"a message of {k} bits is too short for this mapper")
            plain = np.ones(k, bool)
            plain[self._message_bits] = False
            self._plain_bits[k] = np.flatnonzero(plain).astype(np.uint32)
        return self._plain_bits[k]


def _level_order(bit_mapper: Sequence[int] | None, levels: int, shaped: bool) -> np.ndarray | None:
    if bit_mapper is None:
        return None
    wanted = list(range(1, levels + 1))
    given = list(bit_mapper) if isinstance(bit_mapper, list | tuple | np.ndarray) else []
    if len(given) != levels or any(level not in given for level in wanted):
        raise InputError(f"bit_mapper must hold each of the levels {wanted} once, not {bit_mapper}")
    if shaped and given[-1] != 1:
        raise InputError("with shaping, bit_mapper must end in 1: the signs carry the parity bits")
    return np.array(given, np.int64) - 1


def _shaped_size(
    n: int, systematic: int, uses: int, constellation: Constellation
) -> tuple[int, int]:
    """The channel uses of a PAS frame, and the amplitudes that each stream takes from the code."""
    levels, streams = constellation.levels, constellation.streams
    if systematic * levels < n * (levels - 1):
        raise InputError(
            f"shaping {constellation.modulation} needs a code rate of at least "
            f"{levels - 1}/{levels}, but {systematic} of the {n} sent bits are message bits: "
            f"γ = {1 - (1 - systematic / n) * levels:.3g} < 0"
        )
    amplitudes = min(constellation.dimensions * uses, systematic // (streams * (levels - 1)))
    if amplitudes == 0:
        raise InputError(f"a code of {n} bits is too short to shape {streams} streams")
    signs = n - amplitudes * streams * (levels - 1)
    return max(uses, -(-signs // (streams * constellation.dimensions))), amplitudes


def _fixed_permutation(size: int) -> np.ndarray:
    # NumPy keeps the raw bits of its generators the same for ever, but not `permutation`.
    return np.argsort(np.random.Philox(key=size).random_raw(size), kind="stable")


@kernel
def _fill_message(
    amplitudes: np.ndarray,
    amplitude_positions: np.ndarray,
    plain_bits: np.ndarray,
    plain_positions: np.ndarray,
    message: np.ndarray,
) -> None:
    streams, levels, count = amplitude_positions.shape
    for stream in range(streams):
        for level in range(levels):
            for index in range(count):
                amplitude = amplitudes[stream, index]
                bit = (amplitude ^ amplitude >> 1) >> levels - 1 - level & 1
                message[amplitude_positions[stream, level, index]] = bit
    for index in range(plain_bits.size):
        message[plain_positions[index]] = plain_bits[index]


@kernel
def _map(
    codeword: np.ndarray, bit_of_slot: np.ndarray, points: np.ndarray, symbols: np.ndarray
) -> None:
    streams, bits, uses = bit_of_slot.shape
    labels = np.empty(uses, np.uint16)
    for stream in range(streams):
        labels[:] = 0
        for bit in range(bits - 1):
            positions = bit_of_slot[stream, bit]
            for use in range(uses):
                labels[use] = 2 * labels[use] + (codeword[positions[use]] & 1)
        positions, table, row = bit_of_slot[stream, bits - 1], points[stream], symbols[stream]
        for use in range(uses):
            row[use] = table[2 * labels[use] + (codeword[positions[use]] & 1)]


@kernel
def _gather(values: np.ndarray, positions: np.ndarray, result: np.ndarray) -> None:
    for index in range(positions.size):
        result[index] = values[positions[index]]
