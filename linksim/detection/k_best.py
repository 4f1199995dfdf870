"""The soft-output K-best tree search."""

from dataclasses import dataclass

import numpy as np

from linksim.detection.inputs import whitened
from linksim.kernels import simd
from linksim.kernels.jit import inline, kernel
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.modulation import Constellation
from linksim.modulation.demapper import log_priors
from linksim.support.errors import whole_number
from linksim.support.limits import MAX_LLR
from linksim.support.options import settle

# One path against one path can understate a ratio of sums by about this much.
_RIVAL_SLACK = 0.5


@dataclass(frozen=True)
class KBest:
    """Breadth-first tree search with priors that keeps the `k` best paths; soft output.

    The search runs over real dimensions, strongest first, on the MMSE-regularised channel. Each
    path then votes with the exact posterior of a dimension given its other ones, so that a dead
    stream yields its priors. Where all `k` paths agree on a bit, the best branch that disagrees,
    completed greedily, caps the LLR.
    """

    k: int = 32

    def __post_init__(self) -> None:
        settle(self, k=whole_number("k", self.k, 1, 4096))

    def detect(
        self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation
    ) -> np.ndarray:
        """LLRs (blocks, uses, streams, bits); see `linksim.protocols.Detector`."""
        rows, white, scale = whitened(y, h, noise_var, constellation)
        blocks, _, uses = rows.shape
        dimensions, levels = constellation.dimensions, constellation.levels
        parts = constellation.streams * dimensions
        columns = np.stack([white, 1j * white][:dimensions], axis=-1).reshape(blocks, -1, parts)
        # ‖y − Hx‖² + ridge·‖x‖² is well conditioned on any H; the priors give the extra term back.
        ridge = dimensions / 2
        penalty = np.broadcast_to(np.sqrt(ridge) * np.eye(parts), (blocks, parts, parts))
        extended = np.concatenate([columns.real, columns.imag, penalty], axis=1)
        order = _strongest_last(extended)
        basis, triangle = np.linalg.qr(np.take_along_axis(extended, order[:, None, :], axis=2))
        samples = np.concatenate([rows.real, rows.imag], axis=1) * scale
        ask = np.repeat(constellation.ask_points, dimensions, axis=0)
        costs = -np.repeat(log_priors(constellation.ask_probs), dimensions, axis=0)
        llr = np.empty((blocks, uses, parts, levels), np.float32)
        _search(
            np.ascontiguousarray(samples.swapaxes(1, 2) @ basis[:, : samples.shape[1]]),
            np.ascontiguousarray(triangle),
            order,
            ask[order],
            (costs - ridge * ask**2)[order],
            self.k,
            llr,
        )
        return llr.reshape(blocks, uses, constellation.streams, constellation.bits)


def _strongest_last(extended: np.ndarray) -> np.ndarray:
    """Column orders (blocks, parts) in which the search meets the best-determined one first."""
    blocks, _, parts = extended.shape
    inverse = np.linalg.inv(np.linalg.qr(extended, mode="r"))
    covariance = inverse @ inverse.swapaxes(1, 2)
    order = np.empty((blocks, parts), np.int64)
    every, taken = np.arange(blocks), np.zeros((blocks, parts), bool)
    for position in range(parts - 1, -1, -1):
        chosen = np.where(taken, np.inf, np.einsum("bii->bi", covariance)).argmin(axis=1)
        order[:, position], taken[every, chosen] = chosen, True
        column = covariance[every, chosen]
        pivot = np.maximum(column[every, chosen], 1e-30)
        covariance -= column[:, :, None] * column[:, None, :] / pivot[:, None, None]
    return order


@inline
def _cutoff(costs: np.ndarray, count: int, keep: int) -> float:
    """A cost that `keep` of the first `count` costs reach, found by bisection."""
    low = costs[0]
    for index in range(count):
        low = min(low, costs[index])
    # A path further behind the best than this could only move a saturated LLR.
    high = low + 4 * MAX_LLR
    for _ in range(40):
        middle, reached = (low + high) / 2, 0
        for index in range(count):
            reached += costs[index] <= middle
        if reached == keep:
            return middle
        low, high = (middle, high) if reached < keep else (low, middle)
    return high


@inline
def _greedy_cost(
    path: np.ndarray,
    start: int,
    target: np.ndarray,
    triangle: np.ndarray,
    ask: np.ndarray,
    penalty: np.ndarray,
) -> float:
    """What it costs to extend a path, whose values from `start` on are set, down to row 0."""
    total = 0.0
    for row in range(start - 1, -1, -1):
        residual = target[row]
        for column in range(row + 1, path.size):
            residual -= triangle[row, column] * path[column]
        least = np.inf
        for label in range(ask.shape[1]):
            cost = (residual - triangle[row, row] * ask[row, label]) ** 2 + penalty[row, label]
            if cost < least:
                least, path[row] = cost, ask[row, label]
        total += least
    return total


