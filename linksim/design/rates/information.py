"""Information rates of y = H G Δ x + v, in bits per channel use.

`matrix` is H (rx, tx): an array, nested lists, or text such as "2,1;1,2". `snr_db` is
P/(N_r σ²) with P = 1, and `normalize` first scales H to ‖H‖² = N_r.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linksim.design.arguments import checked_streams, objective_of, whitened_channel
from linksim.design.modes import eigenmodes
from linksim.design.rates.estimate import Estimate, estimate_rate
from linksim.design.waterfilling import waterfilling_rate
from linksim.files.matrices import as_matrix
from linksim.modulation import Constellation
from linksim.protocols import Detector
from linksim.support.errors import InputError

# Leaves room for a precoder that was copied from a table.
_ROUNDED_POWER = 0.01


def capacity(
    matrix: Any, snr_db: float, *, normalize: bool = False, streams: int | None = None
) -> Estimate[float]:
    """The rate of Gaussian inputs under waterfilling, at an SNR of P/(N_r σ²) in dB.

    With `streams`, only so many of the strongest modes are used.

    >>> round(capacity([[1, 1, 1]], snr_db=0).value, 6)
    2.0
    """
    gains, _ = eigenmodes(whitened_channel(matrix, snr_db, normalize)[None], 1.0)
    rate = float(waterfilling_rate(gains[0, : checked_streams(streams, gains.size)]))
    return Estimate(rate, 1e-12 * rate)


def mutual_information(
    matrix: Any,
    snr_db: float,
    modulation: Any = "16qam",
    *,
    precoder: Any = None,
    amplitude_pmf: ArrayLike | None = None,
    normalize: bool = False,
) -> Estimate[float]:
    """I(x; y) of eq. (5), in bits per channel use.

    Args:
        matrix: H (rx, tx).
        snr_db: P/(N_r σ²) in dB, with P = 1.
        modulation: A name such as "16qam" or "8psk", a table, an object with `points`, or a list
            with one of these for each stream.
        precoder: G (tx, streams), with trace(G Gʰ) at most P = 1. The default is I/√tx. Streams
            that it couples may have 2^16 joint inputs at most.
        amplitude_pmf: For QAM, (amplitudes,) or (streams, amplitudes); uniform by default.
        normalize: Scale H to ‖H‖² = N_r first.

    >>> round(mutual_information([[1]], snr_db=5, modulation="8psk").value, 3)
    1.862
    """
    channel = whitened_channel(matrix, snr_db, normalize)
    return _rate("mi", None, channel, modulation, precoder, amplitude_pmf)


def bmd_rate(
    matrix: Any,
    snr_db: float,
    modulation: Any = "16qam",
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

    >>> round(bmd_rate([[1]], snr_db=10, modulation="16qam").value, 3)
    3.164
    """
    channel = whitened_channel(matrix, snr_db, normalize)
    return _rate("bmd", detector, channel, modulation, precoder, amplitude_pmf)


def _rate(
    kind: str,
    detector: Detector | str | None,
    channel: np.ndarray,
    modulation: Any,
    precoder: Any,
    amplitude_pmf: ArrayLike | None,
) -> Estimate[float]:
    tx = channel.shape[1]
    g = np.eye(tx) if precoder is None else as_matrix(precoder, "precoder")
    constellation = Constellation(modulation, g.shape[1], amplitude_pmf)
    on = constellation.active
    if precoder is None:
        g = g * on / np.sqrt(on.sum())
    if len(g) != tx:
        raise InputError(f"precoder must have a row for each of {tx} antennas, not {len(g)}")
    if (power := np.linalg.norm(g) ** 2) > 1 + _ROUNDED_POWER:
        raise InputError(
            f"the precoder spends trace(G Gʰ) = {power:.4g}, but the SNR is for P = 1; "
            f"divide it by {power**0.5:.6g}"
        )
    effective = channel @ g
    # What is left of a stream sent into H's null space is rounding, however high the SNR.
    rounding = 1e-14 * np.linalg.norm(channel) * np.linalg.norm(g, axis=0)
    effective[:, np.linalg.norm(effective, axis=0) < rounding] = 0
    objective = objective_of(kind, constellation, detector)
    return estimate_rate(objective, effective[:, on], constellation.amplitude_pmf[on])
