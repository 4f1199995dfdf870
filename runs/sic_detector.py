"""A detector of your own: MMSE with soft interference cancellation. See sic_detector.toml."""

import numpy as np

from linksim.modulation import Constellation


class SoftCancellation:
    """Subtract the expected interference, filter what is left of it, demap, and repeat."""

    def __init__(self, rounds: int = 3) -> None:
        self.rounds = rounds

    def detect(
        self, y: np.ndarray, h: np.ndarray, noise_var: float, constellation: Constellation
    ) -> np.ndarray:
        blocks, uses, _ = y.shape
        streams = constellation.streams
        # Whitening leaves one number a stream: matched = gram·x + noise of covariance gram.
        noise_var = max(noise_var, 1e-10 * np.abs(h).max() ** 2)
        gram = (h.conj().swapaxes(1, 2) @ h / noise_var)[:, None]
        matched = y @ h.conj() / noise_var
        mean = np.zeros((blocks, uses, streams), complex)
        variance = np.ones((blocks, 1, streams))
        for _ in range(self.rounds):
            filters = np.linalg.inv(np.eye(streams) + gram * variance[..., None, :])
            gain = np.maximum(np.einsum("buij,buji->bui", filters, gram).real, 1e-30)
            residual = matched - (gram @ mean[..., None])[..., 0]
            z = mean + (filters @ residual[..., None])[..., 0] / gain
            disturbance = np.maximum(1 / gain - variance, 1e-12)
            mean, variance = _soft_symbols(z, disturbance, constellation)
        return constellation.demap(z, disturbance)


def _soft_symbols(
    z: np.ndarray, disturbance: np.ndarray, constellation: Constellation
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of each symbol, given z = x + noise."""
    points = constellation.points
    metric = -(np.abs(z[..., None] - points) ** 2) / disturbance[..., None]
    metric = np.where(constellation.probs > 0, metric, -np.inf)
    weights = np.exp(metric - metric.max(axis=-1, keepdims=True)) * constellation.probs
    weights /= weights.sum(axis=-1, keepdims=True)
    mean = (weights * points).sum(axis=-1)
    return mean, (weights * np.abs(points - mean[..., None]) ** 2).sum(axis=-1)
