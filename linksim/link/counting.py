"""Compares what the receiver decided with what was sent. A new count is added in `counts_of`."""

from typing import NamedTuple

import numpy as np

from linksim.kernels import simd
from linksim.kernels.blocks import squared_distance
from linksim.kernels.jit import kernel, kernel_array
from linksim.link.chain import Batch, Chain, Transmission
from linksim.link.codeword import Words
from linksim.link.decoding import Decision
from linksim.link.distributions import Distributions

# What a campaign keeps of a batch: an array (frames,) for each name.
FrameCounts = dict[str, np.ndarray]
_BYTES = 32


class Decoded(NamedTuple):
    """What the decoder made of the frames `rows` of a batch, after one transmission."""

    rows: np.ndarray | slice
    inputs: Distributions
    decision: Decision


def counts_of(chain: Chain, batch: Batch) -> FrameCounts:
    """The counts of each frame. A link gives the same names in every batch."""
    first, *later = batch.transmissions
    decoded = [Decoded(slice(None), first.choice.inputs, first.decision)]
    decoded += [Decoded(each.rows, each.choice.inputs, each.decision) for each in later]
    counts = decoder_counts(chain, batch.words, decoded)
    counts["symbol_errors"] = _symbol_errors(chain, first)
    if chain.grid.layout or chain.channel.estimation_error:
        counts["mse"] = _mse(chain, first)
    return counts


def decoder_counts(chain: Chain, words: Words, decoded: list[Decoded]) -> FrameCounts:
    """The counts that need only the decisions, of which there is one for each transmission."""
    errors, wrong_after, iterations, passes, sent, accepted = np.zeros((6, len(words.data)), int)
    for number in range(chain.transmissions):
        for each in decoded[number : number + 1]:
            rows, _, decision = each
            errors[rows], accepted[rows] = _bit_errors(chain, words, each), decision.accepted
            iterations[rows] += decision.iterations
            passes[rows] += decision.passes
            sent[rows] += 1
        wrong_after |= np.sign(errors) << number
    counts = {
        "bit_errors": errors,
        "iterations": iterations,
        "passes": passes,
        "transmissions": sent,
        "wrong_after": wrong_after,
    }
    if chain.codeword.code.has_crc:
        counts["undetected"] = np.sign(errors) * accepted
    return counts


def _bit_errors(chain: Chain, words: Words, decoded: Decoded) -> np.ndarray:
    """Wrong data bits. A message that the matcher's inverse rejects has at least one."""
    rows, inputs, messages = decoded.rows, decoded.inputs, decoded.decision.messages
    errors = _differences(words.messages[rows], messages, np.uint8)
    if not chain.codeword.is_shaped:
        return errors
    # A plug-in matcher's inverse runs on every frame, so that a broken one shows as errors.
    data, is_sure = words.data[rows], all(each.is_vouched_for for each in inputs.distinct)
    for row in np.flatnonzero(errors).tolist() if is_sure else range(len(errors)):
        bits, possible = inputs.at(row).unmatch(messages[row])
        errors[row] = max(np.count_nonzero(bits[: chain.data_bits] != data[row]), not possible)
    return errors


def _symbol_errors(chain: Chain, sent: Transmission) -> np.ndarray:
    errors = _differences(sent.symbols.labels, sent.detection.labels, np.uint16)
    inputs = sent.choice.inputs
    if not chain.design.loads:
        return errors
    # A frame with streams turned off has fewer symbols, so its count is scaled to keep its share.
    streams = np.array([each.constellation.active.sum() for each in inputs.distinct])
    symbols = chain.grid.data_uses * streams[inputs.which]
    return np.rint(errors * chain.symbols / symbols).astype(np.int64)


def _mse(chain: Chain, sent: Transmission) -> np.ndarray:
    """The mean squared error on an entry of H, over the blocks with data.

    For an estimate of H·G it is summed over the streams, which gives the same scale.
    """
    csi, truth = sent.reception.csi, sent.arrival
    pair = (csi.effective, truth.effective) if csi.h is None else (csi.h, truth.h)
    blocks = chain.grid.data_blocks
    entries = len(blocks) * chain.rx * (1 if csi.h is None else chain.tx)
    return squared_distance(*pair, blocks) / entries


def _differences(left: np.ndarray, right: np.ndarray, dtype: type) -> np.ndarray:
    """(frames,): how many entries differ, as uint8 or as uint16."""
    if left.shape != right.shape:
        raise ValueError(f"cannot compare shapes {left.shape} and {right.shape}")
    rows = (kernel_array(x, dtype).reshape(len(left), -1).view(np.uint8) for x in (left, right))
    counts = np.empty(len(left), np.int64)
    _count(*rows, dtype is np.uint16, counts)
    return counts


@kernel
def _count(left: np.ndarray, right: np.ndarray, in_pairs: bool, counts: np.ndarray) -> None:
    size = left.shape[1]
    for row in range(len(left)):
        total, end = 0, (row + 1) * size
        whole = end - size % _BYTES
        for at in range(end - size, whole, _BYTES):
            change = simd.load(left, at, _BYTES) ^ simd.load(right, at, _BYTES)
            pairs = simd.bitcast(change, np.uint16)
            total += simd.count_lanes(pairs != 0) if in_pairs else simd.count_lanes(change != 0)
        for at in range(size - size % _BYTES, size, 1 + in_pairs):
            last = at + in_pairs
            total += (left[row, at] != right[row, at]) | (left[row, last] != right[row, last])
        counts[row] = total
