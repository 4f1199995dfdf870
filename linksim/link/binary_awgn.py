"""BPSK on AWGN, the link on which codes are compared, with one kernel from code bits to LLRs.

Behind a fast decoder, the complex samples of `simulate` are most of a frame's time. Their real
parts alone give the very same LLRs, so campaigns count this way. `Link.frame` runs every stage.
"""

import math
from typing import Any

import numpy as np

from linksim.channels import AWGN
from linksim.channels.noise import SEED_WORDS, fill_real_parts, noise_scratch
from linksim.detection import MMSE, ZF
from linksim.kernels import simd
from linksim.kernels.batch_randomness import BatchRandomness
from linksim.kernels.gathering import gather_from
from linksim.kernels.jit import kernel, kernel_array
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.kernels.steps import step
from linksim.link.chain import Chain
from linksim.link.counting import Decoded, FrameCounts, decoder_counts
from linksim.modulation.symbol_table import saturated
from linksim.support.randomness import Purpose

# Within these noise variances the filter of either detector is 1, and no sample is clipped.
NOISE_VARS = 1e-6, 1e6
_BITS_OF_ONE = 0x3F800000
_LANE = np.arange(LANES, dtype=np.int32)


def is_binary_awgn(chain: Chain) -> bool:
    """Whether nothing but the noise stands between the code bits and their LLRs."""
    settings = chain.settings
    return (
        type(settings.channel) is AWGN
        and type(settings.detector) in (MMSE, ZF)
        and chain.design.is_blind
        and chain.goal.constellation.modulation == "bpsk"
        and not (settings.pilots or settings.tx_impairments or settings.rx_impairments)
        and chain.transmissions == settings.passes == 1
        and chain.codeword.code.n >= LANES
    )


def count_binary_awgn(chain: Chain, random: BatchRandomness, noise_var: float) -> FrameCounts:
    """The counts that `simulate` would give, for a variance within `NOISE_VARS`."""
    inputs = chain.precoding.blind_inputs(len(random))
    words = chain.codeword.encode(random, inputs)
    seeds = random.words(Purpose.NOISE, SEED_WORDS)
    llr, wrong = _llrs(words.codewords, inputs.at(0).mapper.slot_of_bit, seeds, noise_var)
    decoded = Decoded(slice(None), inputs, chain.decoding.decide(llr))
    return decoder_counts(chain, words, [decoded]) | {"symbol_errors": wrong}


def _llrs(
    codewords: np.ndarray, slot_of_bit: np.ndarray, seeds: np.ndarray, noise_var: float
) -> tuple[np.ndarray, np.ndarray]:
    """The LLRs (frames, n), and how many of each frame have the wrong sign."""
    frames, n = codewords.shape
    if slot_of_bit.shape != (n,) or seeds.shape != (frames, SEED_WORDS) or n < LANES:
        raise ValueError(f"shapes {codewords.shape}, {slot_of_bit.shape}, {seeds.shape} do not fit")
    llr, wrong = np.empty((frames, n), np.float32), np.empty(frames, np.int64)
    bits, states = kernel_array(codewords, np.uint8), kernel_array(seeds, np.uint64).view(np.uint32)
    deviation, slope = math.sqrt(noise_var), np.float32(4 / noise_var)
    _transmit(bits, slot_of_bit, states, deviation, slope, llr, wrong)
    return llr, wrong


@kernel
def _transmit(
    bits: Any, slot_of_bit: Any, seeds: Any, deviation: Any, slope: Any, llr: Any, wrong: Any
) -> None:
    (frames, n), scratch = bits.shape, noise_scratch()
    noise, sums = np.empty(n + LANES, np.float32), np.empty(LANES, np.uint32)
    for frame in range(frames):
        fill_real_parts(noise, n, deviation, seeds, frame, scratch)
        errors, first = simd.splat(np.uint32(0), LANES), frame * n
        for bit in range(0, n - LANES + 1, LANES):
            errors += _send(bits, first, bit, slot_of_bit, noise, slope, llr)
        if n % LANES:  # the last vector overlaps the one before it
            last = _send(bits, first, n - LANES, slot_of_bit, noise, slope, llr)
            errors += simd.where(simd.load(_LANE, 0, LANES) >= -n % LANES, last, 0)
        simd.store(sums, 0, errors)
        total = np.int64(0)
        for lane in range(LANES):
            total += np.int64(sums[lane])
        wrong[frame] = total


@step
def _send(bits: Any, first: Any, bit: Any, slots: Any, noise: Any, slope: Any, llr: Any) -> Any:
    """Store a vector of LLRs, and give 1 for each that has the wrong sign."""
    symbols = simd.convert(simd.load(bits, first + bit, LANES), np.uint32) << 31 | _BITS_OF_ONE
    y = gather_from(noise, 0, slots, bit, LANES) + simd.bitcast(symbols, np.float32)
    simd.store(llr, first + bit, saturated(y * slope))
    return (simd.bitcast(y, np.uint32) ^ symbols) >> 31
