"""Rayleigh and Rician fading, with Kronecker correlation."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from linksim.channels.noise import complex_gaussians
from linksim.channels.options import (
    checked_coherence,
    checked_estimation_error,
    checked_tx_estimation_error,
)
from linksim.files.matrices import as_matrix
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

    def __post_init__(self) -> None:
        tx = whole_number("tx", self.tx, 1, MAX_ANTENNAS)
        rx = whole_number("rx", self.rx, 1, MAX_ANTENNAS)
        settle(
            self,
            tx=tx,
            rx=rx,
            coherence=checked_coherence(self.coherence),
            tx_correlation=_checked_correlation("tx_correlation", self.tx_correlation, tx),
            rx_correlation=_checked_correlation("rx_correlation", self.rx_correlation, rx),
            estimation_error=checked_estimation_error(self.estimation_error),
            tx_estimation_error=checked_tx_estimation_error(self.tx_estimation_error),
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

    @cached_property
    def _roots(self) -> tuple[np.ndarray, np.ndarray] | None:
        if not (np.any(self.rx_correlation) or np.any(self.tx_correlation)):
            return None
        return _root(self.rx_correlation, self.rx), _root(self.tx_correlation, self.tx)


@dataclass(frozen=True, eq=False)
class Rayleigh(_Scattering):
    """CN(0, 1) entries, new in each frame or after `coherence` channel uses.

    A correlation is a number ρ, for ρ^|i−j| between antennas i and j, or a whole matrix with a
    unit diagonal. The receiver sees H plus CN(0, `estimation_error`) on each entry, and the design
    sees H plus an independent CN(0, `tx_estimation_error`).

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
        settle(self, k_factor=real_number("k_factor", self.k_factor, 0, 1e12))
        if self.line_of_sight is not None:
            settle(self, line_of_sight=as_matrix(self.line_of_sight, "line_of_sight"))
            _check_shape("line_of_sight", self.line_of_sight, (self.rx, self.tx))

    def from_gaussians(self, values: np.ndarray, blocks: int) -> np.ndarray:
        """Standard normals (frames, gaussians) as fades (frames, blocks, rx, tx)."""
        direct = 1.0 if self.line_of_sight is None else self.line_of_sight
        direct = direct * np.sqrt(self.k_factor / np.mean(np.abs(direct) ** 2))
        return (direct + super().from_gaussians(values, blocks)) / np.sqrt(self.k_factor + 1)


def _check_shape(name: str, matrix: np.ndarray, shape: tuple[int, int]) -> None:
    if matrix.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {matrix.shape}")


def _checked_correlation(name: str, value: Any, antennas: int) -> float | np.ndarray:
    if not isinstance(value, list | tuple | np.ndarray):
        return real_number(name, value, -1, 1)
    matrix = as_matrix(value, name)
    _check_shape(name, matrix, (antennas, antennas))
    hermitian = np.allclose(matrix, matrix.conj().T) and np.allclose(matrix.diagonal(), 1)
    if not hermitian or np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise InputError(f"{name} must be Hermitian, positive semidefinite, with a unit diagonal")
    return matrix


def _root(correlation: Any, antennas: int) -> np.ndarray:
    if np.ndim(correlation) == 0:
        index = np.arange(antennas)
        correlation = correlation ** np.abs(index[:, None] - index)
    values, vectors = np.linalg.eigh(correlation)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.conj().T
