"""What a bit-wise decoder loses behind a detector, measured from the detector's own LLRs.

The loss is the least, over one factor s on all LLRs, of Σᵢ E[log₂(1 + exp(∓s·Lᵢ))]. For true
a-posteriori LLRs that is Σᵢ H(Bᵢ | Lᵢ), at s = 1. For any others it is larger, so the rate that
follows stays achievable, and a detector is not judged by the mere scale of its output.
"""

import numpy as np

from linksim.design.rates.alphabet import Alphabet
from linksim.design.rates.inputs import Inputs
from linksim.design.rates.points import Sampling, normal_rule, sobol_points
from linksim.kernels import simd
from linksim.kernels.jit import kernel
from linksim.kernels.simd import FLOAT_LANES as LANES
from linksim.modulation import Constellation, demapper
from linksim.protocols import Detector
from linksim.support.errors import InputError, PluginError

_LLRS_AT_ONCE = 1 << 20
_LARGEST_LLR = 1e6


def detector_equivocation(
    detector: Detector,
    inputs: Inputs,
    channels: np.ndarray,
    pmfs: np.ndarray,
    proposals: np.ndarray,
    sampling: Sampling,
) -> np.ndarray:
    """The loss (batch,) in bits behind any detector.

    `channels` is (batch, rx, streams), for unit noise. Symbols are drawn from `proposals` and
    weighted to `pmfs`, both (batch, streams, amplitudes).
    """
    batch, rx, streams = channels.shape
    layout = inputs.uniform(streams)
    uniforms, normals = sobol_points(sampling, streams * layout.dimensions, 2 * rx)
    noise = (normals[0::2] + 1j * normals[1::2]).T
    alike: dict[bytes, list[int]] = {}
    for design in range(batch):
        alike.setdefault(pmfs[design].tobytes() + proposals[design].tobytes(), []).append(design)
    chunk = max(1, _LLRS_AT_ONCE // (sampling.count * streams * layout.bits))
    losses = np.empty(batch)
    for designs in alike.values():
        constellation = inputs.constellation(pmfs[designs[0]])
        labels, weights = inputs.draw(pmfs[designs[0]], proposals[designs[0]], uniforms)
        symbols = np.take_along_axis(constellation.points, labels, axis=1).T
        signs = 1 - 2 * constellation.labels[labels].swapaxes(1, 2).astype(np.float32)
        for at in range(0, len(designs), chunk):
            some = designs[at : at + chunk]
            y = symbols @ channels[some].swapaxes(1, 2) + noise
            llr = _detect(detector, y, channels[some], constellation)
            margins = np.multiply(np.moveaxis(llr, 1, -1), signs, order="C", dtype=np.float32)
            margins[:, ~layout.carries] = _LARGEST_LLR  # the decoder never sees those
            losses[some] = decoder_loss(margins, np.tile(weights, (len(some), streams, 1)))
    return losses


def mmse_equivocation(
    alphabet: Alphabet, channels: np.ndarray, pmfs: np.ndarray, step: float = 0.6
) -> np.ndarray:
    """The loss (batch,) in bits behind the MMSE filter, for channels (batch, 2, 2).

    A filter output is its symbol, plus the other stream's symbol times a constant, plus Gaussian
    noise. So the symbols are summed exactly, and one dimension is left for quadrature.
    """
    batch = len(channels)
    gram = channels.conj().swapaxes(1, 2) @ channels
    energy = np.einsum("bii->bi", gram).real
    volume = np.abs(channels[:, 0, 0] * channels[:, 1, 1] - channels[:, 0, 1] * channels[:, 1, 0])
    response = energy + volume[:, None] ** 2 + 1e-12
    variance = (1 + energy[:, ::-1]) / response
    leak = gram[:, [0, 1], [1, 0]] / response
    deviation = np.sqrt(np.maximum(variance - np.abs(leak) ** 2, 0) / 2)

    points, probs = alphabet.points(pmfs), alphabet.probs(pmfs)
    nodes, node_weights = normal_rule(step, LANES * 0.3)
    offsets, weights = deviation[..., None] * nodes, node_weights
    positive = slice(alphabet.uniform.size)
    terms = [(part[..., None] * points[:, ::-1], probs[:, ::-1]) for part in (leak.real, leak.imag)]
    terms = [*terms[: alphabet.dimensions], (points[..., positive], 2 * probs[..., positive])]
    for values, chances in terms:
        offsets = (values[..., None] + offsets[..., None, :]).reshape(batch, 2, -1)
        weights = (chances[..., None] * weights[..., None, :]).reshape(batch, 2, -1)

    rows = 2 * batch
    llr = demapper.demap(
        offsets.reshape(rows, -1).T,
        variance.reshape(rows),
        points.reshape(rows, -1),
        probs.reshape(rows, -1),
        dimensions=1,
    )
    signs = 1 - 2 * alphabet.label_bits[positive].T.astype(np.float32)
    margins = np.moveaxis(llr, 0, -1) * np.repeat(signs, len(llr) // signs.shape[1], axis=1)
    return alphabet.dimensions * decoder_loss(
        margins.reshape(batch, 2, alphabet.levels, -1), weights
    )


def decoder_loss(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The least over s > 0 of Σ weights·log₂(1 + exp(−s·margins)), of shape (batch,).

    `margins` (batch, streams, bits, samples) are LLRs, negated where the bit is a one, and
    `weights` is (batch, streams, samples).
    """
    batch, streams, _, samples = margins.shape
    if weights.shape != (batch, streams, samples) or samples % LANES:
        raise InputError(f"weights {weights.shape} do not fit margins {margins.shape}")
    losses = np.empty(batch)
    _least_loss(
        np.ascontiguousarray(margins, np.float32), np.ascontiguousarray(weights, np.float32), losses
    )
    return losses / np.log(2)


def _detect(
    detector: Detector, y: np.ndarray, h: np.ndarray, constellation: Constellation
) -> np.ndarray:
    llr = np.asarray(detector.detect(y, h, 1.0, constellation))
    expected = (*y.shape[:2], constellation.streams, constellation.bits)
    if llr.shape != expected or np.isnan(llr).any():
        fault = "NaN" if llr.shape == expected else f"shape {llr.shape} in place of {expected}"
        raise PluginError(
            f"the detector {type(detector).__name__} returned {fault} while its BMD rate was "
            f"measured on channels of shape {h.shape}"
        )
    return np.clip(llr, -_LARGEST_LLR, _LARGEST_LLR)


@kernel
def _least_loss(margins: np.ndarray, weights: np.ndarray, losses: np.ndarray) -> None:
    batch, streams, bits, samples = margins.shape
    zero = simd.splat(np.float32(0), LANES)
    lanes = np.empty(3 * LANES, np.float32)
    for design in range(batch):
        # The loss is convex in s: Newton's method, kept inside a bracket.
        s, low, high = 1.0, 1e-9, 1e9
        for _ in range(30):
            loss = slope = curvature = 0.0
            for row in range(design * streams * bits, (design + 1) * streams * bits):
                value = first = second = zero
                for at in range(0, samples, LANES):
                    margin = simd.load(margins, row * samples + at, LANES) * s
                    weight = simd.load(weights, row // bits * samples + at, LANES)
                    tail = simd.exp(simd.minimum(margin, 0 - margin))
                    likelier = 1 / (1 + tail)
                    value += weight * (simd.log(1 + tail) - simd.minimum(margin, 0))
                    term = weight * margin * likelier
                    first -= term * simd.where(margin > 0, tail, 1)
                    second += term * margin * likelier * tail
                simd.store(lanes, 0, value)
                simd.store(lanes, LANES, first)
                simd.store(lanes, 2 * LANES, second)
                for lane in range(LANES):
                    loss += lanes[lane]
                    slope += lanes[LANES + lane]
                    curvature += lanes[2 * LANES + lane]
            step = -slope / (curvature + 1e-30)  # relative to s
            if -slope * step < 2e-4 and -0.5 < step < 2:
                loss += slope * step / 2
                break
            low, high = (s, high) if slope < 0 else (low, s)
            s *= min(max(1 + step, 0.25), 4.0)
            if not low < s < high:
                s = (low * high) ** 0.5
        losses[design] = loss
