"""`optimize`: one channel's design, with its rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from linksim.design.arguments import objective_of, whitened_channel
from linksim.design.kinds import DESIGNS
from linksim.design.modes import eigenmodes
from linksim.design.rates.estimate import estimate_rate
from linksim.design.rates.objective import Objective
from linksim.design.solvers.blockwise import (
    ModeDesign,
    joint_design,
    mercury_design,
    precoder_design,
)
from linksim.design.waterfilling import waterfilling, waterfilling_rate
from linksim.modulation import Constellation
from linksim.protocols import Detector
from linksim.shaping import maxwell_boltzmann
from linksim.support.errors import flag, one_of, real_number


@dataclass(frozen=True, eq=False)
class DesignResult:
    """A design and its rates, which are in bits per channel use.

    Attributes:
        mi: The mutual information, within ± `mi_accuracy` at 99% confidence.
        bmd: The bit-metric decoding rate behind the detector, within ± `bmd_accuracy`.
        capacity: That of Gaussian inputs under waterfilling; it is exact.
        precoder: G = V_H·diag(√powers)·phi (tx, tx), with trace(G Gʰ) = 1.
        powers: (tx,), each eigenmode's share of the power, strongest mode first. For the design
            "none" they are the antennas' shares, and I takes the place of V_H.
        phi: The unitary Φ (tx, tx).
        amplitude_pmf: (tx, amplitudes), the probabilities of the amplitudes 1, 3, ….
    """

    mi: float
    mi_accuracy: float
    bmd: float
    bmd_accuracy: float
    capacity: float
    precoder: np.ndarray
    powers: np.ndarray
    phi: np.ndarray
    amplitude_pmf: np.ndarray

    def to_dict(self) -> dict[str, Any]:
        """All attributes as JSON types; a complex matrix becomes its "real" and "imag" parts."""
        return {name: _plain(np.asarray(value)) for name, value in vars(self).items()}


def optimize(
    matrix: Any,
    snr_db: float,
    modulation: str = "16qam",
    design: str = "joint",
    *,
    objective: str = "mi",
    rotation: bool = True,
    detector: Detector | str | None = None,
    normalize: bool = False,
    entropy: float | None = None,
) -> DesignResult:
    """Design the precoder, and for "joint" the input distribution, of one channel.

    With more than two transmit antennas, strong and weak eigenmodes are designed in pairs.

    Args:
        matrix: H (rx, tx): an array, nested lists, or text such as "2,1;1,2".
        snr_db: P/(N_r σ²) in dB, with P = 1.
        modulation: "bpsk", "qpsk", "16qam", … "4096qam".
        design: "none", "equal", "waterfilling", "mercury", "precoder" or "joint".
        objective: What "precoder" and "joint" maximise: "mi" or "bmd".
        rotation: False holds their Φ at I.
        detector: The receiver of the BMD rate: a built-in's name or any `Detector`; MMSE if None.
        normalize: Scale H to ‖H‖² = N_r first.
        entropy: The sum over the streams of the amplitude entropies H(A), in bits per real
            dimension, as a coded link fixes it. "joint" chooses how to split it, and the other
            designs split it evenly. If None, it is free for "joint" and the others are uniform.
    """
    channel = whitened_channel(matrix, snr_db, normalize)
    kind, rotation = one_of("design", design, DESIGNS), flag("rotation", rotation)
    target = objective_of(objective, modulation, detector)
    mi, bmd = Objective(target.modulation), objective_of("bmd", modulation, detector)
    rx, tx = channel.shape
    pmf = _even_pmf(mi, tx, entropy)
    if kind in ("precoder", "joint") and rotation and tx > 1:
        mi.check_size(2, "use rotation=False")
    if not bmd.separable and hasattr(bmd.detector, "check"):
        bmd.detector.check(rx, Constellation(modulation, tx, pmf))  # type: ignore[union-attr]

    (gains,), (directions,) = eigenmodes(channel[None], 1.0)
    if kind == "joint":
        found = joint_design(target, rotation, gains, pmf, constrained=entropy is not None)
    elif kind == "precoder":
        found = precoder_design(target, rotation, gains, pmf)
    elif kind == "mercury":
        found = mercury_design(mi, gains, pmf)
    else:
        powers = waterfilling(gains) if kind == "waterfilling" else np.full(tx, 1 / tx)
        found = ModeDesign(powers, np.eye(tx, dtype=complex), pmf)

    inner = np.sqrt(found.powers)[:, None] * found.rotation
    precoder = inner if kind == "none" else directions @ inner
    # In the modes' own coordinates, streams that do not interfere have exact zeros between them.
    on_modes = np.eye(rx, tx) * np.sqrt(gains) @ inner
    effective = channel @ precoder if kind == "none" else on_modes
    information, decodable = (estimate_rate(rate, effective, found.pmf) for rate in (mi, bmd))
    return DesignResult(
        mi=information.value,
        mi_accuracy=information.accuracy,
        bmd=decodable.value,
        bmd_accuracy=decodable.accuracy,
        capacity=float(waterfilling_rate(gains)),
        precoder=precoder,
        powers=found.powers,
        phi=found.rotation,
        amplitude_pmf=found.pmf,
    )


def _even_pmf(objective: Objective, streams: int, entropy: float | None) -> np.ndarray:
    pmf, most = objective.alphabet.uniform, objective.alphabet.most_entropy
    if entropy is not None:
        pmf = maxwell_boltzmann(
            pmf.size, real_number("entropy", entropy, 0, streams * most) / streams
        )
    return np.tile(pmf, (streams, 1))


def _plain(value: np.ndarray) -> Any:
    if np.iscomplexobj(value):
        return {"real": value.real.tolist(), "imag": value.imag.tolist()}
    return value.tolist()
