"""The kernel of `map` and `max-log`, which weighs every transmit vector.

After a QR decomposition only the first row holds the first stream, the head, with a real gain.
Given the other streams, the two parts of a QAM head then separate, which saves a factor of about
√M/2. A hypothesis is a label for each part of the other streams; these labels are its digits.
"""

from typing import Any, NamedTuple

import numpy as np

from linksim.detection import tiles
from linksim.detection.tiles import Tile, get, put
from linksim.kernels import simd
from linksim.kernels.gathering import gather
from linksim.kernels.jit import inline, kernel
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step
from linksim.modulation.symbol_table import SymbolTable, combine, take_last_bit

# `simd.exp` is exactly 0 below this.
_WEIGHTLESS = -80.0


class Hypotheses(NamedTuple):
    """What is to be weighed.

    Attributes:
        order: (streams,), the stream of each column of R. The first is the head.
        labels: (hypotheses, digits). The digits run from the last column of R to the second.
        shared: (hypotheses,), how many leading digits each has in common with the one before it.
    """

    order: np.ndarray
    labels: np.ndarray
    shared: np.ndarray


class _Work(NamedTuple):
    """The arrays of one tile. All but the first two have the lanes as a further, last axis."""

    digit_columns: np.ndarray  # (digits,): the column of R that a digit multiplies
    digit_parts: np.ndarray  # (digits,): its place among the parts of all streams
    factors: np.ndarray  # (rows, streams + rx, 2): [R | Qᴴ/σ]
    priors: np.ndarray  # (streams·parts, labels): log-priors
    residuals: np.ndarray  # (digits + 1, rows, 2): Qᴴy/σ less the images of the leading digits
    metrics: np.ndarray  # (digits + 1,): their log-priors, less the energy of finished rows
    peaks: np.ndarray  # (hypotheses,): the metric with the best label of the head
    heads: np.ndarray  # (hypotheses, parts, labels + 1): each label's own metric, then the best
    marginals: np.ndarray  # (streams·parts, labels): a-posteriori weights


@inline
def _new_work(table: SymbolTable, hypotheses: Hypotheses, factors: np.ndarray) -> _Work:
    (count, digits), (streams, size) = hypotheses.labels.shape, table.log_probs.shape
    columns, parts = np.empty(digits, np.int64), np.empty(digits, np.int64)
    for digit in range(digits):
        columns[digit] = streams - 1 - digit // table.parts
        parts[digit] = hypotheses.order[columns[digit]] * table.parts + digit % table.parts
    _, rows, width = factors.shape
    return _Work(
        columns,
        parts,
        np.empty((rows, width, LANES), np.float32),
        np.empty((streams * table.parts, size, LANES), np.float32),
        np.empty((digits + 1, 2 * rows, LANES), np.float32),
        np.empty((digits + 1, 1, LANES), np.float32),
        np.empty((count, 1, LANES), np.float32),
        np.empty((count, table.parts * (size + 1), LANES), np.float32),
        np.empty((streams * table.parts, size, LANES), np.float32),
    )


@step
def _rotate(work: _Work, tile: Tile, samples: np.ndarray, streams: int) -> None:
    """Start the residuals at Qᴴy/σ."""
    rows, width, _ = work.factors.shape
    zeros = simd.splat(np.float32(0), LANES)
    put(work.metrics, 0, zeros)
    for row in range(rows):
        real = imaginary = zeros
        for antenna in range(samples.shape[1]):
            x, y = tiles.read_sample(tile, samples, antenna)
            at = row * width + 2 * (streams + antenna)
            a, b = get(work.factors, at), get(work.factors, at + 1)
            real, imaginary = real + (a * x - b * y), imaginary + (a * y + b * x)
        put(work.residuals, 2 * row, real)
        put(work.residuals, 2 * row + 1, imaginary)


@step
def _apply_digit(work: _Work, table: SymbolTable, stream: int, digit: int, label: int) -> None:
    """Derive the residuals and the metric after a digit from those before it."""
    (rows, width, _), (_, axes, size) = work.factors.shape, table.values.shape
    column, part = work.digit_columns[digit], work.digit_parts[digit] - stream * table.parts
    value, zero = table.values[stream, 0, label], np.float32(0)
    x = zero if part else value
    y = value if part else table.values[stream, 1, label] if axes == 2 else zero
    metric = get(work.metrics, digit) + get(work.priors, work.digit_parts[digit] * size + label)
    for row in range(min(column + 1, rows)):
        at, before = row * width + 2 * column, 2 * (digit * rows + row)
        a, b = get(work.factors, at), get(work.factors, at + 1)
        real = simd.fma(a, -x, simd.fma(b, y, get(work.residuals, before)))
        imaginary = simd.fma(a, -y, simd.fma(b, -x, get(work.residuals, before + 1)))
        if row == column and part == table.parts - 1:
            metric -= simd.fma(real, real, imaginary * imaginary)
        else:
            put(work.residuals, before + 2 * rows, real)
            put(work.residuals, before + 2 * rows + 1, imaginary)
    put(work.metrics, digit + 1, metric)


