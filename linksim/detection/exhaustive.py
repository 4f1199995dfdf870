"""Detectors that weigh every transmit vector: exact MAP, and its max-log approximation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from linksim.detection.inputs import whitened
from linksim.kernels import simd
from linksim.kernels.jit import inline, kernel
from linksim.kernels.mixing import mix
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.modulation import Constellation
from linksim.modulation.demapper import log_priors
from linksim.support.errors import InputError
from linksim.support.limits import MAX_LLR

_MAX_BITS = 18


@dataclass(frozen=True)
class MAP:
    """Exact a-posteriori LLRs, summed over every transmit vector (up to 18 bits a use)."""

    def check(self, rx: int, constellation: Constellation) -> None:
        """Refuse a search that is too large."""
        _check_size(constellation)

    def detect(
        self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation
    ) -> np.ndarray:
        """LLRs (blocks, uses, streams, bits); see `linksim.protocols.Detector`."""
        return _detect(y, h, noise_var, constellation, exact=True)


@dataclass(frozen=True)
class MaxLog:
    """The likeliest transmit vector for each value of each bit (up to 18 bits a use)."""

    def check(self, rx: int, constellation: Constellation) -> None:
        """Refuse a search that is too large."""
        _check_size(constellation)

    def detect(
        self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation
    ) -> np.ndarray:
        """LLRs (blocks, uses, streams, bits); see `linksim.protocols.Detector`."""
        return _detect(y, h, noise_var, constellation, exact=False)


def _check_size(constellation: Constellation) -> None:
    bits = constellation.streams * constellation.bits
    if bits > _MAX_BITS:
        raise InputError(
            f"{constellation.streams} streams of {constellation.modulation} make 2^{bits} "
            f"transmit vectors, and 'map' and 'max-log' stop at 2^{_MAX_BITS}; use 'k-best'"
        )


def _detect(
    y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation, exact: bool
) -> np.ndarray:
    _check_size(constellation)
    rows, h, scale = whitened(y, h, noise_var, constellation)
    # After QR only the first row holds stream 0, with a real gain. Given the other streams, its
    # two dimensions then separate, which saves a factor of about √M/2.
    (blocks, rx, uses), streams = rows.shape, constellation.streams
    work = np.empty((blocks, rx, streams + rx), complex)
    work[:, :, :streams], work[:, :, streams:] = h, np.eye(rx) * scale
    _triangulate(work, streams)
    rotated = mix(work[:, :streams, streams:], rows)
    llr = np.empty((blocks, constellation.streams, constellation.bits, uses), np.float32)
    if llr.size:
        _search(
            rotated.view(np.float32),
            np.ascontiguousarray(work[:, :streams, :streams]),
            constellation.points,
            log_priors(constellation.probs),
            constellation.ask_points[0].astype(np.float32),
            log_priors(constellation.ask_probs[0]),
            exact,
            llr,
        )
    return llr.transpose(0, 3, 1, 2)


@kernel
def _triangulate(work: np.ndarray, columns: int) -> None:
    """Givens rotations turn each [H | B] into [R | QᴴB]; LAPACK's call costs as much as MMSE."""
    blocks, rows, width = work.shape
    for block in range(blocks):
        for top in range(min(columns, rows)):
            for row in range(top, rows):
                a, b = work[block, top, top], work[block, row, top] * (row > top)
                norm = np.sqrt(a.real**2 + a.imag**2 + b.real**2 + b.imag**2)
                if norm == 0:
                    continue
                a, b = a * (1 / norm), b * (1 / norm)
                for column in range(width):
                    upper, lower = work[block, top, column], work[block, row, column]
                    work[block, row, column] = a * lower - b * upper
                    work[block, top, column] = a.conjugate() * upper + b.conjugate() * lower


@inline
def _combine(total: Any, term: Any, exact: bool) -> Any:
    return total + term if exact else simd.maximum(total, term)


@inline
def _accumulate(totals: np.ndarray, slot: int, term: Any, exact: bool) -> None:
    total = simd.load(totals, slot * LANES, LANES)
    simd.store(totals, slot * LANES, _combine(total, term, exact))


