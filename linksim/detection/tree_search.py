"""The kernel of `k-best`: for each channel use, it grows the tree and reads the LLRs off it."""

from typing import NamedTuple

import numpy as np

from linksim.detection.tree import Problem, grow, new_tree, rival_cost
from linksim.detection.tree_paths import (
    best_against_best,
    log_ratio,
    new_paths,
    start_paths,
    trace,
    vote,
)
from linksim.kernels.jit import kernel
from linksim.kernels.steps import step
from linksim.modulation.symbol_table import SymbolTable
from linksim.support.limits import MAX_LLR

# One path against one path can understate a ratio of sums by about this much.
_RIVAL_SLACK = 0.5


class Search(NamedTuple):
    """The settings of a search.

    Attributes:
        keep: The paths that survive each layer.
        max_log: Whether an LLR compares the two best paths, in place of summing their votes.
        ridge: The weight of ‖x‖² that the triangle includes, and that the penalties give back.
    """

    keep: int
    max_log: bool
    ridge: float


@step
def _set_penalties(
    problem: Problem,
    table: SymbolTable,
    order: np.ndarray,
    ridge: float,
    priors: np.ndarray,
    block: int,
    use: int,
) -> None:
    """Minus the log-prior of each label, less the ridge."""
    for layer in range(order.size):
        stream, part = divmod(order[layer], table.parts)
        for label in range(table.log_probs.shape[1]):
            penalty = -np.float64(table.log_probs[stream, label])
            for axis in range(problem.axes):
                value = np.float64(table.values[stream, axis, label])
                problem.values[layer * problem.axes + axis, label] = value
                penalty -= ridge * value * value
            for level in range(table.levels if priors.size else 0):
                llr = priors[block, stream, part * table.levels + level, use]
                penalty += max(llr if label >> table.levels - 1 - level & 1 else -llr, 0)
            problem.penalties[layer, label] = penalty


@step
def _set_target(problem: Problem, rotation: np.ndarray, samples: np.ndarray, use: int) -> None:
    rx = len(samples)
    for row in range(problem.target.size):
        total = 0.0
        for antenna in range(rx):
            sample = samples[antenna, use]
            total += (
                rotation[antenna, row] * sample.real + rotation[rx + antenna, row] * sample.imag
            )
        problem.target[row] = total


@kernel
def search(
    table: SymbolTable,
    settings: Search,
    orders: np.ndarray,
    triangles: np.ndarray,
    rotations: np.ndarray,
    samples: np.ndarray,
    priors: np.ndarray,
    llr: np.ndarray,
) -> None:
    """Fill `llr` (blocks, streams, bits, uses).

    For each block, `orders` gives the part that each layer is, and `rotations` (2·rx, rows) takes
    the real and then the imaginary parts of the samples to the target.
    """
    (blocks, layers), (_, axes, size), uses = orders.shape, table.values.shape, llr.shape[3]
    rows, (keep, max_log, ridge) = layers * axes, settings
    tree, paths = new_tree(layers, axes, size, keep), new_paths(rows, size, keep)
    target, values, penalties = np.empty(rows), np.empty((rows, size)), np.empty((layers, size))
    scratch, mass = np.empty(rows), np.empty(size)
    for block in range(blocks):
        problem, order = Problem(triangles[block], target, values, penalties, axes), orders[block]
        for use in range(uses):
            if use == 0 or priors.size:
                _set_penalties(problem, table, order, ridge, priors, block, use)
            _set_target(problem, rotations[block], samples[block], use)
            width = grow(problem, tree)
            best = start_paths(tree, paths, width)
            for layer in range(layers):
                some, every = trace(problem, tree, paths, layer, width)
                if not max_log:
                    vote(problem, paths, layer, width, mass)
                stream, part = divmod(order[layer], table.parts)
                for level in range(table.levels):
                    mask = 1 << table.levels - 1 - level
                    ratio = (
                        best_against_best(paths, width, mask) if max_log else log_ratio(mass, mask)
                    )
                    if some & mask == every & mask:
                        rival = rival_cost(problem, tree, layer, mask, every, scratch)
                        cap = rival - best + (0.0 if max_log else _RIVAL_SLACK)
                        ratio = max(ratio, -cap) if every & mask else min(ratio, cap)
                    ratio = max(min(ratio, MAX_LLR), -MAX_LLR)
                    llr[block, stream, part * table.levels + level, use] = ratio
