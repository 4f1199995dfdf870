"""The paper's equivalent model (2), and the gradients of its rate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from linksim.design.arguments import checked_streams, objective_of, whitened_channel
from linksim.design.modes import eigenmodes
from linksim.design.rates.estimate import Estimate, estimate_rate, replicated
from linksim.design.rates.objective import MAX_GAIN, Objective
from linksim.design.rates.points import Sampling, draw_symbols, sobol_points
from linksim.modulation import Constellation
from linksim.protocols import Detector
from linksim.support.errors import InputError
from linksim.support.options import settle

_ELEMENTS_AT_ONCE = 1 << 18
_DIFFERENCE = 1e-2


@dataclass(frozen=True, eq=False)
class EquivalentModel:
    """ȳ = Σ_H Σ_G Φ Δ x + v, with unit noise. Vary it with `dataclasses.replace`.

    Attributes:
        sigma_h: (streams,), the singular values of H over the noise's deviation σ.
        sigma_g: (streams,), the square roots of the modes' powers.
        phi: (streams, streams), unitary.
        amplitude_pmf: (streams, amplitudes); it sets Δ.
        modulation: "bpsk", "qpsk", "16qam", …
        objective: The rate that is meant: "mi", or "bmd" behind `detector` (MMSE if None).

    >>> from dataclasses import replace
    >>> model = EquivalentModel.from_channel([[1, 0], [0, 1]], snr_db=30, modulation="qpsk")
    >>> round(model.rate().value, 2), round(replace(model, sigma_g=[1, 0]).rate().value, 2)
    (4.0, 2.0)
    """

    sigma_h: np.ndarray
    sigma_g: np.ndarray
    phi: np.ndarray
    amplitude_pmf: np.ndarray
    modulation: str = "16qam"
    objective: str = "mi"
    detector: Detector | str | None = None

    def __post_init__(self) -> None:
        streams = np.size(self.sigma_h)
        shapes = {"sigma_h": (streams,), "sigma_g": (streams,), "phi": (streams, streams)}
        for name, shape in shapes.items():
            value = np.array(getattr(self, name), complex if name == "phi" else float)
            if value.shape != shape or not np.isfinite(value).all():
                raise InputError(f"{name} must be finite and of shape {shape}, not {value}")
            settle(self, **{name: value})
        uniform = Constellation(self.modulation, streams)
        if not uniform.is_qam or isinstance(uniform.modulation, tuple):
            raise InputError(
                f"the paper's algorithms need the same square QAM on every stream, not "
                f"{uniform.name}; use optimize"
            )
        settle(self, amplitude_pmf=uniform.with_pmf(self.amplitude_pmf).amplitude_pmf)
        objective_in(self).check_size(streams, "use optimize, which works on pairs of modes")

    @classmethod
    def from_channel(
        cls,
        matrix: Any,
        snr_db: float,
        modulation: str = "16qam",
        *,
        objective: str = "mi",
        detector: Detector | str | None = None,
        normalize: bool = False,
        streams: int | None = None,
    ) -> EquivalentModel:
        """The paper's start for H (rx, tx): equal power, Φ = I and uniform input.

        The `streams`, tx by default, take the strongest modes.

        >>> model = EquivalentModel.from_channel([[3, 0, 0], [0, 4, 0]], 0, streams=2)
        >>> (model.sigma_h**2).round(6).tolist()
        [32.0, 18.0]
        """
        gains = eigenmodes(whitened_channel(matrix, snr_db, normalize)[None], 1.0)[0][0]
        streams = checked_streams(streams, gains.size)
        gains = gains[:streams]
        uniform = Constellation(modulation, streams).amplitude_pmf
        sigma_h, sigma_g = np.sqrt(np.minimum(gains, MAX_GAIN)), np.full(streams, streams**-0.5)
        return cls(sigma_h, sigma_g, np.eye(streams), uniform, modulation, objective, detector)

    @property
    def channel(self) -> np.ndarray:
        """Σ_H Σ_G Φ, of shape (streams, streams)."""
        return (self.sigma_h * self.sigma_g)[:, None] * self.phi

    def rate(self) -> Estimate[float]:
        """The objective in bits per channel use, from points that no algorithm searches on."""
        return estimate_rate(objective_in(self), self.channel, self.amplitude_pmf)


def power_gradient(model: EquivalentModel) -> Estimate[np.ndarray]:
    """Eq. (8) in bits: ∂I/∂Σ_G*, of shape (streams,). A step δ changes the rate by 2·δ·gradient.

    >>> model = EquivalentModel.from_channel([[1, 0], [0, 0.1]], snr_db=-5, modulation="qpsk")
    >>> strong, weak = power_gradient(model).value
    >>> bool(strong > weak > 0)
    True
    """
    return _estimated(power_gradient_at, model)


def rotation_gradient(model: EquivalentModel) -> Estimate[np.ndarray]:
    """Eq. (19) in bits: Γ = ∂I/∂Φ* (streams, streams). A step δ adds 2·Re trace(Γʰδ) to it.

    >>> model = EquivalentModel.from_channel([[1, 0], [0, 0.5]], snr_db=0, modulation="qpsk")
    >>> gradient = rotation_gradient(model)
    >>> bool(abs(gradient.value[0, 1]) < gradient.accuracy)  # Φ = I is a stationary point
    True
    """
    return _estimated(rotation_gradient_at, model)


def objective_in(model: EquivalentModel) -> Objective:
    return objective_of(model.objective, Constellation(model.modulation), model.detector)


def power_gradient_at(model: EquivalentModel, sampling: Sampling) -> np.ndarray:
    return model.sigma_h * np.diag(_channel_gradient(model, sampling) @ model.phi.conj().T).real


def rotation_gradient_at(model: EquivalentModel, sampling: Sampling) -> np.ndarray:
    return (model.sigma_h * model.sigma_g)[:, None] * _channel_gradient(model, sampling)


def _estimated(
    gradient: Callable[[EquivalentModel, Sampling], np.ndarray], model: EquivalentModel
) -> Estimate[np.ndarray]:
    joint_bits = model.sigma_h.size * objective_in(model).alphabet.bits
    return replicated(lambda points: gradient(model, points), 2 ** np.clip(22 - joint_bits, 9, 14))


def _channel_gradient(model: EquivalentModel, sampling: Sampling) -> np.ndarray:
    """The derivative of the rate by the conjugate of A = Σ_H Σ_G Φ."""
    objective, channel = objective_in(model), model.channel
    if not objective.bitwise:
        # Once the mean over the noise is taken, the sums in (8) and (19) are A times this matrix.
        return channel @ _mmse_matrix(model, sampling) / np.log(2)
    # A detector is a black box, which leaves central differences.
    units = np.eye(channel.size).reshape(-1, *channel.shape)
    steps = _DIFFERENCE * np.concatenate([units, -units, 1j * units, -1j * units])
    pmfs = np.tile(model.amplitude_pmf, (len(steps), 1, 1))
    # The nudge keeps every step off the diagonal, where another, exact, rule would take over.
    rates = objective.rates(channel + steps + 1e-12, pmfs, sampling).reshape(4, *channel.shape)
    return (rates[0] - rates[1] + 1j * (rates[2] - rates[3])) / (4 * _DIFFERENCE)


def _mmse_matrix(model: EquivalentModel, sampling: Sampling) -> np.ndarray:
    """The mean of the posterior covariance of Δx."""
    alphabet, pmf, channel = objective_in(model).alphabet, model.amplitude_pmf, model.channel
    streams = len(pmf)
    constellation = Constellation(model.modulation, streams, pmf)
    labels = np.indices((2**alphabet.bits,) * streams).reshape(streams, -1)
    inputs = np.take_along_axis(constellation.points, labels, axis=1).T
    priors = np.take_along_axis(constellation.probs, labels, axis=1).prod(axis=0)
    outputs = (inputs @ channel.T).view(float)
    offsets = np.log(np.maximum(priors, 1e-300)) - (outputs**2).sum(axis=1)

    uniforms, normals = sobol_points(sampling, streams * alphabet.dimensions, 2 * streams)
    sent, _ = draw_symbols(alphabet, pmf, pmf, uniforms)
    y = outputs[np.ravel_multi_index(tuple(sent), (2**alphabet.bits,) * streams)] + normals.T
    total = np.zeros((streams, streams), complex)
    for part in np.array_split(y, max(1, len(y) * len(inputs) // _ELEMENTS_AT_ONCE)):
        logits = 2 * part @ outputs.T + offsets
        posterior = np.exp(np.maximum(logits - logits.max(axis=1, keepdims=True), -100))
        posterior /= posterior.sum(axis=1, keepdims=True)
        means = (posterior @ np.ascontiguousarray(inputs).view(float)).view(complex)
        total += (inputs.T * posterior.sum(axis=0)) @ inputs.conj() - means.T @ means.conj()
    return total / len(y)
