"""Channels whose matrices are given: one for ever, or a measured set."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from linksim.channels.options import checked_coherence, checked_error, checked_errors
from linksim.channels.units import doubts_of_units
from linksim.files.matrices import as_matrix, checked_matrices
from linksim.files.matrix_file import read_matrices
from linksim.files.scaling import checked_scaling, describe_matrices
from linksim.files.text_table import TextOptions
from linksim.support.errors import InputError
from linksim.support.options import settle


class _Given:
    @property
    def rx(self) -> int:
        return self._all_matrices().shape[1]

    @property
    def tx(self) -> int:
        return self._all_matrices().shape[2]

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of the entries, (rx, tx)."""
        matrices = self._all_matrices()
        return matrices.mean(axis=0), matrices.var(axis=0)

    def cautions(self, blocks: int, snr_db: float | None = None) -> list[str]:
        """A sentence for each doubtful setting."""
        return doubts_of_units(self)

    def _all_matrices(self) -> np.ndarray:
        return np.ones((1, 1, 1), complex)


@dataclass(frozen=True)
class AWGN(_Given):
    """One antenna and no fading.

    >>> AWGN().fixed_matrix.tolist()
    [[(1+0j)]]
    """

    tx: ClassVar[int] = 1
    rx: ClassVar[int] = 1
    tx_estimation_error: float = 0.0

    def __post_init__(self) -> None:
        settle(self, tx_estimation_error=checked_error(self, "tx_estimation_error"))

    @property
    def fixed_matrix(self) -> np.ndarray:
        """The (1, 1) matrix of every frame."""
        return np.ones((1, 1), complex)

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        """Ones of shape (blocks, 1, 1)."""
        return np.ones((blocks, 1, 1), complex)


@dataclass(frozen=True, eq=False)
class Constant(_Given):
    """The same (rx, tx) `matrix` in every frame; `normalize` scales it to ‖H‖² = rx.

    That is 10·log10(tx) dB below the mean power of `Rayleigh`. `normalize="entries"` scales to a
    mean entry power of 1 instead. `estimation_error` and `tx_estimation_error` are the variances
    of the error on each entry of the H that the receiver and the design see.

    >>> Constant("3,1;1,3").description
    '1 matrix of 2×2 (rx×tx), mean power 5, real'
    """

    matrix: Any
    normalize: bool | str = False
    estimation_error: float = 0.0
    tx_estimation_error: float = 0.0

    def __post_init__(self) -> None:
        normalize = checked_scaling(self.normalize)
        settle(
            self,
            matrix=as_matrix(self.matrix, normalize=normalize),
            normalize=normalize,
            **checked_errors(self),
        )

    @property
    def fixed_matrix(self) -> np.ndarray:
        """The (rx, tx) matrix of every frame."""
        return self.matrix

    @property
    def description(self) -> str:
        """The matrix's size and mean entry power, and how it was scaled."""
        return describe_matrices(self.matrix[None], self.normalize)

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        """Copies of the matrix, (blocks, rx, tx)."""
        return np.repeat(self.matrix[None], blocks, axis=0)

    def _all_matrices(self) -> np.ndarray:
        return self.matrix[None]


@dataclass(frozen=True, eq=False)
class Measured(_Given):
    """Each fade is one of `matrices` (count, rx, tx), drawn uniformly with replacement.

    >>> Measured(np.full((500, 4, 2), 1j)).description
    '500 matrices of 4×2 (rx×tx), mean power 1'
    """

    matrices: np.ndarray
    coherence: int | str = "frame"
    estimation_error: float = 0.0
    tx_estimation_error: float = 0.0
    description: str = field(default="", init=False, repr=False)

    def __post_init__(self) -> None:
        matrices = np.array(self.matrices, dtype=complex)
        if matrices.ndim != 3:
            raise InputError(f"matrices must have shape (count, rx, tx), not {matrices.shape}")
        settle(
            self,
            matrices=checked_matrices(matrices, "matrices", normalize=False),
            description=describe_matrices(matrices),
            coherence=checked_coherence(self.coherence),
            **checked_errors(self),
        )

    @property
    def fixed_matrix(self) -> np.ndarray | None:
        """The (rx, tx) matrix of every frame if the set has only one, or else None."""
        return self.matrices[0] if len(self.matrices) == 1 else None

    def draw(self, rng: np.random.Generator, blocks: int) -> np.ndarray:
        """(blocks, rx, tx)."""
        return self.matrices[rng.integers(len(self.matrices), size=blocks)]

    def _all_matrices(self) -> np.ndarray:
        return self.matrices


def read_channel(
    path: str | Path,
    variable: str | None = None,
    axis: int | None = None,
    normalize: bool | str = False,
    coherence: int | str = "frame",
    estimation_error: float = 0.0,
    tx_estimation_error: float = 0.0,
    *,
    axes: Sequence[str] | str | None = None,
    separator: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    drop_empty_columns: bool = False,
) -> Measured:
    """Matrices from a .npy, .npz, .mat, HDF5 or text file, one drawn at random for each fade.

    The contents tell the format, and the channel's `description` says what was read. Where a
    file can be read in two ways, the message names the option that chooses.

    Args:
        variable: The array's name, such as "H", "data.H", "H{2}" or "group/H"; by default H, or
            the only array.
        axis: The axis that counts the matrices; the other two are rx and tx, in that order.
        normalize: True scales the whole set so that ‖H‖² is rx on average, which is
            10·log10(tx) dB below `Rayleigh`. "entries" scales it to a mean entry power of 1.
        axes: In place of `axis`, a name for each axis: "rx", "tx", "re/im" for the parts of a
            complex number, and any other, such as "subcarrier", for one that counts matrices.
        separator: The mark between the columns of text. With ",", a ";" ends a row.
        header, index: Whether the first row and the first column of text are only labels.
        drop_empty_columns: Whether empty columns at the sides of text are only padding.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(Path(folder, "H.npy"), np.full((500, 4, 2), 1j))
    ...     read_channel(Path(folder, "H.npy")).description
    'H.npy: 500 matrices of 4×2 (rx×tx), mean power 1'
    """
    text = TextOptions(separator, header, index, drop_empty_columns)
    matrices, words = read_matrices(path, variable, checked_scaling(normalize), axis, axes, text)
    channel = Measured(matrices, coherence, estimation_error, tx_estimation_error)
    settle(channel, description=words)
    return channel
