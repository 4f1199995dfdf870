"""Rayleigh and Rician fading, with Kronecker correlation."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from linksim.channels.correlation import checked_correlation, correlation_matrix, square_root
from linksim.channels.noise import complex_gaussians
from linksim.channels.options import checked_coherence, checked_errors
from linksim.channels.units import doubts_of_units, quantity
from linksim.files.matrices import as_matrix
from linksim.identity.marks import ADDED_LATER
from linksim.support.errors import InputError, real_number, whole_number
from linksim.support.limits import MAX_ANTENNAS
from linksim.support.options import settle


@dataclass(frozen=True, eq=False)
class _Scattering:
    tx: int = 1
    rx: int = 1
    coherence: int | str = "frame"
    tx_correlation: Any = 0.0
    rx_correlation: Any = 0.0
    estimation_error: float = 0.0
    tx_estimation_error: float = 0.0
    csi_correlation: float = field(default=1.0, kw_only=True, metadata=ADDED_LATER)

    def __post_init__(self) -> None:
        tx = whole_number("tx", self.tx, 1, MAX_ANTENNAS)
        rx = whole_number("rx", self.rx, 1, MAX_ANTENNAS)
        settle(
            self,
            tx=tx,
            rx=rx,
            coherence=checked_coherence(self.coherence),
            tx_correlation=checked_correlation("tx", self.tx_correlation, tx),
            rx_correlation=checked_correlation("rx", self.rx_correlation, rx),
            **checked_errors(self),
            csi_correlation=real_number("csi_correlation", self.csi_correlation, -1, 1),
        )

    def correlate(self, white: np.ndarray) -> np.ndarray:
        """R_rx^½ · white · R_tx^½ for matrices (..., rx, tx)."""
        return white if self._roots is None else self._roots[0] @ white @ self._roots[1]

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        """Independent fades, (blocks, rx, tx)."""
        return self.from_gaussians(rng.standard_normal((1, self.gaussians(blocks))), blocks)[0]

    def gaussians(self, blocks: int) -> int:
        """How many standard normals make the fades of one frame."""
        return 2 * blocks * self.rx * self.tx

    def from_gaussians(self, values: np.ndarray, blocks: int) -> np.ndarray:
        """Standard normals (frames, gaussians) as fades (frames, blocks, rx, tx)."""
        return self.correlate(complex_gaussians(values, (blocks, self.rx, self.tx)))

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of the entries, (rx, tx)."""
        return np.zeros((self.rx, self.tx), complex), np.ones((self.rx, self.tx))

    def outdated(self, h: np.ndarray, white: np.ndarray) -> np.ndarray:
        """What the fades `h` (..., rx, tx) were earlier, given CN(0, 1) entries of that shape.

        They have the channel's law, and their scattered part has `csi_correlation` with that of h.
        """
        (mean, variance), kept = self.moments(), self.csi_correlation
        fresh = np.sqrt((1 - kept**2) * variance) * self.correlate(white)
        return kept * h + (1 - kept) * mean + fresh

    def cautions(self, blocks: int, snr_db: float | None = None) -> list[str]:
        """A sentence for each doubtful setting."""
        return doubts_of_units(self)

    @cached_property
    def _roots(self) -> tuple[np.ndarray, np.ndarray] | None:
        rx = correlation_matrix("rx", self.rx_correlation, self.rx)
        tx = correlation_matrix("tx", self.tx_correlation, self.tx)
        if np.array_equal(rx, np.eye(self.rx)) and np.array_equal(tx, np.eye(self.tx)):
            return None
        return square_root(rx), square_root(tx)


@dataclass(frozen=True, eq=False)
class Rayleigh(_Scattering):
    """CN(0, 1) entries, new in each frame or after `coherence` channel uses.

    A correlation is a number ρ, for ρ^|i−j| between antennas i and j, a whole matrix with a unit
    diagonal, or 3GPP's "low", "medium", "medium-a" or "high". The receiver's estimate is H plus
    CN(0, `estimation_error`) on each entry. The design sees an earlier H, which has
    `csi_correlation` with the present one, plus an independent CN(0, `tx_estimation_error`).

    >>> Rayleigh(tx=2, rx=4).draw(np.random.default_rng(1), blocks=3).shape
    (3, 4, 2)
    """


@dataclass(frozen=True, eq=False)
class Rician(_Scattering):
    """A line of sight plus Rayleigh scattering, `k_factor` (linear, not dB) times weaker.

    `line_of_sight` is an (rx, tx) matrix, scaled to unit mean power an entry; all ones by
    default. The other options are those of `Rayleigh`.

    >>> h = Rician(k_factor=9).draw(np.random.default_rng(1), blocks=10_000)
    >>> print(f"{abs(h.mean()) ** 2:.1f}")  # K/(K + 1) of the power is in the line of sight
    0.9
    """

    k_factor: float = field(kw_only=True)
    line_of_sight: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(self, k_factor=quantity("k_factor", self.k_factor, 0, 1e12))
        if self.line_of_sight is not None:
            settle(self, line_of_sight=as_matrix(self.line_of_sight, "line_of_sight"))
            if (shape := self.line_of_sight.shape) != (self.rx, self.tx):
                raise InputError(f"line_of_sight must have shape {self.rx, self.tx}, not {shape}")

    def from_gaussians(self, values: np.ndarray, blocks: int) -> np.ndarray:
        """Standard normals (frames, gaussians) as fades (frames, blocks, rx, tx)."""
        return (self._direct + super().from_gaussians(values, blocks)) / np.sqrt(self.k_factor + 1)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of the entries, (rx, tx)."""
        zeros, ones = super().moments()
        return zeros + self._direct / np.sqrt(self.k_factor + 1), ones / (self.k_factor + 1)

    @property
    def _direct(self) -> Any:
        direct = 1.0 if self.line_of_sight is None else self.line_of_sight
        return direct * np.sqrt(self.k_factor / np.mean(np.abs(direct) ** 2))
