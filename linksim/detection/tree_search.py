"""The kernel of `k-best`: from the complete paths of each channel use to its LLRs."""

from typing import Any, NamedTuple

import numpy as np

from linksim.detection.tiles import get, put
from linksim.detection.tree import Problem, Tree, grow, new_tree, rival_cost
from linksim.kernels import simd
from linksim.kernels.jit import kernel
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step
from linksim.modulation.symbol_table import SymbolTable
from linksim.support.limits import MAX_LLR

# One path against one path can understate a ratio of sums by about this much.
_RIVAL_SLACK = 0.5


class _Paths(NamedTuple):
    """The complete paths, as far as they have been traced back from the first layer."""

    ancestors: np.ndarray  # (k,): each path's place among the survivors of the next layer
    behind: np.ndarray  # (k + LANES,): its cost less the best one; infinite beyond the paths
    values: np.ndarray  # (rows, k): x
    errors: np.ndarray  # (rows, k): target − triangle·x
    costs: np.ndarray  # (labels, LANES): what it costs to give some paths another label
    votes: np.ndarray  # (labels, LANES): summed over the lanes, the weight of each label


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


@step
def _start_paths(tree: Tree, paths: _Paths, width: int) -> float:
    """Set the paths at the leaves of the tree, and return the least cost."""
    best = tree.costs[0]
    for child in range(width):
        best = min(best, tree.costs[child])
    for child in range(width):
        paths.behind[child], paths.ancestors[child] = tree.costs[child] - best, child
    for spare in range(width, width + LANES):
        paths.behind[spare] = np.inf
    return best


@step
def _trace(problem: Problem, tree: Tree, paths: _Paths, layer: int, width: int) -> tuple[int, int]:
    """Follow the paths through a layer; return the bits that are 1 in some path, and in all."""
    some, every = 0, problem.values.shape[1] - 1
    for row in range(layer * problem.axes, (layer + 1) * problem.axes):
        for child in range(width):
            survivor = np.uint64(paths.ancestors[child])
            label, parent = tree.labels[layer, survivor], np.uint64(tree.parents[layer, survivor])
            paths.values[row, child] = value = problem.values[row, np.uint64(label)]
            image = problem.triangle[row, row] * value
            paths.errors[row, child] = tree.residuals[layer, row, parent] - image
            some, every = some | label, every & label
    for child in range(width):
        paths.ancestors[child] = tree.parents[layer, np.uint64(paths.ancestors[child])]
    return some, every


@step
def _cost_labels(problem: Problem, paths: _Paths, layer: int, first: int, left: int) -> Any:
    """The cost of each label of a layer for the paths from `first` on, and the least of them."""
    size, keep = problem.values.shape[1], paths.values.shape[1]
    zeros = simd.splat(np.float32(0), LANES)
    for label in range(size):
        put(paths.costs, label, zeros + problem.penalties[layer, label])
    for row in range(layer * problem.axes, (layer + 1) * problem.axes):
        energy, slope = 0.0, zeros
        for upper in range(row + 1):
            error = simd.load_first(paths.errors, upper * keep + first, LANES, left)
            slope = simd.fma(error, 2 * problem.triangle[upper, row], slope)
            energy += problem.triangle[upper, row] ** 2
        value = simd.load_first(paths.values, row * keep + first, LANES, left)
        for label in range(size):
            change = problem.values[row, label] - value
            put(paths.costs, label, change * (change * energy - slope) + get(paths.costs, label))
    least = zeros + np.inf
    for label in range(size):
        least = simd.minimum(least, get(paths.costs, label))
    return least


@step
def _vote(problem: Problem, paths: _Paths, layer: int, width: int, mass: np.ndarray) -> None:
    """The mass of each label: Σ over the paths of its weight times P(label | its other layers)."""
    size, zeros = mass.size, simd.splat(np.float32(0), LANES)
    for label in range(size):
        put(paths.votes, label, zeros)
    for first in range(0, width, LANES):
        least = _cost_labels(problem, paths, layer, first, width - first)
        total, lag = zeros, simd.load(paths.behind, first, LANES)
        for label in range(size):
            total += simd.exp(least - get(paths.costs, label))
        for label in range(size):
            share = simd.exp(least - get(paths.costs, label) - lag) / total
            put(paths.votes, label, get(paths.votes, label) + share)
    for label in range(size):
        mass[label] = 0
        for lane in range(LANES):
            mass[label] += paths.votes[label, lane]


@step
def _log_ratio(mass: np.ndarray, mask: int) -> float:
    zero = one = 1e-40
    for label in range(mass.size):
        zero += 0 if label & mask else mass[label]
        one += mass[label] if label & mask else 0
    return np.log(zero / one)


@kernel
def search(
    table: SymbolTable,
    orders: np.ndarray,
    triangles: np.ndarray,
    rotations: np.ndarray,
    ridge: float,
    samples: np.ndarray,
    priors: np.ndarray,
    keep: int,
    llr: np.ndarray,
) -> None:
    """Fill `llr` (blocks, streams, bits, uses).

    For each block, `orders` gives the part that each layer is, and `rotations` (2·rx, rows) takes
    the real and then the imaginary parts of the samples to the target.
    """
    (blocks, layers), (_, axes, size), uses = orders.shape, table.values.shape, llr.shape[3]
    rows, tree = layers * axes, new_tree(layers, axes, size, keep)
    paths = _Paths(
        np.empty(keep, np.int64),
        np.empty(keep + LANES, np.float32),
        np.empty((rows, keep), np.float32),
        np.empty((rows, keep), np.float32),
        np.empty((size, LANES), np.float32),
        np.empty((size, LANES), np.float32),
    )
    target, values, penalties = np.empty(rows), np.empty((rows, size)), np.empty((layers, size))
    scratch, mass = np.empty(rows), np.empty(size)
    for block in range(blocks):
        problem, order = Problem(triangles[block], target, values, penalties, axes), orders[block]
        for use in range(uses):
            if use == 0 or priors.size:
                _set_penalties(problem, table, order, ridge, priors, block, use)
            _set_target(problem, rotations[block], samples[block], use)
            width = grow(problem, tree)
            best = _start_paths(tree, paths, width)
            for layer in range(layers):
                some, every = _trace(problem, tree, paths, layer, width)
                _vote(problem, paths, layer, width, mass)
                stream, part = divmod(order[layer], table.parts)
                for level in range(table.levels):
                    mask = 1 << table.levels - 1 - level
                    ratio = _log_ratio(mass, mask)
                    if some & mask == every & mask:
                        rival = rival_cost(problem, tree, layer, mask, every, scratch)
                        cap = rival - best + _RIVAL_SLACK
                        ratio = max(ratio, -cap) if every & mask else min(ratio, cap)
                    ratio = max(min(ratio, MAX_LLR), -MAX_LLR)
                    llr[block, stream, part * table.levels + level, use] = ratio
