"""The complete paths of a K-best search, and what they say of each bit."""

from typing import Any, NamedTuple

import numpy as np

from linksim.detection.tiles import get, put
from linksim.detection.tree import Problem, Tree
from linksim.kernels import simd
from linksim.kernels.jit import inline
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step


class Paths(NamedTuple):
    """The complete paths, as far as they have been traced back from the first layer."""

    ancestors: np.ndarray  # (k,): each path's place among the survivors of the next layer
    labels: np.ndarray  # (k,): its label in the latest layer
    behind: np.ndarray  # (k + LANES,): its cost less the best one; infinite beyond the paths
    values: np.ndarray  # (rows, k): x
    errors: np.ndarray  # (rows, k): target − triangle·x
    costs: np.ndarray  # (labels, LANES): what it costs to give some paths another label
    votes: np.ndarray  # (labels, LANES): summed over the lanes, the weight of each label


@inline
def new_paths(rows: int, size: int, keep: int) -> Paths:
    """Room for `keep` paths."""
    return Paths(
        np.empty(keep, np.int64),
        np.empty(keep, np.int64),
        np.empty(keep + LANES, np.float32),
        np.empty((rows, keep), np.float32),
        np.empty((rows, keep), np.float32),
        np.empty((size, LANES), np.float32),
        np.empty((size, LANES), np.float32),
    )


@step
def start_paths(tree: Tree, paths: Paths, width: int) -> float:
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
def trace(problem: Problem, tree: Tree, paths: Paths, layer: int, width: int) -> tuple[int, int]:
    """Follow the paths through a layer; return the bits that are 1 in some path, and in all."""
    some, every = 0, problem.values.shape[1] - 1
    for row in range(layer * problem.axes, (layer + 1) * problem.axes):
        for child in range(width):
            survivor = np.uint64(paths.ancestors[child])
            label, parent = tree.labels[layer, survivor], np.uint64(tree.parents[layer, survivor])
            paths.values[row, child] = value = problem.values[row, np.uint64(label)]
            image = problem.triangle[row, row] * value
            paths.errors[row, child] = tree.residuals[layer, row, parent] - image
            paths.labels[child], some, every = label, some | label, every & label
    for child in range(width):
        paths.ancestors[child] = tree.parents[layer, np.uint64(paths.ancestors[child])]
    return some, every


@step
def _cost_labels(problem: Problem, paths: Paths, layer: int, first: int, left: int) -> Any:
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
def vote(problem: Problem, paths: Paths, layer: int, width: int, mass: np.ndarray) -> None:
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
def log_ratio(mass: np.ndarray, mask: int) -> float:
    """The LLR of the bit `mask`, from the mass of each label."""
    zero = one = 1e-40
    for label in range(mass.size):
        zero += 0 if label & mask else mass[label]
        one += mass[label] if label & mask else 0
    return np.log(zero / one)


@step
def best_against_best(paths: Paths, width: int, mask: int) -> float:
    """The max-log LLR of a bit; it is infinite if all paths agree."""
    zero = one = np.inf
    for child in range(width):
        if paths.labels[child] & mask:
            one = min(one, paths.behind[child])
        else:
            zero = min(zero, paths.behind[child])
    return one - zero
