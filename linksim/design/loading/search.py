"""The search for the order, the entropy and the power of each eigenmode.

Two modes at a time trade label bits and entropy, for as long as that lowers the total loss. At
the present price of power, the tables give a lower bound on the loss after each trade. Only the
few trades that pass this test have their powers worked out.
"""

from typing import NamedTuple

import numpy as np

from linksim.design.loading.power import (
    DEAD_ROW,
    Choice,
    checked_copy,
    read,
    share_power,
    workspace,
)
from linksim.design.loading.tables import LOG_PRICE_STEP, Tables
from linksim.kernels.jit import inline, kernel

_MAX_SWEEPS, _MAX_ROUNDS = 50, 6
# A trade must lower the loss by this share for each mode; less is the error of the tables.
_WORTH_TRADING = 1e-4
_FADES_CONSULTED = 16


class Limits(NamedTuple):
    """What a search may choose, and when it has done enough.

    Attributes:
        widest: The highest order allowed, as an index into the tables.
        fewest_on: How many modes must stay on.
        ample_loss: A channel on which the loss would be lower than this is designed for as if it
            were just weak enough to reach it. That makes the margin of SNR as large as can be.
    """

    widest: int
    fewest_on: int
    ample_loss: float


class Found(NamedTuple):
    """A choice, its powers (fades, modes), and the share of the gains that it was designed for."""

    choice: Choice
    powers: np.ndarray
    weakening: float


def best_choice(tables: Tables, gains: np.ndarray, start: Choice, limits: Limits) -> Found:
    """The choice with the least mean loss over the falling `gains` (fades, modes).

    It has the sums of label bits and of rungs that `start` has, whose orders must not rise.
    """
    choice = checked_copy(tables, start, gains.shape[1])
    widest = min(limits.widest, len(tables.bits) - 1)
    limits = Limits(int(widest), int(limits.fewest_on), float(limits.ample_loss))
    gains = np.ascontiguousarray(gains, float)
    consulted = _representatives(gains)
    offsets, powers, levels = workspace(consulted)
    shift = _search(tables, limits, offsets, choice, powers, levels)
    if consulted is not gains:
        offsets, powers, levels = workspace(gains)
        share_power(tables, offsets, shift, choice, powers, levels)
    return Found(choice, powers, float(np.exp(shift * LOG_PRICE_STEP)))


def _representatives(gains: np.ndarray) -> np.ndarray:
    """At most a few fades that stand for all: the means of equal groups, from bad to good."""
    if len(gains) <= _FADES_CONSULTED:
        return gains
    rates = np.log1p(gains)
    edges = np.arange(_FADES_CONSULTED + 1) * len(gains) // _FADES_CONSULTED
    ranked = rates[np.argsort(rates.sum(axis=1), kind="stable")]
    return np.expm1(np.add.reduceat(ranked, edges[:-1]) / np.diff(edges)[:, None])


@kernel
def _search(
    tables: Tables,
    limits: Limits,
    offsets: np.ndarray,
    choice: Choice,
    powers: np.ndarray,
    levels: np.ndarray,
) -> float:
    """Improve `choice` in place. Returns the rows by which the gains were shifted down."""
    shift, strongest = 0.0, DEAD_ROW
    for fade in range(len(offsets)):
        strongest = min(strongest, offsets[fade, 0])
    trial_levels = np.empty(len(levels))
    for _ in range(_MAX_ROUNDS):
        if share_power(tables, offsets, shift, choice, powers, levels) < limits.ample_loss:
            too_weak = strongest - 200
            while shift - too_weak > 0.25:
                middle = (shift + too_weak) / 2
                loss = share_power(tables, offsets, middle, choice, powers, levels)
                too_weak, shift = (
                    (too_weak, middle) if loss < limits.ample_loss else (middle, shift)
                )
        if not _trade(tables, limits, offsets, shift, choice, powers, levels, trial_levels):
            break
    share_power(tables, offsets, shift, choice, powers, levels)
    return shift


