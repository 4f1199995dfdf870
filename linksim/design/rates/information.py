"""Information rates of y = H G Δ x + v, in bits per channel use.

`matrix` is H (rx, tx): an array, nested lists, or text such as "2,1;1,2". `snr_db` is
P/(N_r σ²) with P = 1, and `normalize` first scales H to ‖H‖² = N_r.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linksim.design.arguments import objective_of, whitened_channel
from linksim.design.modes import eigenmodes
from linksim.design.rates.estimate import Estimate, estimate_rate
from linksim.design.rates.objective import Objective
from linksim.design.waterfilling import waterfilling_rate
from linksim.files.matrices import as_matrix
from linksim.modulation import Constellation
from linksim.protocols import Detector
from linksim.support.errors import InputError

# Leaves room for a precoder that was copied from a table.
_ROUNDED_POWER = 0.01


def capacity(matrix: Any, snr_db: float, *, normalize: bool = False) -> Estimate[float]:
    """The rate of Gaussian inputs under waterfilling, at an SNR of P/(N_r σ²) in dB."""
    gains, _ = eigenmodes(whitened_channel(matrix, snr_db, normalize)[None], 1.0)
    rate = float(waterfilling_rate(gains[0]))
    return Estimate(rate, 1e-12 * rate)


def mutual_information(
    matrix: Any,
    snr_db: float,
    modulation: str = "16qam",
    *,
    precoder: Any = None,
    amplitude_pmf: ArrayLike | None = None,
    normalize: bool = False,
) -> Estimate[float]:
    """I(x; y) of eq. (5), in bits per channel use.

    Args:
        matrix: H (rx, tx).
        snr_db: P/(N_r σ²) in dB, with P = 1.
        modulation: "bpsk", "qpsk", "16qam", … "4096qam".
        precoder: G (tx, streams), with trace(G Gʰ) at most P = 1. The default is I/√tx. Streams
            that it couples may have 2^16 joint inputs at most.
        amplitude_pmf: (amplitudes,) or (streams, amplitudes); uniform by default.
        normalize: Scale H to ‖H‖² = N_r first.
    """
    channel = whitened_channel(matrix, snr_db, normalize)
    return _rate(objective_of("mi", modulation, None), channel, precoder, amplitude_pmf)


def bmd_rate(
    matrix: Any,
    snr_db: float,
    modulation: str = "16qam",
    *,
    precoder: Any = None,
    amplitude_pmf: ArrayLike | None = None,
    detector: Detector | str | None = None,
    normalize: bool = False,
) -> Estimate[float]:
    """The bit-metric decoding rate max(0, H(X) − Σᵢ H(Bᵢ | LLRᵢ)), in bits per channel use.

    `detector` is a built-in's name or any `Detector`, MMSE by default. LLRs that are not exact
    are taken at face value, up to the best common factor. The other arguments are those of
    `mutual_information`.
    """
    channel = whitened_channel(matrix, snr_db, normalize)
    return _rate(objective_of("bmd", modulation, detector), channel, precoder, amplitude_pmf)


def _rate(
    objective: Objective, channel: np.ndarray, precoder: Any, amplitude_pmf: ArrayLike | None
) -> Estimate[float]:
    tx = channel.shape[1]
    g = np.eye(tx) / np.sqrt(tx) if precoder is None else as_matrix(precoder, "precoder")
    if len(g) != tx:
        raise InputError(f"precoder must have a row for each of {tx} antennas, not {len(g)}")
    if (power := np.linalg.norm(g) ** 2) > 1 + _ROUNDED_POWER:
        raise InputError(
            f"the precoder spends trace(G Gʰ) = {power:.4g}, but the SNR is for P = 1; "
            f"divide it by {power**0.5:.6g}"
        )
    pmf = Constellation(objective.modulation, g.shape[1], amplitude_pmf).amplitude_pmf
    effective = channel @ g
    # What is left of a stream sent into H's null space is rounding, however high the SNR.
    rounding = 1e-14 * np.linalg.norm(channel) * np.linalg.norm(g, axis=0)
    effective[:, np.linalg.norm(effective, axis=0) < rounding] = 0
    return estimate_rate(objective, effective, pmf)