@kernel
def _search(
    rotated: np.ndarray,
    triangle: np.ndarray,
    points: np.ndarray,
    log_probs: np.ndarray,
    ask: np.ndarray,
    ask_log_probs: np.ndarray,
    exact: bool,
    llr: np.ndarray,
) -> None:
    blocks, streams, bits, uses = llr.shape
    rows, symbols, size = triangle.shape[1], points.shape[1], ask.size
    dimensions = 1 if symbols == size else 2
    levels = bits // dimensions
    # A hypothesis is one symbol for each of the streams 1, 2, …, as the digits of a number.
    hypotheses = 1 << bits * (streams - 1)
    images = np.empty((hypotheses, 2 * rows), np.float32)
    priors = np.empty(hypotheses, np.float32)
    received = np.empty(2 * rows * LANES, np.float32)
    peaks = np.empty(hypotheses * LANES, np.float32)
    shortfalls = np.empty(hypotheses * dimensions * size * LANES, np.float32)
    marginals = np.empty(streams * dimensions * size * LANES, np.float32)
    zeros = simd.splat(np.float32(0), LANES)
    lowest = simd.splat(np.float32(-np.inf), LANES)
    for block in range(blocks):
        gain = np.float32(triangle[block, 0, 0].real)
        for hypothesis in range(hypotheses):
            for row in range(rows):
                image, prior = 0j, 0.0
                for stream in range(1, streams):
                    label = hypothesis >> bits * (stream - 1) & symbols - 1
                    image += triangle[block, row, stream] * points[stream, label]
                    prior += log_probs[stream, label]
                images[hypothesis, 2 * row] = image.real
                images[hypothesis, 2 * row + 1] = image.imag
                priors[hypothesis] = prior
        for use in range(0, uses, LANES):
            left = uses - use
            for row in range(rows):
                at = 2 * ((block * rows + row) * uses + use)
                real, imaginary = simd.deinterleave(
                    simd.load_first(rotated, at, LANES, 2 * left),
                    simd.load_first(rotated, at + LANES, LANES, 2 * left - LANES),
                )
                simd.store(received, 2 * row * LANES, real)
                simd.store(received, (2 * row + 1) * LANES, imaginary)

            # First pass: each hypothesis's best metric, and how far each value of stream 0 falls
            # short of the best value in its dimension.
            best = lowest
            for hypothesis in range(hypotheses):
                peak = zeros + priors[hypothesis]
                for part in range(2 * rows):
                    error = simd.load(received, part * LANES, LANES) - images[hypothesis, part]
                    if part >= dimensions:
                        peak -= error * error
                        continue
                    first, top = (hypothesis * dimensions + part) * size, lowest
                    for label in range(size):
                        distance = error - gain * ask[label]
                        metric = ask_log_probs[label] - distance * distance
                        simd.store(shortfalls, (first + label) * LANES, metric)
                        top = simd.maximum(top, metric)
                    for slot in range(first, first + size):
                        metric = simd.load(shortfalls, slot * LANES, LANES)
                        simd.store(shortfalls, slot * LANES, metric - top)
                    peak += top
                simd.store(peaks, hypothesis * LANES, peak)
                best = simd.maximum(best, peak)

            # Second pass: the probability of each value of each real dimension.
            for slot in range(streams * dimensions * size):
                simd.store(marginals, slot * LANES, zeros)
            for hypothesis in range(hypotheses):
                behind = simd.load(peaks, hypothesis * LANES, LANES) - best
                first = hypothesis * dimensions * size
                in_phase = quadrature = zeros
                for slot in range(dimensions * size):
                    shortfall = simd.load(shortfalls, (first + slot) * LANES, LANES)
                    # The in-phase terms carry the hypothesis's own weight, so that no product
                    # of two tiny numbers is formed: denormals are slow.
                    term = simd.exp(shortfall + behind if slot < size else shortfall)
                    simd.store(shortfalls, (first + slot) * LANES, term)
                    if slot < size:
                        in_phase = _combine(in_phase, term, exact)
                    else:
                        quadrature = _combine(quadrature, term, exact)
                if dimensions == 1:
                    quadrature = zeros + 1
                smallest = 1e-36 / simd.maximum(in_phase, 1e-36)
                for slot in range(dimensions * size):
                    term = simd.load(shortfalls, (first + slot) * LANES, LANES)
                    if slot < size:
                        term *= quadrature
                    else:
                        term = simd.where(term > smallest, term, 0) * in_phase
                    _accumulate(marginals, slot, term, exact)
                weight = in_phase * quadrature
                for digit in range(dimensions * (streams - 1)):
                    label = hypothesis >> levels * digit & size - 1
                    # The lower digit of a symbol's label is its quadrature part.
                    slot = (dimensions + (digit ^ dimensions - 1)) * size + label
                    _accumulate(marginals, slot, weight, exact)

            for part in range(streams * dimensions):
                for level in range(levels):
                    zero = one = zeros + 1e-34
                    for label in range(size):
                        term = simd.load(marginals, (part * size + label) * LANES, LANES)
                        if label >> levels - 1 - level & 1:
                            one = _combine(one, term, exact)
                        else:
                            zero = _combine(zero, term, exact)
                    ratio = simd.log(zero) - simd.log(one)
                    ratio = simd.maximum(simd.minimum(ratio, MAX_LLR), -MAX_LLR)
                    at = (block * streams * bits + part * levels + level) * uses + use
                    simd.store_first(llr, at, ratio, left)
