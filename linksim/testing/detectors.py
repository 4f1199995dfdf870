"""The contract of detectors."""

from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from linksim.channels.noise import gaussian_matrices
from linksim.modulation import Constellation
from linksim.shaping import maxwell_boltzmann
from linksim.testing.contract import checking, require

# The factor that would best correct the LLRs. Max-log needs a little; a noise variance that is
# off by two needs more than this.
_CALIBRATED = (0.75, 1.33)


def check_detector(
    detector: Any, modulation: str = "16qam", tx: int = 2, rx: int = 2, calibrated: bool = True
) -> None:
    """Shapes, finite values, the LLR's sign, the use of priors, and calibration.

    `calibrated=False` leaves out the last two, for a detector whose LLRs are only scores.
    """
    rng, uniform = np.random.default_rng(0), Constellation(modulation, tx)
    amplitudes = uniform.amplitude_pmf.shape[1]
    entropies = np.log2(amplitudes) * np.linspace(0.6, 0.85, tx)
    shaped = Constellation(modulation, tx, [maxwell_boltzmann(amplitudes, e) for e in entropies])
    left, _, right = np.linalg.svd(gaussian_matrices(rng, (3, rx, tx)), full_matrices=False)
    h = left * np.linspace(1.2, 0.8, min(rx, tx)) @ right

    with checking("detector", detector) as block:

        def detect(
            h: np.ndarray, noise_var: float, constellation: Constellation, uses: int
        ) -> tuple[np.ndarray, np.ndarray]:
            """The LLRs of random symbols, and +1 or −1 for each bit 0 or 1 that was sent."""
            labels = [rng.choice(p.size, (len(h), uses), p=p) for p in constellation.probs]
            x = constellation.points[np.arange(tx), np.stack(labels, axis=-1)]
            noise = np.sqrt(noise_var) * gaussian_matrices(rng, (len(h), uses, rx))
            y = (x @ h.swapaxes(1, 2) + noise).astype(np.complex64)
            signs = 1 - 2.0 * constellation.labels[np.stack(labels, axis=-1)]
            return block.detect(y, h.copy(), noise_var, constellation), signs

        llr, signs = detect(h, 0.02 / 2**uniform.bits, uniform, 100)
        agreement = np.mean(llr * signs > 0)
        require(
            agreement > (0.99 if rx >= tx else 0.5),
            f"with little noise, only {agreement:.0%} of the LLRs of {block} have the sign of "
            "log P(0)/P(1); the bits of a symbol are in the order of constellation.labels",
        )
        for matrices, noise_var in ((h, 1e-30), (h, 1e5), (np.ones_like(h), 1e-3)):
            detect(matrices, noise_var, shaped, 1)
        if not calibrated:
            return

        llr, _ = detect(h, 1e4, shaped, 100)
        exact, max_log = (_prior_llrs(shaped, reduce) for reduce in (logsumexp, np.max))
        seen = llr.mean(axis=(0, 1))
        require(
            (np.minimum(abs(seen - exact), abs(seen - max_log)) < 0.1 + 0.1 * abs(exact)).all(),
            f"{block} ignores the priors: in pure noise its LLRs are {seen.round(2).tolist()}, "
            f"and constellation.probs give {exact.round(2).tolist()}",
        )
        llr, signs = detect(h, 2 / 2**uniform.bits, shaped, 3000 // uniform.bits)
        factor = minimize_scalar(
            lambda scale: np.logaddexp(0, -scale * llr * signs).mean(), bounds=(0.01, 100)
        ).x
        require(
            _CALIBRATED[0] < factor < _CALIBRATED[1],
            f"the LLRs of {block} are not calibrated: they fit best when multiplied by "
            f"{factor:.2f}; noise_var is the variance of the complex noise",
        )


def _prior_llrs(constellation: Constellation, reduce: Any) -> np.ndarray:
    log_probs, columns = np.log(constellation.probs), constellation.labels.T
    llrs = [
        reduce(log_probs[:, bit == 0], axis=1) - reduce(log_probs[:, bit == 1], axis=1)
        for bit in columns
    ]
    return np.stack(llrs, axis=1)
