"""`optimize`: one channel's design, with its rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from linksim.design.arguments import checked_streams, objective_of, whitened_channel
from linksim.design.kinds import DESIGNS
from linksim.design.loading.one_channel import best_loading
from linksim.design.margins.losses import stream_modulations
from linksim.design.modes import eigenmodes, mode_blocks, spread_over
from linksim.design.rates.estimate import estimate_rate
from linksim.design.rates.inputs import Inputs, even_entropies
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
from linksim.support.errors import InputError, flag, one_of, real_number


@dataclass(frozen=True, eq=False)
class DesignResult:
    """A design and its rates, which are in bits per channel use.

    Attributes:
        mi: The mutual information, within ± `mi_accuracy` at 99% confidence.
        bmd: The bit-metric decoding rate behind the detector, within ± `bmd_accuracy`.
        capacity: That of Gaussian inputs under waterfilling; it is exact.
        precoder: G = V_H·diag(√powers)·phi (tx, streams), with trace(G Gʰ) = 1.
        powers: (streams,), each eigenmode's share of the power, strongest mode first. For the
            design "none" they are the antennas' shares, and I takes the place of V_H.
        phi: The unitary Φ (streams, streams).
        amplitude_pmf: (streams, amplitudes), the probabilities of the amplitudes 1, 3, …. It is a
            column of ones unless all streams are square QAM.
        modulation: The modulation of each stream, or None for a stream that is off. Only the
            design "adaptive" changes it.

    >>> result = optimize([[2, 0], [0, 1]], snr_db=0, modulation="qpsk", design="waterfilling")
    >>> result.powers.round(4).tolist(), result.bmd <= result.mi + 1e-6 < result.capacity
    ([0.6875, 0.3125], True)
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
    modulation: tuple[Any, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """All attributes as JSON types; a complex matrix becomes its "real" and "imag" parts."""
        plain = {name: _plain(value) for name, value in vars(self).items() if name != "modulation"}
        return plain | {"modulation": [getattr(item, "name", item) for item in self.modulation]}


def optimize(
    matrix: Any,
    snr_db: float,
    modulation: Any = "16qam",
    design: str = "joint",
    *,
    objective: str = "mi",
    rotation: bool = True,
    detector: Detector | str | None = None,
    normalize: bool = False,
    entropy: float | None = None,
    streams: int | None = None,
) -> DesignResult:
    """Design the precoder, and for "joint" the input distribution, of one channel.

    With more than two streams, strong and weak eigenmodes are designed in pairs.

    Args:
        matrix: H (rx, tx): an array, nested lists, or text such as "2,1;1,2".
        snr_db: P/(N_r σ²) in dB, with P = 1.
        modulation: A name such as "16qam" or "8psk", a table, an object with `points`, or a list
            with one of these for each stream. "joint" and "adaptive" need square QAM.
        design: "none", "equal", "waterfilling", "mercury", "precoder", "joint" or "adaptive". The
            last shares the label bits of `modulation` between the modes, and has Φ = I.
        objective: What "precoder", "joint" and "adaptive" maximise: "mi" or "bmd".
        rotation: False holds their Φ at I.
        detector: The receiver of the BMD rate: a built-in's name or any `Detector`; MMSE if None.
        normalize: Scale H to ‖H‖² = N_r first.
        entropy: The sum over the streams of the amplitude entropies H(A), in bits per real
            dimension, as a coded link fixes it. "joint" chooses how to split it, and the other
            designs split it evenly. If None, it is free for "joint" and the others are uniform.
            "adaptive" keeps the H(X) that this gives with `modulation`.
        streams: From 1 to tx, which is the default. They take the strongest modes.

    >>> found = optimize([[1, 0], [0, 0.1]], snr_db=18, design="adaptive")
    >>> found.modulation, round(found.mi, 1), round(found.capacity, 1)
    (('256qam', None), 6.8, 7.0)
    """
    channel = whitened_channel(matrix, snr_db, normalize)
    if design == "feedback":
        raise InputError("the design 'feedback' works only in a link, which has a channel's law")
    kind = one_of("design", design, (name for name in DESIGNS if name != "feedback"))
    rotation = flag("rotation", rotation)
    constellation = Constellation(modulation, checked_streams(streams, channel.shape[1]))
    if kind in ("joint", "adaptive"):
        constellation.require_qam(f"the design {kind!r}, which shapes the amplitudes,")
    if entropy is not None:
        constellation = _evenly_shaped(constellation, entropy)
    (gains,), (directions,) = eigenmodes(channel[None], 1.0)

    target, shaped_freely = objective_of(objective, constellation, detector), entropy is None
    if kind == "adaptive":
        strongest = gains[: constellation.streams]
        powers, constellation = best_loading(
            constellation, strongest, target.bitwise, shaped_freely
        )
    on = constellation.active
    pmf, used = constellation.amplitude_pmf[on], gains[: on.sum()]
    mi, bmd = (objective_of(rate, constellation, detector) for rate in ("mi", "bmd"))
    if not bmd.separable and hasattr(bmd.detector, "check"):
        bmd.detector.check(len(channel), constellation)  # type: ignore[union-attr]
    if kind == "adaptive":
        found = ModeDesign(powers[on], np.eye(len(pmf), dtype=complex), pmf)
    else:
        found = _design_of_modes(kind, target, rotation, used, pmf, shaped_freely)

    inner = np.sqrt(found.powers)[:, None] * found.rotation
    if kind == "none":
        columns = np.eye(channel.shape[1], on.size)[:, on] @ inner
        effective = channel @ columns
        powers, phi = spread_over(on, found.powers), np.eye(on.size, dtype=complex)
    else:
        columns = directions[:, : len(pmf)] @ inner
        # In the modes' coordinates, streams that do not interfere have exact zeros between them.
        effective = np.eye(len(channel), len(pmf)) * np.sqrt(used) @ inner
        powers = np.pad(found.powers, (0, on.size - len(pmf)))
        phi = _with_unused_modes(found.rotation, on)
    information, decodable = (estimate_rate(rate, effective, found.pmf) for rate in (mi, bmd))
    all_pmfs = constellation.amplitude_pmf.copy()
    all_pmfs[on] = found.pmf
    return DesignResult(
        mi=information.value,
        mi_accuracy=information.accuracy,
        bmd=decodable.value,
        bmd_accuracy=decodable.accuracy,
        capacity=float(waterfilling_rate(gains)),
        precoder=spread_over(on, columns),
        powers=powers,
        phi=phi,
        amplitude_pmf=all_pmfs,
        modulation=stream_modulations(constellation),
    )


def _design_of_modes(
    kind: str,
    target: Objective,
    rotation: bool,
    gains: np.ndarray,
    pmf: np.ndarray,
    shaped_freely: bool,
) -> ModeDesign:
    """The design for a fixed modulation, with one stream on each of the modes."""
    mi = Objective(target.inputs)
    if kind in ("precoder", "joint") and rotation:
        for modes in mode_blocks(gains.size):
            mi.select(modes).check_size(len(modes), "use rotation=False")
    if kind == "joint":
        return joint_design(target, rotation, gains, pmf, constrained=not shaped_freely)
    if kind == "precoder":
        return precoder_design(target, rotation, gains, pmf)
    if kind == "mercury":
        return mercury_design(mi, gains, pmf)
    powers = waterfilling(gains) if kind == "waterfilling" else np.full(gains.size, 1 / gains.size)
    return ModeDesign(powers, np.eye(gains.size, dtype=complex), pmf)


def _evenly_shaped(uniform: Constellation, entropy: float) -> Constellation:
    uniform.require_qam("'entropy'")
    inputs, pmf = Inputs.of(uniform), uniform.amplitude_pmf.copy()
    most = inputs.most_entropies(int(uniform.active.sum()))
    total = real_number("entropy", entropy, 0, float(most.sum()))
    pmf[uniform.active] = inputs.exactly_shaped(even_entropies(most, total))
    return uniform.with_pmf(pmf)


def _with_unused_modes(rotation: np.ndarray, on: np.ndarray) -> np.ndarray:
    """Φ of all streams. Those that are off go to the last modes."""
    phi = np.eye(on.size, dtype=complex)
    phi[: len(rotation), : len(rotation)] = rotation
    return phi[:, np.argsort(np.argsort(~on, kind="stable"))]


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    if np.iscomplexobj(array):
        return {"real": array.real.tolist(), "imag": array.imag.tolist()}
    return array.tolist()
