"""The linear step of `mmse-pic` and `ep`, in double precision, with a channel use in each lane.

Each real dimension xᵢ has a Gaussian stand-in for its prior, exp(−λᵢxᵢ²/2 + γᵢxᵢ), called a site.
The step finds what the samples and all the other sites say about xᵢ, which is called its cavity.
That is the output of an unbiased MMSE filter after soft interference cancellation.
"""

from typing import Any, NamedTuple

import numpy as np

from linksim.detection import tiles
from linksim.detection.tiles import Tile, get, put
from linksim.kernels import simd
from linksim.kernels.gathering import gather
from linksim.kernels.jit import inline
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step

# A cavity's precision is a difference from the site's, and below this it is only rounding.
_LEAST_PRECISION = 1e-7


class Model(NamedTuple):
    """The arrays of one tile, each with the lanes as a further, last axis.

    There are n real dimensions, `width` for each stream. Triangles are stored row after row.
    """

    width: int
    channel: np.ndarray  # (streams, rx, 2): H/σ
    gram: np.ndarray  # the lower triangle of 2·HᵀH/σ², for the real form of H
    matched: np.ndarray  # (n,): 2·Hᵀy/σ²
    factor: np.ndarray  # L of gram + diag(λ) = L·D·Lᵀ, and as row n, D⁻¹L⁻¹(matched + γ)
    inverse_pivots: np.ndarray  # (n,): the diagonal of D⁻¹
    row: np.ndarray  # (n,): scratch
    site_precisions: np.ndarray  # (n,) float32: λ
    site_shifts: np.ndarray  # (n,) float32: γ
    precisions: np.ndarray  # (n,) float32: 1 over the variance of each cavity
    means: np.ndarray  # (n,) float32: its mean


@step
def _triangle(row: int) -> int:
    return row * (row + 1) >> 1


@inline
def new_model(streams: int, rx: int, width: int) -> Model:
    """Room for the model of one tile."""
    n = streams * width
    return Model(
        width,
        np.empty((streams, 2 * rx, LANES)),
        np.empty((_triangle(n), LANES)),
        np.empty((n, LANES)),
        np.empty((_triangle(n + 1), LANES)),
        np.empty((n, LANES)),
        np.empty((n, LANES)),
        np.empty((n, LANES), np.float32),
        np.empty((n, LANES), np.float32),
        np.empty((n, LANES), np.float32),
        np.empty((n, LANES), np.float32),
    )


@step
def set_channel(model: Model, tile: Tile, h: np.ndarray) -> None:
    """Read the tile's whitened matrices from h (blocks, rx, streams), seen as floats."""
    streams, length, _ = model.channel.shape
    for stream in range(streams):
        for entry in range(length):
            at = 2 * (entry // 2 * streams + stream) + entry % 2
            put(model.channel, stream * length + entry, gather(h, at, tile.matrices, LANES))
        for other in range(stream + 1):
            real = imaginary = simd.splat(0.0, LANES)
            for entry in range(0, length, 2):
                own, others = stream * length + entry, other * length + entry
                a, b = get(model.channel, own), get(model.channel, own + 1)
                c, d = get(model.channel, others), get(model.channel, others + 1)
                real, imaginary = real + simd.fma(a, c, b * d), imaginary + (a * d - b * c)
            row, column = stream * model.width, other * model.width
            put(model.gram, _triangle(row) + column, real * 2)
            if model.width == 2:
                put(model.gram, _triangle(row + 1) + column, imaginary * 2)
                put(model.gram, _triangle(row + 1) + column + 1, real * 2)
                if other < stream:
                    put(model.gram, _triangle(row) + column + 1, imaginary * -2)


@step
def set_samples(model: Model, tile: Tile, samples: np.ndarray, scales: np.ndarray) -> None:
    """Apply the matched filter to the tile's samples; `scales` is 1/σ of each block."""
    streams, length, _ = model.channel.shape
    scale = gather(scales, 0, tile.blocks, LANES) * 2
    for dimension in range(len(model.matched)):
        put(model.matched, dimension, simd.splat(0.0, LANES))
    for antenna in range(length // 2):
        real, imaginary = tiles.read_sample(tile, samples, antenna)
        x, y = simd.convert(real, np.float64) * scale, simd.convert(imaginary, np.float64) * scale
        for stream in range(streams):
            at, slot = stream * length + 2 * antenna, stream * model.width
            a, b = get(model.channel, at), get(model.channel, at + 1)
            put(model.matched, slot, get(model.matched, slot) + simd.fma(a, x, b * y))
            if model.width == 2:
                put(model.matched, slot + 1, get(model.matched, slot + 1) + (a * y - b * x))


@step
def _dot(model: Model, row: int, start: int) -> Any:
    """Σ of L[row, k]·scratch[k] over start ≤ k < row."""
    total, first = simd.splat(0.0, LANES), _triangle(row)
    for k in range(start, row):
        total = simd.fma(get(model.factor, first + k), get(model.row, k), total)
    return total


@step
def _factorise(model: Model) -> None:
    n = len(model.matched)
    for row in range(n + 1):
        first = _triangle(row)
        for column in range(row):
            if row < n:
                entry = get(model.gram, first + column)
            else:
                shift = simd.convert(get(model.site_shifts, column), np.float64)
                entry = get(model.matched, column) + shift
            entry -= _dot(model, column, 0)
            put(model.row, column, entry)
            put(model.factor, first + column, entry * get(model.inverse_pivots, column))
        if row < n:
            # On a singular channel, rounding can take the channel's share of a pivot below zero.
            share = simd.maximum(get(model.gram, first + row) - _dot(model, row, 0), 0.0)
            site = simd.convert(get(model.site_precisions, row), np.float64)
            put(model.inverse_pivots, row, 1 / (share + site))


@step
def find_cavities(model: Model) -> None:
    """Set `precisions` and `means` from the sites, by one column of L⁻¹ for each dimension."""
    _factorise(model)
    n = len(model.matched)
    solved = _triangle(n)
    for own in range(n):
        put(model.row, own, simd.splat(1.0, LANES))
        variance, mean = get(model.inverse_pivots, own), get(model.factor, solved + own)
        for row in range(own + 1, n):
            entry = 0 - _dot(model, row, own)
            put(model.row, row, entry)
            variance = simd.fma(entry * entry, get(model.inverse_pivots, row), variance)
            mean = simd.fma(entry, get(model.factor, solved + row), mean)
        total = 1 / variance
        precision = total - simd.convert(get(model.site_precisions, own), np.float64)
        shift = mean * total - simd.convert(get(model.site_shifts, own), np.float64)
        precision = simd.maximum(simd.convert(precision, np.float32), _LEAST_PRECISION)
        put(model.precisions, own, precision)
        put(model.means, own, simd.convert(shift, np.float32) / precision)
