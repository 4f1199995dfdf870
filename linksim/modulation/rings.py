"""Constellations on circles: PSK, and the APSK of DVB-S2 (ETSI EN 302 307-1, section 5.4)."""

from dataclasses import dataclass

import numpy as np

from linksim.support.errors import InputError, real_number, whole_number
from linksim.support.options import settle

# The angle of each label in degrees, and for APSK its ring, counted from the inside.
_ANGLES_8 = (45, 0, 180, 225, 90, 315, 135, 270)
_RINGS_16 = (1,) * 12 + (0,) * 4
_ANGLES_16 = (45, -45, 135, -135, 15, -15, 165, -165, 75, -75, 105, -105, 45, -45, 135, -135)
_RINGS_32 = (1,) * 8 + (2,) * 8 + (1, 0) * 4 + (2,) * 8
_ANGLES_32 = (
    45, 75, -45, -75, 135, 105, -135, -105, 22.5, 67.5, -45, -90, 135, 90, -157.5, -112.5,
    15, 45, -15, -45, 165, 135, -165, -135, 0, 45, -22.5, -67.5, 157.5, 112.5, 180, -135,
)  # fmt: skip
_RATIO_RANGE = (1.01, 100.0)


@dataclass(frozen=True)
class PSK:
    """Phase-shift keying with 2^`bits` points and Gray labels; 8-PSK has those of DVB-S2.

    >>> np.angle(PSK(4).points[:4], deg=True).round(1).tolist()
    [0.0, 22.5, 67.5, 45.0]
    """

    bits: int

    def __post_init__(self) -> None:
        settle(self, bits=whole_number("bits", self.bits, 3, 12))

    @property
    def name(self) -> str:
        return f"{2**self.bits}psk"

    @property
    def points(self) -> np.ndarray:
        """(2^bits,), in the order of their labels."""
        if self.bits == 3:
            return _on_circle(_ANGLES_8)
        step = np.arange(2**self.bits)
        return _on_circle(np.argsort(step ^ step >> 1) * 360 / step.size)


@dataclass(frozen=True)
class APSK16:
    """The 4 + 12 APSK of DVB-S2; `ratio` is the outer radius over the inner one.

    The standard's ratio depends on the code rate, and the default is that of rate 3/4.

    >>> np.unique(abs(APSK16(ratio=3.15).points).round(2)).tolist()
    [1.0, 3.15]
    """

    ratio: float = 2.85
    name = "16apsk"

    def __post_init__(self) -> None:
        settle(self, ratio=real_number("ratio", self.ratio, *_RATIO_RANGE))

    @property
    def points(self) -> np.ndarray:
        """(16,), in the order of their labels, with an inner radius of 1."""
        return np.take([1, self.ratio], _RINGS_16) * _on_circle(_ANGLES_16)


@dataclass(frozen=True)
class APSK32:
    """The 4 + 12 + 16 APSK of DVB-S2; `ratios` are the middle and outer radii over the inner one.

    The standard's ratios depend on the code rate, and the default is that of rate 3/4.

    >>> np.unique(abs(APSK32().points).round(2), return_counts=True)[1].tolist()
    [4, 12, 16]
    """

    ratios: tuple[float, float] = (2.84, 5.27)
    name = "32apsk"

    def __post_init__(self) -> None:
        given = self.ratios
        if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
            raise InputError(f"ratios must be two numbers such as [2.84, 5.27], not {given!r}")
        middle, outer = (real_number("each of ratios", each, *_RATIO_RANGE) for each in given)
        if middle >= outer:
            raise InputError(f"ratios must give the middle ring before the outer one: {given!r}")
        settle(self, ratios=(middle, outer))

    @property
    def points(self) -> np.ndarray:
        """(32,), in the order of their labels, with an inner radius of 1."""
        return np.take([1, *self.ratios], _RINGS_32) * _on_circle(_ANGLES_32)


def _on_circle(degrees: tuple[float, ...] | np.ndarray) -> np.ndarray:
    return np.exp(1j * np.radians(degrees))