@step
def _measure_head(work: _Work, table: SymbolTable, head: int, hypothesis: int) -> Any:
    """Store and return the peak of a hypothesis whose digits are applied, and its `heads`."""
    digits, (_, axes, size) = len(work.digit_parts), table.values.shape
    first_row, gain = digits * work.residuals.shape[1], get(work.factors, 0)
    peak, quadrature = get(work.metrics, digits), get(work.residuals, first_row + 1)
    if table.parts * axes == 1:
        peak -= quadrature * quadrature
    for part in range(table.parts):
        first = (hypothesis * table.parts + part) * (size + 1)
        priors = (head * table.parts + part) * size
        error, top = get(work.residuals, first_row + part), simd.splat(np.float32(-np.inf), LANES)
        for label in range(size):
            distance = simd.fma(gain, -table.values[head, 0, label], error)
            metric = get(work.priors, priors + label) - distance * distance
            if axes == 2:
                distance = simd.fma(gain, -table.values[head, 1, label], quadrature)
                metric -= distance * distance
            put(work.heads, first + label, metric)
            top = simd.maximum(top, metric)
        put(work.heads, first + size, top)
        peak += top
    put(work.peaks, hypothesis, peak)
    return peak


@step
def _accumulate(totals: np.ndarray, slot: int, term: Any, exact: bool) -> None:
    put(totals, slot, combine(get(totals, slot), term, exact))


@step
def _weigh_head(
    work: _Work, table: SymbolTable, head: int, hypothesis: int, behind: Any, exact: bool
) -> Any:
    """Add a hypothesis to the marginals of the head, and return its whole weight."""
    size = table.log_probs.shape[1]
    first, marginals = hypothesis * table.parts * (size + 1), head * table.parts * size
    in_phase = quadrature = simd.splat(np.float32(0), LANES)
    # The in-phase terms carry the hypothesis's own weight, so that no product of two tiny
    # numbers is formed: denormals are slow.
    top = get(work.heads, first + size)
    for slot in range(first, first + size):
        term = simd.exp(get(work.heads, slot) - top + behind)
        put(work.heads, slot, term)
        in_phase = combine(in_phase, term, exact)
    if table.parts == 1:
        quadrature += 1
    else:
        smallest, top = 1e-36 / simd.maximum(in_phase, 1e-36), get(work.heads, first + 2 * size + 1)
        for label in range(size, 2 * size):
            term = simd.exp(get(work.heads, first + 1 + label) - top)
            quadrature = combine(quadrature, term, exact)
            term = simd.where(term > smallest, term, 0) * in_phase
            _accumulate(work.marginals, marginals + label, term, exact)
    for label in range(size):
        term = get(work.heads, first + label) * quadrature
        _accumulate(work.marginals, marginals + label, term, exact)
    return in_phase * quadrature


@kernel
def weigh_all(
    table: SymbolTable,
    hypotheses: Hypotheses,
    factors: np.ndarray,
    samples: np.ndarray,
    priors: np.ndarray,
    exact: bool,
    llr: np.ndarray,
) -> None:
    """Fill `llr` (blocks, streams, bits, uses). `factors` is [R | Qᴴ/σ] of each block as floats."""
    blocks, streams, _, uses = llr.shape
    (count, digits), size = hypotheses.labels.shape, table.log_probs.shape[1]
    work, tile = _new_work(table, hypotheses, factors), tiles.new_tile(uses)
    head = hypotheses.order[0]
    matrix_size = factors.shape[1] * factors.shape[2]
    for first in range(0, blocks * uses, LANES):
        if tiles.move(tile, first, matrix_size, samples.shape[1], llr):
            for entry in range(matrix_size):
                put(work.factors, entry, gather(factors, entry, tile.matrices, LANES))
        if first == 0 or priors.size:
            tiles.label_priors(tile, table, priors, work.priors)
        _rotate(work, tile, samples, streams)

        best = simd.splat(np.float32(-np.inf), LANES)
        for hypothesis in range(count):
            for digit in range(hypotheses.shared[hypothesis], digits):
                stream = hypotheses.order[work.digit_columns[digit]]
                _apply_digit(work, table, stream, digit, hypotheses.labels[hypothesis, digit])
            best = simd.maximum(best, _measure_head(work, table, head, hypothesis))

        for slot in range(streams * table.parts * size):
            put(work.marginals, slot, simd.splat(np.float32(0), LANES))
        for hypothesis in range(count):
            behind = get(work.peaks, hypothesis) - best
            if not simd.any_lane(behind > _WEIGHTLESS):
                continue
            weight = _weigh_head(work, table, head, hypothesis, behind, exact)
            for digit in range(digits):
                slot = work.digit_parts[digit] * size + hypotheses.labels[hypothesis, digit]
                _accumulate(work.marginals, slot, weight, exact)

        for part in range(streams * table.parts):
            for level in range(table.levels - 1, -1, -1):
                ratio = take_last_bit(work.marginals, part * size, level, exact)
                tiles.write_llr(tile, llr, part * table.levels + level, ratio)
