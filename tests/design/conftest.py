import numpy as np
import pytest
from scipy.special import logsumexp

from linksim.modulation import Constellation


def _rayleigh(seed, rx, tx):
    return np.random.default_rng(seed).standard_normal((rx, tx, 2)) @ [1, 1j] / np.sqrt(2)


def _all_inputs(constellation):
    """Every transmit vector, its log prior and its bits."""
    streams = constellation.streams
    labels = np.indices((2**constellation.bits,) * streams).reshape(streams, -1)
    inputs = np.take_along_axis(constellation.points, labels, axis=1).T
    priors = np.take_along_axis(constellation.probs, labels, axis=1).prod(axis=0)
    bits = constellation.labels[labels.T].reshape(len(inputs), -1)
    return inputs, np.log(np.maximum(priors, 1e-300)), bits


def _monte_carlo(channel, modulation, pmf=None, detector=None, count=20_000):
    """Eq. (5) as printed, or the BMD rate of a detector's LLRs, and four standard errors."""
    rng = np.random.default_rng(5)
    constellation = Constellation(modulation, channel.shape[1], pmf)
    inputs, log_priors, bits = _all_inputs(constellation)
    sent = rng.choice(len(inputs), count, p=np.exp(log_priors))
    noise = rng.standard_normal((count, len(channel), 2)) @ [1, 1j] / np.sqrt(2)
    outputs = inputs @ channel.T
    y = outputs[sent] + noise
    if detector is None:
        metrics = 2 * (y @ outputs.conj().T).real - (np.abs(outputs) ** 2).sum(axis=1) + log_priors
        nats = logsumexp(metrics, axis=1) - metrics[np.arange(count), sent]
    else:
        llr = detector.detect(y[None], channel[None], 1.0, constellation).reshape(count, -1)
        nats = np.logaddexp(0, (2.0 * bits[sent] - 1) * llr).sum(axis=1)
    losses = nats / np.log(2)
    return constellation.entropy - losses.mean(), 4 * losses.std() / np.sqrt(count)


class _PlainMAP:
    """The exact detector, as a user would write it."""

    def detect(self, y, h, noise_var, constellation):
        inputs, log_priors, bits = _all_inputs(constellation)
        outputs = h @ inputs.T
        energies = (np.abs(outputs) ** 2).sum(axis=1, keepdims=True)
        metrics = (2 * (y.conj() @ outputs).real - energies) / noise_var + log_priors
        weights = np.exp(np.maximum(metrics - metrics.max(axis=2, keepdims=True), -60))
        llr = np.log(weights @ (1.0 - bits)) - np.log(weights @ (1.0 * bits))
        return llr.reshape(*y.shape[:2], constellation.streams, constellation.bits)


@pytest.fixture(scope="session")
def rayleigh():
    """rayleigh(seed, rx, tx) is a matrix of CN(0, 1) entries."""
    return _rayleigh


@pytest.fixture(scope="session")
def monte_carlo():
    return _monte_carlo


@pytest.fixture(scope="session")
def plain_map():
    return _PlainMAP()
