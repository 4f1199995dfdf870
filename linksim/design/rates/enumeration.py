"""The exact posterior of coupled streams: mutual information, and the BMD rate behind MAP.

The sum over the inputs in eq. (5) is exact, and the mean over y uses fixed points. Averaging
the posterior's entropy gives the same mean as the logarithm in (5), with far less variance.
"""

import numpy as np

from linksim.design.rates.alphabet import Alphabet
from linksim.design.rates.points import Sampling, sobol_points
from linksim.kernels import simd
from linksim.kernels.jit import inline, kernel
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.support.errors import InputError

MAX_JOINT_BITS = 16
_TINY = 1e-30


def joint_equivocation(
    alphabet: Alphabet,
    channels: np.ndarray,
    pmfs: np.ndarray,
    proposals: np.ndarray,
    sampling: Sampling,
    bitwise: bool,
) -> np.ndarray:
    """H(X | Y), or Σᵢ H(Bᵢ | Y) if `bitwise`, in bits, for each of a batch of designs.

    `channels` is (batch, streams, streams), for unit noise. Symbols are drawn from `proposals`
    and weighted to `pmfs`, both (batch, streams, amplitudes).
    """
    batch, streams, _ = channels.shape
    expected = (batch, streams, alphabet.uniform.size)
    if channels.shape[2] != streams or pmfs.shape != expected or proposals.shape != expected:
        raise InputError(f"need square channels and pmfs of shape {expected}, not {pmfs.shape}")
    if streams * alphabet.bits > MAX_JOINT_BITS or sampling.count % LANES:
        raise InputError(f"cannot sum over {streams} streams at {sampling.count} points")
    points, probs = alphabet.points(pmfs), alphabet.probs(pmfs)
    log_probs = np.log(np.maximum(probs, _TINY))
    drawn = alphabet.probs(proposals)[..., alphabet.ascending]
    draws = np.stack(
        [
            np.cumsum(drawn, axis=-1) - drawn,
            points[..., alphabet.ascending],
            probs[..., alphabet.ascending] / np.maximum(drawn, _TINY),
        ],
        axis=-1,
    )
    triangles = _real_triangles(channels, alphabet.dimensions)
    centres, centre_log_probs = _other_streams(triangles, points, log_probs, alphabet.dimensions)
    own_points = triangles[:, :1, 0] * points[:, 0]
    size = triangles.shape[1]
    sums = np.empty((batch, 2, LANES), np.float32)
    arrays = (triangles, draws, centres, centre_log_probs, own_points, log_probs[:, 0])
    _sum_entropies(
        *(np.ascontiguousarray(array, np.float32) for array in arrays),
        *sobol_points(sampling, size, size),
        alphabet.levels,
        bitwise,
        sums,
    )
    total, weight = sums.astype(float).sum(axis=2).T
    return total / weight / np.log(2)


def _real_triangles(channels: np.ndarray, dimensions: int) -> np.ndarray:
    """R of the QR decomposition of the real model, with a stream's dimensions side by side.

    The first stream then touches only the first `dimensions` outputs, one dimension each.
    """
    batch, streams, _ = channels.shape
    columns = np.stack([channels, 1j * channels][:dimensions], axis=-1).reshape(batch, streams, -1)
    triangles = np.asarray(np.linalg.qr(np.hstack([columns.real, columns.imag]), mode="r"))
    # LAPACK's signs jump as the channel moves, and the estimate would jump with them.
    return np.where(np.einsum("bii->bi", triangles) < 0, -1, 1)[:, :, None] * triangles


