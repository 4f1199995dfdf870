"""Rates of constellations whose real and imaginary parts cannot be treated apart, such as PSK."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from linksim.design.rates.inputs import Inputs
from linksim.design.rates.points import Sampling, sobol_points
from linksim.modulation import Constellation

# The plane is cut into tiles of this side, in noise deviations. A point further than that from a
# tile adds nothing to it.
_TILE = 12.0
# Half the distance between the closest points, in noise deviations, at which errors end.
_RESOLVED = 6.0
_CURVE_POINTS = 36
_ELEMENTS_AT_ONCE = 1 << 18
_TINY = 1e-200


def plane_equivocation(points: np.ndarray, snr: float, bitwise: bool, step: float = 0.4) -> float:
    """H(X | Y), or Σᵢ H(Bᵢ | Y) if `bitwise`, in bits, for equally likely `points` (2^m,).

    It is the midpoint rule over those tiles of the plane that lie near a point. `step` is in noise
    deviations. A likelihood is a product of two factors, so each sum is a matrix product.
    """
    centres = np.sqrt(2 * min(snr, 4 * resolved_snr(points))) * points
    labels = np.arange(points.size)[:, None] >> np.arange(points.size.bit_length() - 1) & 1
    count = round(_TILE / step)
    nodes = _TILE * ((np.arange(count) + 0.5) / count - 0.5)
    corners = _TILE * 0.58 * np.array([a + 1j * b for a in (-1, 0, 1) for b in (-1, 0, 1)])
    nats = 0.0
    for tile in _TILE * np.unique(np.round((centres[:, None] + corners) / _TILE)):
        offsets = centres - tile
        near = np.maximum(abs(offsets.real), abs(offsets.imag)) < 1.5 * _TILE
        log_real, log_imag = (
            -0.5 * (nodes[:, None] - part[near]) ** 2 for part in (offsets.real, offsets.imag)
        )
        real, imag = np.exp(log_real), np.exp(log_imag).T
        if bitwise:
            zero, one = ((real * (bit == labels[near].T)[:, None]) @ imag + _TINY for bit in (0, 1))
            nats += (zero * np.log1p(one / zero) + one * np.log1p(zero / one)).sum()
        else:
            evidence = real @ imag + _TINY
            joint = (real * log_real) @ imag + real @ (imag * log_imag.T)
            nats += (evidence * np.log(evidence) - joint).sum()
    return max(nats * (_TILE / count) ** 2 / (2 * np.pi * points.size * np.log(2)), 0.0)


def resolved_snr(points: np.ndarray) -> float:
    """The SNR from which even the two closest points are hardly ever confused."""
    from scipy.spatial import KDTree  # slow to import

    plane = np.stack([points.real, points.imag], axis=1)
    closest = KDTree(plane).query(plane, k=2)[0][:, 1].min()
    return float(2 * (_RESOLVED / closest) ** 2)


@lru_cache(maxsize=32)
def equivocation_curve(modulation: Any, bitwise: bool) -> Callable[[np.ndarray], np.ndarray]:
    """`plane_equivocation` as a smooth function of the SNR, which is fast enough for a search."""
    from scipy.interpolate import CubicSpline  # slow to import

    points = Constellation(modulation).points[0]
    last = resolved_snr(points)
    snr = 0.3 * np.expm1(np.linspace(0, np.log1p(last / 0.3), _CURVE_POINTS))
    logs = np.log([max(plane_equivocation(points, at, bitwise), 1e-14) for at in snr])
    spline, last_slope = CubicSpline(snr, logs), (logs[-1] - logs[-2]) / (snr[-1] - snr[-2])
    return lambda at: np.exp(spline(np.minimum(at, last)) + last_slope * np.maximum(at - last, 0))


def coupled_equivocation(
    inputs: Inputs,
    channels: np.ndarray,
    pmfs: np.ndarray,
    proposals: np.ndarray,
    sampling: Sampling,
) -> np.ndarray:
    """H(X | Y) (batch,) in bits, by the exact sum over all inputs that can occur.

    The arguments are those of `Objective.rates`.
    """
    batch, rx, streams = channels.shape
    uniforms, normals = sobol_points(sampling, streams * inputs.uniform(streams).dimensions, 2 * rx)
    nats = np.zeros(batch)
    for design, (channel, pmf) in enumerate(zip(channels, pmfs, strict=True)):
        constellation = inputs.constellation(pmf)
        outputs, log_priors = _all_outputs(channel, constellation)
        offsets = log_priors - (outputs**2).sum(axis=1)
        labels, weights = inputs.draw(pmf, proposals[design], uniforms)
        sent = np.take_along_axis(constellation.points, labels, axis=1)
        y = (sent.T @ channel.T).view(float) + normals.T
        rows = max(1, _ELEMENTS_AT_ONCE // len(outputs))
        for at in range(0, len(y), rows):
            logits = 2 * y[at : at + rows] @ outputs.T + offsets
            logits -= logits.max(axis=1, keepdims=True)
            logits = np.maximum(logits, -60).astype(np.float32)
            likelihoods = np.exp(logits)
            evidence = likelihoods.sum(axis=1)
            entropies = np.log(evidence) - np.vecdot(likelihoods, logits) / evidence
            nats[design] += weights[at : at + rows] @ entropies
    return nats / np.log(2)


def _all_outputs(
    channel: np.ndarray, constellation: Constellation
) -> tuple[np.ndarray, np.ndarray]:
    """The noiseless outputs (inputs, 2·rx), as real numbers, and their log priors (inputs,)."""
    outputs, log_priors = np.zeros((1, len(channel)), complex), np.zeros(1)
    streams = zip(channel.T, constellation.points, constellation.probs, strict=True)
    for column, points, probs in streams:
        outputs = (outputs[:, None] + np.outer(points[probs > 0], column)).reshape(-1, len(column))
        log_priors = np.add.outer(log_priors, np.log(probs[probs > 0])).ravel()
    return outputs.view(float), log_priors
