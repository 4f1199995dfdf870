"""BPSK and square QAM with Gray labels: the modulations that amplitude shaping works on."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from linksim.support.errors import InputError

QAM_BITS = {
    "16qam": 4, "bpsk": 1, "qpsk": 2, "64qam": 6, "256qam": 8, "1024qam": 10, "4096qam": 12,
}  # fmt: skip
_NAMES = {bits: name for name, bits in QAM_BITS.items()}


@dataclass(frozen=True)
class QAM:
    """BPSK (`bits` = 1) or square QAM. A label is the in-phase bits, then the quadrature bits.

    >>> QAM(2).name, QAM(2).points.tolist()
    ('qpsk', [(1+1j), (1-1j), (-1+1j), (-1-1j)])
    """

    bits: int

    def __post_init__(self) -> None:
        if self.bits not in _NAMES:
            raise InputError(f"square QAM has one of {sorted(_NAMES)} bits, not {self.bits!r}")

    @property
    def name(self) -> str:
        return _NAMES[self.bits]

    @property
    def points(self) -> np.ndarray:
        """(2^bits,): the points on the odd integers, in the order of their labels."""
        ask = ask_integers(max(self.bits // 2, 1))
        return ask.astype(complex) if self.bits == 1 else (ask[:, None] + 1j * ask).ravel()


@cache
def amplitude_of_label(levels: int) -> np.ndarray:
    """(2^(levels − 1),): the amplitude index that each Gray label stands for."""
    index = np.arange(2 ** (levels - 1))
    return np.argsort(index ^ index >> 1)


def ask_integers(levels: int) -> np.ndarray:
    """(2^levels,): the odd integers of one real dimension, in the order of their labels."""
    amplitudes = 2.0 * amplitude_of_label(levels) + 1
    return np.concatenate([amplitudes, -amplitudes])