def _other_streams(
    triangles: np.ndarray, points: np.ndarray, log_probs: np.ndarray, dimensions: int
) -> tuple[np.ndarray, np.ndarray]:
    """The outputs (batch, inputs, size) and log priors of all inputs of streams 2, 3, …"""
    batch, size, _ = triangles.shape
    centres, total = np.zeros((batch, 1, size)), np.zeros((batch, 1))
    for column in range(dimensions, size):
        steps = points[:, column // dimensions, :, None] * triangles[:, None, :, column]
        centres = (centres[:, :, None] + steps[:, None]).reshape(batch, -1, size)
        total = (total[:, :, None] + log_probs[:, None, column // dimensions]).reshape(batch, -1)
    return centres, total


@inline
def _add(array: np.ndarray, row: int, vector: simd.Vector) -> None:
    simd.store(array, row * LANES, simd.load(array, row * LANES, LANES) + vector)


@kernel
def _sum_entropies(
    triangles: np.ndarray,
    draws: np.ndarray,
    centres: np.ndarray,
    centre_log_probs: np.ndarray,
    own_points: np.ndarray,
    own_log_probs: np.ndarray,
    uniforms: np.ndarray,
    noise: np.ndarray,
    levels: int,
    bitwise: bool,
    sums: np.ndarray,
) -> None:
    batch, others, size = centres.shape
    labels, count = own_points.shape[1], noise.shape[1]
    dimensions = size // draws.shape[1]
    zero = simd.splat(np.float32(0), LANES)
    y = np.empty(size * LANES, np.float32)
    own = np.empty(2 * labels * LANES, np.float32)
    # The posterior of each of the first stream's dimensions, then that of the other streams.
    marginals = np.empty((2 * labels + others) * LANES, np.float32)
    for design in range(batch):
        total = total_weight = zero
        for first in range(0, count, LANES):
            weight = zero + 1
            for row in range(size):
                simd.store(y, row * LANES, simd.load(noise, row * count + first, LANES))
            for column in range(size):
                u = simd.load(uniforms, column * count + first, LANES)
                if column < dimensions:  # turning all symbols by 90° changes nothing
                    u = u * 0.5 + 0.5
                stream, x, ratio = column // dimensions, zero, zero
                for rank in range(labels):
                    reached = u >= draws[design, stream, rank, 0]
                    x = simd.where(reached, draws[design, stream, rank, 1], x)
                    ratio = simd.where(reached, draws[design, stream, rank, 2], ratio)
                weight *= ratio
                for row in range(column + 1):
                    _add(y, row, x * triangles[design, row, column])

            # The sent input keeps the evidence in range, so no maximum need be taken out.
            evidence, moment = zero + _TINY, zero
            for row in range(2 * labels):
                simd.store(marginals, row * LANES, zero)
            for other in range(others):
                metric = zero + centre_log_probs[design, other]
                for row in range(dimensions, size):
                    gap = simd.load(y, row * LANES, LANES) - centres[design, other, row]
                    metric -= gap * gap
                outer = simd.exp(metric)
                mass, mass_moment = outer, outer * metric
                real_sum = own_sum = zero + 1
                for row in range(dimensions):
                    rest = simd.load(y, row * LANES, LANES) - centres[design, other, row]
                    real_sum, own_sum, own_moment = own_sum, zero, zero
                    for label in range(labels):
                        gap = rest - own_points[design, label]
                        metric = own_log_probs[design, label] - gap * gap
                        term = simd.exp(metric)
                        simd.store(own, (row * labels + label) * LANES, term)
                        own_sum, own_moment = own_sum + term, simd.fma(term, metric, own_moment)
                    mass, mass_moment = mass * own_sum, mass_moment * own_sum + mass * own_moment
                evidence, moment = evidence + mass, moment + mass_moment
                if bitwise:
                    simd.store(marginals, (2 * labels + other) * LANES, mass)
                    for row in range(dimensions):
                        factor = outer * (real_sum if row == dimensions - 1 else own_sum)
                        for at in range(row * labels, (row + 1) * labels):
                            _add(marginals, at, factor * simd.load(own, at * LANES, LANES))

            nats = zero
            if bitwise:
                inverse = 1 / evidence
                for group in range(dimensions + 1):
                    start = group * labels if group < dimensions else 2 * labels
                    bits = levels if group < dimensions else (size - dimensions) * levels
                    # Summing pairs of labels gives the last bit's posterior, and removes that bit.
                    for bit in range(bits - 1, -1, -1):
                        is_zero = is_one = zero
                        for pair in range(1 << bit):
                            even = simd.load(marginals, (start + 2 * pair) * LANES, LANES)
                            odd = simd.load(marginals, (start + 2 * pair + 1) * LANES, LANES)
                            simd.store(marginals, (start + pair) * LANES, even + odd)
                            is_zero, is_one = is_zero + even, is_one + odd
                        is_zero, is_one = is_zero * inverse + _TINY, is_one * inverse + _TINY
                        nats -= is_zero * simd.log(is_zero) + is_one * simd.log(is_one)
            else:
                nats = simd.log(evidence) - moment / evidence
            total, total_weight = simd.fma(weight, nats, total), total_weight + weight
        simd.store(sums, 2 * design * LANES, total)
        simd.store(sums, (2 * design + 1) * LANES, total_weight)
