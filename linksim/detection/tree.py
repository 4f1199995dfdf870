"""The K-best tree of one channel use, and how it is grown.

The cost of a path x is ‖target − triangle·x‖² plus the penalties of its labels. A layer is one
or two rows of the triangle, and the layers are searched from the last to the first.
"""

from typing import Any, NamedTuple

import numpy as np

from linksim.kernels.jit import inline
from linksim.kernels.steps import step
from linksim.modulation.symbol_table import LOG_OF_ZERO
from linksim.support.limits import MAX_LLR

_IMPOSSIBLE = -LOG_OF_ZERO / 2


class Problem(NamedTuple):
    """What is searched, with the layers in the order of the triangle."""

    triangle: np.ndarray  # (rows, rows)
    target: np.ndarray  # (rows,)
    values: np.ndarray  # (rows, labels): a row's coordinate under each label of its layer
    penalties: np.ndarray  # (layers, labels)
    axes: int  # the rows of a layer


class Tree(NamedTuple):
    """Branch `label·width + parent` of a layer extends one of the `width` paths that reach it."""

    widths: np.ndarray  # (layers,): the paths that reach each layer
    branches: np.ndarray  # (layers, labels·k): the cost of every branch
    parents: np.ndarray  # (layers, k + 1): of the branches that survive
    labels: np.ndarray  # (layers, k + 1): likewise
    costs: np.ndarray  # (k + 1,): of the survivors of the latest layer
    residuals: np.ndarray  # (layers, rows, k): target − triangle·x, for the paths reaching a layer


@inline
def new_tree(layers: int, axes: int, size: int, keep: int) -> Tree:
    """Room for a search that keeps `keep` paths."""
    return Tree(
        np.empty(layers, np.int64),
        np.empty((layers, size * keep)),
        np.empty((layers, keep + 1), np.int64),
        np.empty((layers, keep + 1), np.int64),
        np.empty(keep + 1),
        np.empty((layers, layers * axes, keep)),
    )


@step
def grow(problem: Problem, tree: Tree) -> int:
    """Search all layers, and return the number of complete paths."""
    layers = len(tree.widths)
    width: Any = np.intp(1)  # a literal 1 would compile the steps twice
    tree.costs[0] = 0.0
    for row in range(problem.target.size):
        tree.residuals[layers - 1, row, 0] = problem.target[row]
    for layer in range(layers - 1, -1, -1):
        tree.widths[layer] = width
        _branch(problem, tree, layer, width)
        width = _prune(tree, layer, width, problem.values.shape[1])
        _cancel(problem, tree, layer, width)
    return width


@step
def _branch(problem: Problem, tree: Tree, layer: int, width: int) -> None:
    """The cost of each label after each path. A layer's two columns are orthogonal."""
    row = layer * problem.axes
    for label in range(problem.values.shape[1]):
        first, penalty = np.uint64(label * width), problem.penalties[layer, label]
        image = problem.triangle[row, row] * problem.values[row, label]
        for parent in range(np.uint64(width)):
            error = tree.residuals[layer, row, parent] - image
            tree.branches[layer, first + parent] = tree.costs[parent] + penalty + error * error
        if problem.axes == 2:
            image = problem.triangle[row + 1, row + 1] * problem.values[row + 1, label]
            for parent in range(np.uint64(width)):
                error = tree.residuals[layer, row + 1, parent] - image
                tree.branches[layer, first + parent] += error * error


@step
def _cutoff(branches: np.ndarray, layer: int, count: int, keep: int) -> float:
    """A cost that `keep` of the first `count` branches reach, found by bisection."""
    low = branches[layer, 0]
    for index in range(count):
        low = min(low, branches[layer, index])
    # A path further behind the best than this could only move a saturated LLR.
    high = low + 4 * MAX_LLR
    for _ in range(40):
        middle, reached = (low + high) / 2, 0
        for index in range(count):
            reached += branches[layer, index] <= middle
        if reached == keep:
            return middle
        low, high = (middle, high) if reached < keep else (low, middle)
    return high


@step
def _prune(tree: Tree, layer: int, width: int, size: int) -> int:
    """Keep the cheapest branches of a layer, and return their number."""
    keep, count, kept = tree.residuals.shape[2], size * width, 0
    cutoff = _cutoff(tree.branches, layer, count, keep) if count > keep else _IMPOSSIBLE
    for label in range(size):
        for parent in range(width):
            cost = tree.branches[layer, label * width + parent]
            tree.costs[kept], tree.parents[layer, kept] = cost, parent
            tree.labels[layer, kept] = label
            kept = min(kept + (not cost > cutoff), keep)
    return max(kept, 1)


@step
def _cancel(problem: Problem, tree: Tree, layer: int, width: int) -> None:
    """Take each survivor's label out of the rows that are still to be searched."""
    row = layer * problem.axes
    for lower in range(row):
        gain = problem.triangle[lower, row]
        for child in range(width):
            parent, label = tree.parents[layer, child], tree.labels[layer, child]
            residual = tree.residuals[layer, lower, np.uint64(parent)]
            residual -= gain * problem.values[row, np.uint64(label)]
            if problem.axes == 2:
                residual -= problem.triangle[lower, row + 1] * problem.values[row + 1, label]
            tree.residuals[layer - 1, lower, child] = residual


@step
def rival_cost(
    problem: Problem, tree: Tree, layer: int, mask: int, agreed: int, path: np.ndarray
) -> float:
    """The cost of the best branch whose bit `mask` differs from `agreed`, completed greedily."""
    width, cost, label, ancestor = tree.widths[layer], np.inf, 0, 0
    for other in range(problem.values.shape[1]):
        if other & mask != agreed & mask:
            for parent in range(width):
                branch = tree.branches[layer, other * width + parent]
                if branch < cost:
                    cost, label, ancestor = branch, other, parent
    axes = problem.axes
    for lower in range((layer + 1) * axes):
        path[lower] = tree.residuals[layer, lower, ancestor]
    for upper in range(layer, 0, -1):
        for row in range(upper * axes, (upper + 1) * axes):
            for lower in range(upper * axes):
                path[lower] -= problem.triangle[lower, row] * problem.values[row, label]
        least = np.inf
        for other in range(problem.values.shape[1]):
            extra = problem.penalties[upper - 1, other]
            for row in range((upper - 1) * axes, upper * axes):
                extra += (path[row] - problem.triangle[row, row] * problem.values[row, other]) ** 2
            if extra < least:
                least, label = extra, other
        cost += least
    return cost
