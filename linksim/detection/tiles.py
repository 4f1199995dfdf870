"""Tiles: consecutive channel uses, one in each lane of a vector, which may span several blocks.

A kernel that works on tiles is as fast with a matrix for each use as with one for each frame. The
lanes never meet, so a use's result does not depend on its place. Spare lanes repeat the last use.
"""

from typing import Any, NamedTuple

import numpy as np

from linksim.kernels import simd
from linksim.kernels.gathering import gather, scatter
from linksim.kernels.jit import inline
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step
from linksim.modulation.symbol_table import SymbolTable


class Tile(NamedTuple):
    """The flat position of each lane's first value in each array of a call.

    Attributes:
        blocks: In an array with one value for each block.
        matrices: In the channel matrices.
        samples: In the samples (blocks, rx, uses), seen as floats.
        bits: In the LLRs and the priors (blocks, streams, bits, uses).
        uses: The channel uses of a block.
    """

    blocks: np.ndarray
    matrices: np.ndarray
    samples: np.ndarray
    bits: np.ndarray
    uses: int


@inline
def new_tile(uses: int) -> Tile:
    """A tile that lies nowhere yet."""
    places = np.empty((4, LANES), np.int64)
    places[0, 0] = -1
    return Tile(places[0], places[1], places[2], places[3], uses)


@step
def move(tile: Tile, first: int, matrix_size: int, rx: int, llr: np.ndarray) -> bool:
    """Start the tile at use `first` of the call, and tell whether any lane has a new block."""
    blocks, streams, bits, uses = llr.shape
    block, use, earlier = first // uses, first % uses, tile.blocks[0]
    for lane in range(LANES):
        tile.blocks[lane], tile.matrices[lane] = block, block * matrix_size
        tile.samples[lane] = 2 * (block * rx * uses + use)
        tile.bits[lane] = block * streams * bits * uses + use
        if use + 1 < uses:
            use += 1
        elif block + 1 < blocks:
            block, use = block + 1, 0
    return tile.blocks[LANES - 1] != earlier


@step
def _is_one_run(tile: Tile) -> bool:
    same_block = tile.blocks[0] == tile.blocks[LANES - 1]
    return same_block and tile.bits[LANES - 1] - tile.bits[0] == LANES - 1


@step
def read_sample(tile: Tile, samples: np.ndarray, antenna: int) -> tuple[Any, Any]:
    """The real and imaginary parts of what one antenna received."""
    at = 2 * antenna * tile.uses
    if _is_one_run(tile):
        at += tile.samples[0]
        low, high = simd.load(samples, at, LANES), simd.load(samples, at + LANES, LANES)
        return simd.deinterleave(low, high)
    return gather(samples, at, tile.samples, LANES), gather(samples, at + 1, tile.samples, LANES)


@step
def write_llr(tile: Tile, llr: np.ndarray, row: int, values: Any) -> None:
    """Store the LLRs of bit `row`, which counts through the streams and their bits."""
    if _is_one_run(tile):
        simd.store(llr, row * tile.uses + tile.bits[0], values)
    else:
        scatter(llr, row * tile.uses, tile.bits, values)


@step
def label_priors(tile: Tile, table: SymbolTable, priors: np.ndarray, result: np.ndarray) -> None:
    """Fill `result` (streams·parts, labels, LANES) with the log-prior of each label of each part.

    This is the one place where the constellation's probabilities and the bit priors meet.
    """
    size = table.log_probs.shape[1]
    for part in range(len(result)):
        for label in range(size):
            own = simd.splat(table.log_probs[part // table.parts, label], LANES)
            simd.store(result, (part * size + label) * LANES, own)
        for level in range(table.levels if priors.size else 0):
            llr = gather(priors, (part * table.levels + level) * tile.uses, tile.bits, LANES)
            if_zero, if_one = simd.minimum(llr, 0), simd.minimum(0 - llr, 0)
            for label in range(size):
                at, bit = (part * size + label) * LANES, label >> table.levels - 1 - level & 1
                simd.store(result, at, simd.load(result, at, LANES) + (if_one if bit else if_zero))


@step
def get(array: np.ndarray, slot: int) -> Any:
    """Vector number `slot` of an array whose last axis is the lanes."""
    return simd.load(array, slot * LANES, LANES)


@step
def put(array: np.ndarray, slot: int, vector: Any) -> None:
    """Replace vector number `slot`."""
    simd.store(array, slot * LANES, vector)
