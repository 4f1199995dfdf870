"""Unbiased MMSE and zero-forcing filters, with one channel matrix in each lane of a vector.

Gram–Schmidt on the columns of [H/σ; I] leaves [Q; R⁻¹]. The filter is then R⁻¹Qᴴ, and its error
covariance R⁻¹R⁻ᴴ (Wübben, Böhnke, Kühn and Kammeyer, VTC 2003). Zero forcing leaves the lower
part out of the inner products.
"""

from typing import Any, NamedTuple

import numpy as np

from linksim.detection.base import ROUNDING_NOISE, Observation, require_finite_channel
from linksim.kernels import simd
from linksim.kernels.gathering import gather
from linksim.kernels.jit import kernel
from linksim.kernels.steps import step

_LANES = 8
# A stream whose SINR is below this carries nothing, and dividing by its gain would overflow.
_DEAD = 1e-14
# Zero forcing ignores singular values below this share of the largest one.
_RANK_TOLERANCE = 1e-7
# Gram–Schmidt leaves interference of about 1e-16 times the squared condition number.
_MAX_SQUARED_CONDITION = 1e9
_ZERO_COLUMN = 1e-20


class Filters(NamedTuple):
    """Filters with unit gain on their own streams, and the SINR behind each.

    Attributes:
        taps: (streams, rx, 2, blocks) float32, with the real and imaginary parts apart.
        sinr: (streams, blocks) float32.
    """

    taps: np.ndarray
    sinr: np.ndarray


def linear_filters(seen: Observation, zero_forcing: bool) -> Filters:
    """The MMSE or zero-forcing filters of each block."""
    blocks, rx, streams = seen.h.shape
    taps = np.empty((streams, rx, 2, blocks), np.float32)
    sinr, condition = np.empty((streams, blocks), np.float32), np.empty(blocks)
    worst = _design(seen.h.view(float), seen.noise_var, zero_forcing, taps, sinr, condition)
    if not worst < _MAX_SQUARED_CONDITION:
        hard = np.flatnonzero(~(condition < _MAX_SQUARED_CONDITION))
        require_finite_channel(zero_forcing)
        taps[..., hard], sinr[:, hard] = pseudo_inverse_filters(seen._replace(h=seen.h[hard]))
    return Filters(taps, sinr)


def pseudo_inverse_filters(seen: Observation) -> Filters:
    """Zero forcing at any rank; interference that the pseudo-inverse leaves counts as noise."""
    h, scale = seen.whitened()
    rows = np.linalg.pinv(h, rtol=_RANK_TOLERANCE)
    response = np.abs(rows @ h) ** 2
    own = np.eye(h.shape[2], dtype=bool)
    signal = response[:, own]
    disturbance = np.where(own, 0, response).sum(axis=2) + (np.abs(rows) ** 2).sum(axis=2)
    alive = signal > _DEAD * disturbance
    gain = np.divide(scale[:, None], np.sqrt(signal), out=np.zeros_like(signal), where=alive)
    sinr = np.divide(signal, disturbance, out=np.zeros_like(signal), where=alive)
    taps = (rows * gain[..., None]).transpose(1, 2, 0)
    return Filters(np.stack([taps.real, taps.imag], axis=2), sinr.T)


@step
def _get(columns: np.ndarray, column: int, row: int) -> tuple[Any, Any]:
    at = (column * columns.shape[1] + row) * 2 * _LANES
    return simd.load(columns, at, _LANES), simd.load(columns, at + _LANES, _LANES)


@step
def _put(columns: np.ndarray, column: int, row: int, real: Any, imaginary: Any) -> None:
    at = (column * columns.shape[1] + row) * 2 * _LANES
    simd.store(columns, at, real)
    simd.store(columns, at + _LANES, imaginary)


@step
def _load_channels(h: np.ndarray, offsets: np.ndarray, columns: np.ndarray) -> Any:
    """Fill the upper part of the columns with the matrices at `offsets`, and return each ‖H‖²."""
    rx, streams = h.shape[1], len(columns)
    power = simd.splat(0.0, _LANES)
    for row in range(rx):
        for column in range(streams):
            at = 2 * (row * streams + column)
            real, imaginary = gather(h, at, offsets, _LANES), gather(h, at + 1, offsets, _LANES)
            _put(columns, column, row, real, imaginary)
            power += simd.fma(real, real, imaginary * imaginary)
    return power


@step
def _whiten_and_extend(columns: np.ndarray, column: int, rx: int, scale: Any) -> Any:
    """Make the column that of [H/σ; I], and return the energy of its upper part."""
    energy = zeros = simd.splat(0.0, _LANES)
    for row in range(rx):
        real, imaginary = _get(columns, column, row)
        real, imaginary = real * scale, imaginary * scale
        _put(columns, column, row, real, imaginary)
        energy += simd.fma(real, real, imaginary * imaginary)
    for row in range(column + 1):
        _put(columns, column, rx + row, zeros + (1.0 if row == column else 0.0), zeros)
    return energy


