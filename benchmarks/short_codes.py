"""Two short standard codes, in the order of rows and columns that AFF3CT's alist files have."""

from pathlib import Path

import numpy as np

# For each layer, the (block column, shift to the right) of its circulants.
_WIMAX_576 = (  # IEEE 802.16e, rate 1/2, Z = 24
    ((1, 1), (2, 6), (8, 11), (9, 4), (12, 23), (13, 0)),
    ((1, 18), (5, 19), (6, 5), (7, 22), (11, 21), (13, 0), (14, 0)),
    ((3, 18), (4, 19), (5, 4), (7, 16), (11, 0), (14, 0), (15, 0)),
    ((0, 9), (2, 13), (8, 8), (9, 18), (15, 0), (16, 0)),
    ((2, 15), (6, 3), (9, 14), (10, 6), (16, 0), (17, 0)),
    ((4, 13), (5, 14), (7, 4), (11, 5), (12, 0), (17, 0), (18, 0)),
    ((2, 1), (3, 11), (9, 21), (10, 20), (18, 0), (19, 0)),
    ((1, 22), (2, 6), (6, 0), (9, 13), (19, 0), (20, 0)),
    ((0, 21), (4, 4), (5, 18), (7, 14), (11, 12), (20, 0), (21, 0)),
    ((5, 1), (7, 10), (10, 7), (11, 6), (21, 0), (22, 0)),
    ((2, 23), (3, 8), (8, 15), (9, 12), (22, 0), (23, 0)),
    ((0, 14), (5, 8), (7, 14), (11, 18), (12, 23), (23, 0)),
)
_CCSDS_128 = (  # the telecommand code, Z = 16
    ((0, 0), (0, 7), (1, 2), (2, 14), (3, 6), (5, 0), (6, 13), (7, 0)),
    ((0, 6), (1, 0), (1, 15), (2, 0), (3, 1), (4, 0), (6, 0), (7, 7)),
    ((0, 4), (1, 1), (2, 0), (2, 15), (3, 14), (4, 11), (5, 0), (7, 3)),
    ((0, 0), (1, 1), (2, 9), (3, 0), (3, 13), (4, 14), (5, 1), (6, 0)),
)


def wimax() -> np.ndarray:
    """The parity-check matrix of the WiMAX (576, 288) code."""
    return _lifted(_WIMAX_576, 24)


def ccsds() -> np.ndarray:
    """The parity-check matrix of the CCSDS (128, 64) code."""
    return _lifted(_CCSDS_128, 16)


def _lifted(layers: tuple, size: int) -> np.ndarray:
    """Both codes have twice as many columns as rows."""
    matrix, check = np.zeros((len(layers) * size, 2 * len(layers) * size), int), np.arange(size)
    for layer, circulants in enumerate(layers):
        for block, shift in circulants:
            matrix[layer * size + check, block * size + (check + shift) % size] = 1
    return matrix


def write_alist(matrix: np.ndarray, path: Path) -> None:
    """Save a dense matrix in the alist format, padded with zeros."""
    sides = matrix.T, matrix
    degrees = [side.sum(axis=1) for side in sides]
    lines = [matrix.shape[::-1], [each.max() for each in degrees], *degrees]
    for side, own in zip(sides, degrees, strict=True):
        lines += [np.pad(np.flatnonzero(row) + 1, (0, own.max() - row.sum())) for row in side]
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