@inline
def _vote(
    row: int,
    width: int,
    behind: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    triangle: np.ndarray,
    ask: np.ndarray,
    penalty: np.ndarray,
    scratch: np.ndarray,
    mass: np.ndarray,
) -> None:
    """The mass of each label of `row`: Σ over paths of its weight times P(label | its other rows).

    `values` and `errors` are (parts, paths): each path x, and target − triangle·x.
    """
    size, paths = mass.size, values.shape[1]
    energy, zeros = 0.0, simd.splat(np.float32(0), LANES)
    for upper in range(row + 1):
        energy += triangle[upper, row] ** 2
    for label in range(size):
        simd.store(scratch, (size + label) * LANES, zeros)
    for first in range(0, width, LANES):
        left, slope, least = width - first, zeros, zeros + np.inf
        for upper in range(row + 1):
            error = simd.load_first(errors, upper * paths + first, LANES, left)
            slope = simd.fma(error, 2 * triangle[upper, row], slope)
        value = simd.load_first(values, row * paths + first, LANES, left)
        for label in range(size):
            step = ask[row, label] - value
            cost = step * (step * energy - slope) + penalty[row, label]
            simd.store(scratch, label * LANES, cost)
            least = simd.minimum(least, cost)
        total, lag = zeros, simd.load(behind, first, LANES)
        for label in range(size):
            total += simd.exp(least - simd.load(scratch, label * LANES, LANES))
        for label in range(size):
            share = simd.exp(least - simd.load(scratch, label * LANES, LANES) - lag) / total
            at = (size + label) * LANES
            simd.store(scratch, at, simd.load(scratch, at, LANES) + share)
    for label in range(size):
        mass[label] = 0
        for lane in range(LANES):
            mass[label] += scratch[(size + label) * LANES + lane]


@kernel
def _search(
    targets: np.ndarray,
    triangles: np.ndarray,
    order: np.ndarray,
    asks: np.ndarray,
    penalties: np.ndarray,
    keep: int,
    llr: np.ndarray,
) -> None:
    blocks, uses, parts, levels = llr.shape
    size = asks.shape[2]
    # Rows are searched from the last to the first. Branch `label·width + parent` of a row extends
    # one of the `width` survivors of the row after it.
    branches = np.empty((parts, size * keep))
    widths = np.empty(parts, np.int64)
    parents, labels = np.empty((2, parts, keep + 1), np.int64)
    residuals, extended, reached = np.empty((3, parts, keep))
    costs, path, mass = np.empty(keep + 1), np.empty(parts), np.empty(size)
    values, errors = np.empty((parts, keep), np.float32), np.empty((parts, keep), np.float32)
    behind, scratch = np.empty(keep + LANES, np.float32), np.empty(2 * size * LANES, np.float32)
    ancestors = np.empty(keep, np.int64)
    for block in range(blocks):
        triangle, ask, penalty = triangles[block], asks[block], penalties[block]
        for use in range(uses):
            target, width, costs[0] = targets[block, use], 1, 0.0
            for row in range(parts):
                residuals[row, 0] = target[row]
            for row in range(parts - 1, -1, -1):
                widths[row], grown = width, branches[row]
                for parent in range(width):
                    reached[row, parent] = residuals[row, parent]
                for label in range(size):
                    image, extra = triangle[row, row] * ask[row, label], penalty[row, label]
                    into = grown[label * width :]
                    for parent in range(width):
                        into[parent] = costs[parent] + extra + (residuals[row, parent] - image) ** 2
                cutoff = _cutoff(grown, size * width, keep) if size * width > keep else np.inf
                kept = 0
                for label in range(size):
                    for parent in range(width):
                        cost = grown[label * width + parent]
                        costs[kept], parents[row, kept], labels[row, kept] = cost, parent, label
                        kept = min(kept + (not cost > cutoff), keep)
                width = kept
                for lower in range(row):
                    for child in range(width):
                        image = triangle[lower, row] * ask[row, labels[row, child]]
                        extended[lower, child] = residuals[lower, parents[row, child]] - image
                residuals, extended = extended, residuals

            best = costs[0]
            for child in range(width):
                best = min(best, costs[child])
            behind[:] = np.inf
            for child in range(width):
                behind[child], ancestors[child] = costs[child] - best, child
            for row in range(parts):
                some = 0  # the bits that are one in some path, and those that are in every path
                every = size - 1
                for child in range(width):
                    label, ancestor = labels[row, ancestors[child]], parents[row, ancestors[child]]
                    values[row, child], ancestors[child] = ask[row, label], ancestor
                    errors[row, child] = (
                        reached[row, ancestor] - triangle[row, row] * ask[row, label]
                    )
                    some, every = some | label, every & label
                _vote(row, width, behind, values, errors, triangle, ask, penalty, scratch, mass)
                for level in range(levels):
                    mask, zero, one = 1 << levels - 1 - level, 1e-40, 1e-40
                    for label in range(size):
                        zero += 0 if label & mask else mass[label]
                        one += mass[label] if label & mask else 0
                    ratio = np.log(zero / one)
                    if some & mask == every & mask:
                        rival, rival_label, ancestor = np.inf, 0, 0
                        for label in range(size):
                            if label & mask != every & mask:
                                for parent in range(widths[row]):
                                    cost = branches[row, label * widths[row] + parent]
                                    if cost < rival:
                                        rival, rival_label, ancestor = cost, label, parent
                        path[row] = ask[row, rival_label]
                        for upper in range(row + 1, parts):
                            path[upper] = ask[upper, labels[upper, ancestor]]
                            ancestor = parents[upper, ancestor]
                        rival += _greedy_cost(path, row, target, triangle, ask, penalty)
                        cap = rival - best + _RIVAL_SLACK
                        ratio = max(ratio, -cap) if every & mask else min(ratio, cap)
                    llr[block, use, order[block, row], level] = max(min(ratio, MAX_LLR), -MAX_LLR)
