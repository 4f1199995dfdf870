"""The detectors as a textbook writes them, in plain NumPy: the twins of the kernels."""

import itertools

import numpy as np
from scipy.special import logsumexp, softmax


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def transmission(rng, constellation, h, noise_var, uses):
    """Received samples (blocks, uses, rx), and the bits that were sent."""
    size = (len(h), uses)
    labels = np.stack([rng.choice(p.size, size, p=p) for p in constellation.probs], axis=-1)
    x = constellation.points[np.arange(constellation.streams), labels] * constellation.active
    y = x @ h.swapaxes(1, 2) + np.sqrt(noise_var) * gaussian(rng, *size, h.shape[1])
    return y.astype(np.complex64), constellation.labels[labels]


def symbol_log_priors(y, constellation, priors):
    """(blocks, uses, streams, points)."""
    with np.errstate(divide="ignore"):
        own = np.log(constellation.probs) + np.zeros((*y.shape[:2], 1, 1))
    return own if priors is None else own - priors @ constellation.labels.T


def bit_llrs(metrics, labels, reduce=logsumexp):
    llr = [
        reduce(metrics[..., bit == 0], axis=-1) - reduce(metrics[..., bit == 1], axis=-1)
        for bit in labels.T
    ]
    return np.clip(np.stack(llr, axis=-1), -60, 60)


def brute_force(y, h, noise_var, constellation, priors=None, reduce=logsumexp):
    streams = np.arange(constellation.streams)
    labels = np.array(list(itertools.product(*map(np.flatnonzero, constellation.probs))))
    images = constellation.points[streams, labels] @ h.swapaxes(1, 2)
    metric = symbol_log_priors(y, constellation, priors)[..., streams, labels].sum(axis=-1)
    metric -= (np.abs(y[:, :, None] - images[:, None]) ** 2).sum(axis=-1) / noise_var
    # A vector of ones with no weight gives the bits that are always 0 something to be compared to.
    bits = constellation.labels[labels].reshape(len(labels), -1)
    bits = np.vstack([bits, np.ones_like(bits[0])])
    metric = np.concatenate([metric, np.full((*y.shape[:2], 1), -1e300)], axis=-1)
    return bit_llrs(metric, bits, reduce).reshape(*y.shape[:2], len(streams), -1)


def linear(y, h, noise_var, constellation, zero_forcing):
    adjoint = h.conj().swapaxes(1, 2)
    rows = np.linalg.solve(adjoint @ h + noise_var * np.eye(h.shape[2]), adjoint)
    rows = np.linalg.pinv(h) if zero_forcing else rows
    rows = rows / np.einsum("bsr,brs->bs", rows, h)[..., None]
    variance = (abs(rows @ h) ** 2).sum(axis=2) - 1 + noise_var * (abs(rows) ** 2).sum(axis=2)
    distance = abs((y @ rows.swapaxes(1, 2))[..., None] - constellation.points) ** 2
    metrics = symbol_log_priors(y, constellation, None) - distance / variance[:, None, :, None]
    return bit_llrs(metrics, constellation.labels)


def mmse_pic(y, h, noise_var, constellation, priors=None, iterations=1):
    """One filter for each stream, which sees only the other streams' soft symbols."""
    points, log_priors = constellation.points, symbol_log_priors(y, constellation, priors)
    metrics = log_priors
    for _ in range(iterations):
        mean, variance = _moments(softmax(metrics, axis=-1), points)
        metrics = log_priors.copy()
        for stream in range(constellation.streams):
            others = np.arange(constellation.streams) != stream
            column, rest = h[:, None, :, stream], h[:, None][..., others]
            cleaned = y - (rest @ mean[..., others, None])[..., 0]
            covariance = rest * variance[..., None, others] @ rest.conj().swapaxes(2, 3)
            covariance += noise_var * np.eye(h.shape[1])
            row = np.linalg.solve(covariance, column[..., None])[..., 0].conj()
            sinr = (row * column).sum(axis=-1, keepdims=True).real
            z = (row * cleaned).sum(axis=-1, keepdims=True) / sinr
            metrics[:, :, stream] -= sinr * abs(z - points[stream]) ** 2
    return bit_llrs(metrics, constellation.labels)


def _moments(probs, values):
    mean = (probs * values).sum(axis=-1)
    variance = (probs * abs(values - mean[..., None]) ** 2).sum(axis=-1)
    return mean, np.maximum(variance, 1e-6)