@inline
def _trade(
    tables: Tables,
    limits: Limits,
    offsets: np.ndarray,
    shift: float,
    choice: Choice,
    powers: np.ndarray,
    levels: np.ndarray,
    trial_levels: np.ndarray,
) -> bool:
    """Sweep over the pairs of modes until no trade pays; say whether any did."""
    orders, rungs = choice
    modes = len(orders)
    loss = first_loss = share_power(tables, offsets, shift, choice, powers, levels)
    for _ in range(_MAX_SWEEPS):
        loss_before = loss
        for pair in range(modes * modes):
            strong, weak = pair // modes, modes - 1 - pair % modes
            for order in range(1, limits.widest + 1 if strong < weak else 0):
                kept = orders[strong], orders[weak], rungs[strong], rungs[weak]
                if not _reorder(tables, limits, orders, strong, weak, order):
                    continue
                enough = loss - abs(loss) * _WORTH_TRADING / modes
                present = _pair_cost(tables, offsets, shift, levels, strong, weak, kept)
                bound = _split_rungs(tables, offsets, shift, levels, choice, strong, weak)
                trial = np.inf
                if loss + bound - present < enough:
                    # The trade moves the price of power, and the best split moves with it.
                    share_power(tables, offsets, shift, choice, powers, trial_levels)
                    _split_rungs(tables, offsets, shift, trial_levels, choice, strong, weak)
                    trial = share_power(tables, offsets, shift, choice, powers, trial_levels)
                if trial < enough:
                    loss, levels, trial_levels = trial, trial_levels, levels
                else:
                    orders[strong], orders[weak], rungs[strong], rungs[weak] = kept
        if loss == loss_before:
            break
    return loss < first_loss


@inline
def _reorder(
    tables: Tables, limits: Limits, orders: np.ndarray, strong: int, weak: int, order: int
) -> bool:
    """Give the strong mode this order and the weak one the remaining bits, if that is allowed."""
    left = tables.bits[orders[strong]] + tables.bits[orders[weak]] - tables.bits[order]
    other = 0
    while other < order and tables.bits[other] < left:
        other += 1
    before = orders[strong - 1] if strong else order
    after = orders[weak + 1] if weak + 1 < len(orders) else other
    falling = before >= order and other >= after
    if strong + 1 < weak:
        falling = falling and order >= orders[strong + 1] and orders[weak - 1] >= other
    if tables.bits[other] != left or not falling or (other == 0 and weak < limits.fewest_on):
        return False
    orders[strong], orders[weak] = order, other
    return True


@inline
def _split_rungs(
    tables: Tables,
    offsets: np.ndarray,
    shift: float,
    levels: np.ndarray,
    choice: Choice,
    strong: int,
    weak: int,
) -> float:
    """Split the pair's rungs at the least cost; it is infinite if its orders cannot hold them."""
    first, second = choice.orders[strong], choice.orders[weak]
    total, least = choice.rungs[strong] + choice.rungs[weak], np.inf
    lowest = max(tables.lowest_rung[first], total - tables.highest_rung[second])
    highest = min(tables.highest_rung[first], total - tables.lowest_rung[second])
    for rung in range(lowest, highest + 1):
        split = first, second, rung, total - rung
        cost = _pair_cost(tables, offsets, shift, levels, strong, weak, split)
        if cost < least:
            least, choice.rungs[strong], choice.rungs[weak] = cost, rung, total - rung
    return least


@inline
def _pair_cost(
    tables: Tables,
    offsets: np.ndarray,
    shift: float,
    levels: np.ndarray,
    strong: int,
    weak: int,
    split: tuple[int, int, int, int],
) -> float:
    """The mean cost of two modes; `split` has their two orders and then their two rungs."""
    first, second = tables.start[split[0]] + split[2], tables.start[split[1]] + split[3]
    cost = 0.0
    for fade in range(len(levels)):
        cost += read(tables.cost, levels[fade] + offsets[fade, strong] - shift, first)
        cost += read(tables.cost, levels[fade] + offsets[fade, weak] - shift, second)
    return cost / len(levels)
