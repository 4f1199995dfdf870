"""The transmissions that a detector is tried on, and what it should say of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linksim.channels.noise import gaussian_matrices
from linksim.modulation import Constellation
from linksim.plugins.guard import Guarded
from linksim.shaping import maxwell_boltzmann

# The factor that would best correct the LLRs. Max-log needs a little; a noise variance that is
# off by two needs more than this.
CALIBRATED = (0.75, 1.33)


class Sent(NamedTuple):
    """The arguments of `detect`, and +1 or −1 for each bit 0 or 1 that was sent."""

    y: np.ndarray
    h: np.ndarray
    noise_var: float
    constellation: Constellation
    signs: np.ndarray


class Trials:
    """A detector, three well-conditioned channels, and a constellation, shaped if it is QAM."""

    def __init__(self, block: Guarded, uniform: Constellation, rx: int) -> None:
        self.block, self.uniform, self.rx = block, uniform, rx
        self.shaped, self.rng, tx = _shaped(uniform), np.random.default_rng(0), uniform.streams
        left, _, right = np.linalg.svd(gaussian_matrices(self.rng, (3, rx, tx)), False)
        self.h = left * np.linspace(1.2, 0.8, min(rx, tx)) @ right
        self.extremes = (self.h, 1e-30), (self.h, 1e5), (np.ones_like(self.h), 1e-3)

    def send(
        self,
        noise_var: float,
        uses: int,
        h: np.ndarray | None = None,
        constellation: Constellation | None = None,
    ) -> Sent:
        """Random symbols; by default the shaped ones, over the well-conditioned channels."""
        constellation, rng = constellation or self.shaped, self.rng
        h = (self.h if h is None else h) * constellation.active
        labels = np.stack(
            [rng.choice(p.size, (len(h), uses), p=p) for p in constellation.probs], axis=-1
        )
        x = constellation.points[np.arange(constellation.streams), labels]
        noise = np.sqrt(noise_var) * gaussian_matrices(rng, (len(h), uses, self.rx))
        y = (x @ h.swapaxes(1, 2) + noise).astype(np.complex64)
        return Sent(y, h, noise_var, constellation, 1 - 2.0 * constellation.labels[labels])

    def detect(self, sent: Sent, priors: np.ndarray | None = None) -> np.ndarray:
        """The detector's LLRs. It gets copies, as in a link."""
        seen = sent.y.copy(), sent.h.copy(), sent.noise_var, sent.constellation
        if priors is None:
            return self.block.detect(*seen)
        return self.block.detect_with_priors(*seen, priors.astype(np.float32))

    def honest_priors(self, sent: Sent) -> np.ndarray:
        """LLRs from a second look at each bit through noise, which tells half a bit."""
        llr = 2 * sent.signs + 2 * self.rng.standard_normal(sent.signs.shape)
        return llr * sent.constellation.carries


def prior_llrs(
    constellation: Constellation,
    reduce: Callable[..., Any],
    priors: np.ndarray | None = None,
    power: int = 1,
) -> np.ndarray:
    """The LLRs (streams, bits) in pure noise, from `probs` to a `power` and the bit `priors`."""
    probs, labels = constellation.probs, constellation.labels
    metrics = np.where(probs > 0, power * np.log(np.maximum(probs, 1e-300)), -1e3)
    metrics = metrics if priors is None else metrics - priors @ labels.T
    llrs = [
        reduce(metrics[:, bit == 0], axis=1) - reduce(metrics[:, bit == 1], axis=1)
        for bit in labels.T
    ]
    return np.stack(llrs, axis=1)


def resembles(seen: np.ndarray, exact: np.ndarray, *approximations: np.ndarray) -> bool:
    """Whether each LLR is near its exact value, or near that of a fair approximation."""
    distance = np.min([abs(seen - each) for each in (exact, *approximations)], axis=0)
    return bool((distance < 0.1 + 0.1 * abs(exact)).all())


def _shaped(uniform: Constellation) -> Constellation:
    pmf = np.zeros_like(uniform.amplitude_pmf)
    for row, own, share in zip(
        pmf, uniform.amplitude_pmf > 0, np.linspace(0.6, 0.85, uniform.streams), strict=True
    ):
        row[own] = maxwell_boltzmann(int(own.sum()), share * np.log2(own.sum()))
    return uniform.with_pmf(pmf)
