"""The powers of the eigenmodes, once their orders and entropies are chosen.

Each fade has one price of power, at which its modes together buy a power of 1. Bisection over the
rows of the tables finds it.
"""

from typing import NamedTuple

import numpy as np

from linksim.design.loading.tables import LOG_PRICE_STEP, LOWEST_LOG_PRICE, Tables
from linksim.kernels.jit import inline, kernel

# The row of the table, beyond its highest price, that a mode without gain is sent to.
DEAD_ROW = 1e6
_LEAST_GAIN = 1e-100


class Choice(NamedTuple):
    """The order (modes,), as an index into the tables, and the rung (modes,) of each mode."""

    orders: np.ndarray
    rungs: np.ndarray


def best_powers(tables: Tables, gains: np.ndarray, choice: Choice) -> tuple[np.ndarray, float]:
    """The powers (fades, modes) for a fixed choice, and its mean loss in bits."""
    choice = checked_copy(tables, choice, gains.shape[1])
    offsets, powers, levels = workspace(np.ascontiguousarray(gains, float))
    return powers, share_power(tables, offsets, 0.0, choice, powers, levels)


def checked_copy(tables: Tables, choice: Choice, modes: int) -> Choice:
    """A copy that a kernel may read and change; raises ValueError if it is not in the tables."""
    orders, rungs = np.array(choice, np.int64)
    fits = (tables.lowest_rung[orders] <= rungs) & (rungs <= tables.highest_rung[orders])
    if orders.shape != (modes,) or not fits.all():
        raise ValueError(f"{choice} is not in the tables, or not for {modes} modes")
    return Choice(orders, rungs)


def workspace(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The offsets −ln(gain) in rows of the table, and room for the powers and the levels.

    A fade's *level* is the row of its price of power. Level + offset is the row of a mode.
    """
    offsets = np.log(np.maximum(gains, _LEAST_GAIN)) / -LOG_PRICE_STEP
    offsets[~(gains > _LEAST_GAIN)] = DEAD_ROW
    return offsets, np.empty(gains.shape), np.empty(len(gains))


@kernel
def share_power(
    tables: Tables,
    offsets: np.ndarray,
    shift: float,
    choice: Choice,
    powers: np.ndarray,
    levels: np.ndarray,
) -> float:
    """Find each fade's price, at which its modes buy a power of 1. Returns the mean loss."""
    fades, modes = offsets.shape
    columns, inverse_gains, loss = np.empty(modes, np.int64), np.empty(modes), 0.0
    for mode in range(modes):
        columns[mode] = tables.start[choice.orders[mode]] + choice.rungs[mode]
    for fade in range(fades):
        cheap = dear = shift - offsets[fade, 0]
        for mode in range(modes):
            alive, offset = offsets[fade, mode] < DEAD_ROW, offsets[fade, mode] - shift
            inverse_gains[mode] = np.exp(offset * LOG_PRICE_STEP) if alive else 0.0
            cheap = min(cheap, -offset) if alive else cheap
        dear += len(tables.snr)
        ample, scant, level = 0.0, 0.0, cheap
        while True:
            total = 0.0
            for mode in range(modes):
                row = level + offsets[fade, mode] - shift
                total += read(tables.snr, row, columns[mode]) * inverse_gains[mode]
            cheap, ample = (level, total) if total >= 1 else (cheap, ample)
            dear, scant = (level, total) if total < 1 else (dear, scant)
            if dear - cheap < 0.5:
                break
            level = (cheap + dear) / 2
        # Where every mode is saturated at the lowest price, less than all the power is bought.
        part = (ample - 1) / (ample - scant) if ample else 1.0
        levels[fade], total = cheap + part * (dear - cheap), 0.0
        for mode in range(modes):
            offset = offsets[fade, mode] - shift
            most = read(tables.snr, cheap + offset, columns[mode])
            least = read(tables.snr, dear + offset, columns[mode])
            powers[fade, mode] = ((1 - part) * most + part * least) * inverse_gains[mode]
            total += powers[fade, mode]
            loss += read(tables.cost, levels[fade] + offset, columns[mode])
        loss -= total * np.exp(LOWEST_LOG_PRICE + LOG_PRICE_STEP * levels[fade])
        for mode in range(modes):
            powers[fade, mode] = powers[fade, mode] / total if total else mode == 0
    return loss / fades


@inline
def read(table: np.ndarray, row: float, column: int) -> float:
    """A column at a row between two, or at the nearer end."""
    row = min(max(row, 0.0), len(table) - 1.001)
    below = int(row)
    return table[below, column] + (row - below) * (table[below + 1, column] - table[below, column])
