"""Which code bit goes to which label bit: uniform BICM, and probabilistic amplitude shaping.

A slot is one label bit of a frame. Slots are numbered as detectors store their LLRs: by stream,
then by position in the label, then by channel use.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from linksim.modulation.constellation import Constellation
from linksim.support.errors import InputError


class FrameSize(NamedTuple):
    """The channel uses of a frame, and the amplitudes that the message holds for each stream."""

    uses: int
    amplitudes: int


class Placement(NamedTuple):
    """`slot_of_bit` is (n,), and `bit_of_slot` (streams, bits, uses).

    `message_bits` (streams, levels − 1, amplitudes) gives the message bit behind each amplitude
    bit under PAS. Entries for label bits that a stream does not carry mean nothing.
    """

    slot_of_bit: np.ndarray
    bit_of_slot: np.ndarray
    message_bits: np.ndarray


def amplitude_levels(constellation: Constellation) -> np.ndarray:
    """(streams,), the label bits of a real dimension that name its amplitude."""
    return np.maximum(np.array(constellation.stream_levels) - 1, 0) * constellation.is_qam


def frame_size(n: int, constellation: Constellation, systematic: np.ndarray | None) -> FrameSize:
    """The size of the frame that sends `n` bits; with `systematic`, under PAS."""
    uses = -(-n // sum(constellation.stream_bits))
    shaped, levels = int(amplitude_levels(constellation).sum()), sum(constellation.stream_levels)
    if systematic is None or shaped == 0:
        return FrameSize(uses, 0)
    sent, active = int(np.count_nonzero(systematic >= 0)), levels - shaped
    if sent * levels < n * shaped:
        common = np.gcd(shaped, levels)
        raise InputError(
            f"shaping {constellation.name} needs a code rate of at least "
            f"{shaped // common}/{levels // common}, so that the parity bits fit into the signs, "
            f"but {sent} of the {n} sent bits are message bits: "
            f"γ = {1 - (1 - sent / n) * levels / active:.3g} < 0"
        )
    amplitudes = min(constellation.dimensions * uses, sent // shaped)
    if amplitudes == 0:
        raise InputError(f"a code of {n} bits is too short to shape {active} streams")
    signs = n - amplitudes * shaped
    return FrameSize(max(uses, -(-signs // (active * constellation.dimensions))), amplitudes)


def place(
    n: int,
    constellation: Constellation,
    systematic: np.ndarray | None,
    bit_mapper: Sequence[int] | None,
    in_symbol_order: bool,
) -> Placement:
    """See `Mapper` for the arguments."""
    order = _level_order(bit_mapper, constellation.levels, systematic is not None)
    size = frame_size(n, constellation, systematic)
    slots = _Slots(constellation, size.uses)
    if systematic is not None and size.amplitudes:
        slot_of_bit = _shaped(n, slots, size.amplitudes, systematic, order)
    elif in_symbol_order:
        slot_of_bit = slots.carried(slots.symbol_by_symbol())[:n]
    else:
        slot_of_bit = slots.spread(slots.carried(slots.grid.swapaxes(0, 1))[:n], order)

    bit_of_slot = np.full(slots.grid.size, -1)
    bit_of_slot[slot_of_bit] = np.arange(n)
    message_index = np.zeros(n, np.uint32)
    if systematic is not None:
        message_index[systematic[systematic >= 0]] = np.flatnonzero(systematic >= 0)
    message_bits = message_index[bit_of_slot[slots.grid[:, : size.amplitudes, 1:]]]

    filled = bit_of_slot[slots.grid]
    bit_of_slot[slots.grid] = np.where(filled < 0, np.maximum(filled[:, :1], 0), filled)
    return Placement(
        slot_of_bit.astype(np.uint32),
        bit_of_slot.astype(np.uint32).reshape(constellation.streams, -1, size.uses),
        np.ascontiguousarray(message_bits.swapaxes(1, 2)),
    )


class _Slots:
    """The slots of a frame; `grid` indexes them by [stream, real symbol, level]."""

    def __init__(self, constellation: Constellation, uses: int) -> None:
        streams, levels = constellation.streams, constellation.levels
        self._stored = np.arange(streams * constellation.bits * uses).reshape(
            streams, constellation.dimensions, levels, uses
        )
        self.grid = self._stored.transpose(0, 3, 1, 2).reshape(streams, -1, levels)
        self.is_mixed = len(set(constellation.stream_bits)) > 1
        self.levels = levels
        self._carries = constellation.carries.repeat(uses)
        self._level_of = np.empty(self.grid.size, np.int64)
        self._level_of[self.grid] = np.arange(levels)

    def carried(self, some: np.ndarray) -> np.ndarray:
        """Those that carry code bits, flat and in the order given."""
        return some[self._carries[some]]

    def symbol_by_symbol(self) -> np.ndarray:
        """The order of TS 38.211: by use, then by stream, with I and Q in turn on each level."""
        return self._stored.transpose(3, 0, 2, 1)

    def spread(self, some: np.ndarray, order: np.ndarray | None) -> np.ndarray:
        """The slots in a fixed pseudo-random order, then sorted by level if `order` is given."""
        shuffled = some[_fixed_permutation(some.size)]
        if order is None:
            return shuffled
        return shuffled[np.argsort(np.argsort(order)[self._level_of[shuffled]], kind="stable")]


def _shaped(
    n: int, slots: _Slots, amplitudes: int, systematic: np.ndarray, order: np.ndarray | None
) -> np.ndarray:
    """Amplitudes are made of message bits alone, and the other bits become signs."""
    amplitude_slots = slots.carried(slots.grid[:, :amplitudes, 1:])
    # DVB-S2 protects its leading bits best. As signs, which no prior helps, they are worth up to
    # 1 dB where one stream is weak.
    candidates = np.sort(systematic[systematic >= 0])[:: -1 if order is None else 1]
    # Of the positions that remain, the best protected go to the last, least reliable level.
    graded = np.arange(slots.levels) if order is None and slots.is_mixed else order
    slot_of_bit = np.full(n, -1)
    slot_of_bit[candidates[: amplitude_slots.size]] = slots.spread(amplitude_slots, graded)
    signs = slots.carried(slots.grid[..., 0].T)[: n - amplitude_slots.size]
    slot_of_bit[slot_of_bit < 0] = slots.spread(signs, order)
    return slot_of_bit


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


@lru_cache(maxsize=16)
def _fixed_permutation(size: int) -> np.ndarray:
    # NumPy keeps the raw bits of its generators the same for ever, but not `permutation`.
    return np.argsort(np.random.Philox(key=size).random_raw(size), kind="stable")