@step
def _inner_product(columns: np.ndarray, first: int, second: int, rows: int) -> tuple[Any, Any]:
    ac = bd = ad = bc = simd.splat(0.0, _LANES)  # four sums do not wait for each other
    for row in range(rows):
        (a, b), (c, d) = _get(columns, first, row), _get(columns, second, row)
        ac, bd = simd.fma(a, c, ac), simd.fma(b, d, bd)
        ad, bc = simd.fma(a, d, ad), simd.fma(b, c, bc)
    return ac + bd, ad - bc


@step
def _orthonormalise(
    columns: np.ndarray, column: int, rx: int, zero_forcing: bool, is_zero: Any
) -> None:
    """Remove the earlier columns from this one, and give it unit length, or 0 where `is_zero`."""
    for earlier in range(column + 1):
        rows = rx + earlier + 1
        real, imaginary = _inner_product(columns, earlier, column, rx if zero_forcing else rows)
        if earlier == column:
            factor = simd.where(is_zero, 0.0, 1 / simd.sqrt(real))
            for row in range(rows):
                c, d = _get(columns, column, row)
                _put(columns, column, row, c * factor, d * factor)
            return
        for row in range(rows):
            (a, b), (c, d) = _get(columns, earlier, row), _get(columns, column, row)
            c = simd.fma(a * -1, real, simd.fma(b, imaginary, c))
            d = simd.fma(a * -1, imaginary, simd.fma(b * -1, real, d))
            _put(columns, column, row, c, d)


@step
def _row_product(columns: np.ndarray, stream: int, rx: int, row: int) -> tuple[Any, Any]:
    """Row `stream` of R⁻¹ times the conjugate of a row of [Q; R⁻¹]."""
    real = imaginary = simd.splat(0.0, _LANES)
    for column in range(stream, len(columns)):
        (a, b), (c, d) = _get(columns, column, rx + stream), _get(columns, column, row)
        real = simd.fma(a, c, simd.fma(b, d, real))
        imaginary = simd.fma(b, c, simd.fma(a * -1, d, imaginary))
    return real, imaginary


@kernel
def _design(
    h: np.ndarray,
    noise_var: float,
    zero_forcing: bool,
    taps: np.ndarray,
    sinr: np.ndarray,
    condition: np.ndarray,
) -> float:
    """Fill `taps` and `sinr`, and return the largest `condition`, or infinity if one is NaN.

    `condition` is NaN where H is not finite, and for zero forcing about the squared condition
    number of the columns that are not zero.
    """
    streams, rx, _, blocks = taps.shape
    columns = np.empty((streams, rx + streams, 2, _LANES))
    offsets = np.empty(_LANES, np.int64)
    for first in range(0, blocks, _LANES):
        left = blocks - first
        for lane in range(_LANES):
            offsets[lane] = min(first + lane, blocks - 1) * 2 * rx * streams
        power = _load_channels(h, offsets, columns)
        scale = 1 / simd.sqrt(simd.maximum(power * ROUNDING_NOISE, noise_var))
        power *= scale * scale
        for column in range(streams):
            energy = _whiten_and_extend(columns, column, rx, scale)
            is_zero = energy <= power * _ZERO_COLUMN if zero_forcing else energy < 0
            _orthonormalise(columns, column, rx, zero_forcing, is_zero)
        spread = power * 0
        for stream in range(streams):
            error, _ = _row_product(columns, stream, rx, rx + stream)
            if zero_forcing:
                spread += error * power
            gain = simd.splat(1.0, _LANES) if zero_forcing else 1 - error
            ratio = simd.where(error > 0, gain / error, 0.0)
            alive = ratio > _DEAD
            unbias, ratio = simd.where(alive, scale / gain, 0.0), simd.where(alive, ratio, 0.0)
            simd.store_first(sinr, stream * blocks + first, simd.convert(ratio, np.float32), left)
            for antenna in range(rx):
                real, imaginary = _row_product(columns, stream, rx, antenna)
                at = 2 * (stream * rx + antenna) * blocks + first
                simd.store_first(taps, at, simd.convert(real * unbias, np.float32), left)
                imaginary = simd.convert(imaginary * unbias, np.float32)
                simd.store_first(taps, at + blocks, imaginary, left)
        simd.store_first(condition, first, spread, left)
    worst = 0.0
    for block in range(blocks):
        worst = max(worst, condition[block]) if condition[block] >= 0 else np.inf
    return worst
