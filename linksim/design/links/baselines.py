"""The link designs that need no search. All of them leave the input distribution alone."""

from dataclasses import dataclass

import numpy as np

from linksim.design.modes import eigenmodes
from linksim.design.waterfilling import waterfilling
from linksim.protocols import DesignGoal


@dataclass(frozen=True)
class Equal:
    """Equal power on every eigenmode of the channel: G = V_H·√(P/N_t)."""

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, tx) and pmfs (tx, amplitudes) for `h` (blocks, rx, tx)."""
        _, directions = eigenmodes(h, noise_var)
        return directions / np.sqrt(h.shape[2]), goal.constellation.amplitude_pmf


@dataclass(frozen=True)
class NoPrecoding:
    """One stream an antenna at equal power, for a transmitter that does not know the channel."""

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, tx) and pmfs (tx, amplitudes) for `h` (blocks, rx, tx)."""
        blocks, _, tx = h.shape
        precoder = np.eye(tx, dtype=complex) / np.sqrt(tx)
        return np.tile(precoder, (blocks, 1, 1)), goal.constellation.amplitude_pmf


@dataclass(frozen=True)
class Waterfilling:
    """Classic waterfilling over the eigenmodes, which is optimal for Gaussian inputs."""

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, tx) and pmfs (tx, amplitudes) for `h` (blocks, rx, tx)."""
        gains, directions = eigenmodes(h, noise_var)
        return directions * np.sqrt(waterfilling(gains))[:, None], goal.constellation.amplitude_pmf
