"""Channels whose matrices are given: one for ever, or a measured set."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from linksim.channels.options import checked_coherence, checked_estimation_error
from linksim.files.matrices import as_matrix, checked_matrices
from linksim.files.matrix_file import read_matrices
from linksim.support.errors import InputError, flag, whole_number
from linksim.support.options import settle


@dataclass(frozen=True)
class AWGN:
    """One antenna and no fading."""

    tx: ClassVar[int] = 1
    rx: ClassVar[int] = 1

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        """Ones of shape (blocks, 1, 1)."""
        return np.ones((blocks, 1, 1), complex)


@dataclass(frozen=True, eq=False)
class Constant:
    """The same (rx, tx) `matrix` in every frame; `normalize` scales it to ‖H‖² = rx."""

    matrix: Any
    normalize: bool = False
    estimation_error: float = 0.0

    def __post_init__(self) -> None:
        settle(
            self,
            matrix=as_matrix(self.matrix, normalize=flag("normalize", self.normalize)),
            estimation_error=checked_estimation_error(self.estimation_error),
        )

    @property
    def rx(self) -> int:
        return self.matrix.shape[0]

    @property
    def tx(self) -> int:
        return self.matrix.shape[1]

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        """Copies of the matrix, (blocks, rx, tx)."""
        return np.repeat(self.matrix[None], blocks, axis=0)


@dataclass(frozen=True, eq=False)
class Measured:
    """Each fade is one of `matrices` (count, rx, tx), drawn uniformly with replacement."""

    matrices: np.ndarray
    coherence: int | str = "frame"
    estimation_error: float = 0.0

    def __post_init__(self) -> None:
        matrices = np.array(self.matrices, dtype=complex)
        if matrices.ndim != 3:
            raise InputError(f"matrices must have shape (count, rx, tx), not {matrices.shape}")
        settle(
            self,
            matrices=checked_matrices(matrices, "matrices", normalize=False),
            coherence=checked_coherence(self.coherence),
            estimation_error=checked_estimation_error(self.estimation_error),
        )

    @property
    def rx(self) -> int:
        return self.matrices.shape[1]

    @property
    def tx(self) -> int:
        return self.matrices.shape[2]

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        """(blocks, rx, tx)."""
        return self.matrices[rng.integers(len(self.matrices), size=blocks)]


def read_channel(
    path: str | Path,
    variable: str | None = None,
    axis: int | None = None,
    normalize: bool = False,
    coherence: int | str = "frame",
    estimation_error: float = 0.0,
) -> Measured:
    """Measured matrices from a .npy, .mat or CSV file, one drawn at random for each fade.

    `variable` names the array in a .mat file, and `axis` the one that counts the matrices.
    `normalize` scales the whole set so that ‖H‖² is rx on average.
    """
    axis = None if axis is None else whole_number("axis", axis, -3, 2)
    matrices = read_matrices(path, variable, flag("normalize", normalize), axis)
    return Measured(matrices, coherence, estimation_error)
