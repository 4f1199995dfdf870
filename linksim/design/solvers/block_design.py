"""The design of one or two eigenmodes, as the solvers pass it around."""

from dataclasses import dataclass, field

import numpy as np

from linksim.design.rates.objective import MAX_GAIN, Objective
from linksim.design.rates.points import Sampling


@dataclass(frozen=True)
class BlockDesign:
    """Σ_G and Φ of one or two modes on unit power, their pmfs (modes, amplitudes), and the rate.

    `point` is where the solver found it, and can start another search; empty if it did not.
    """

    amplitudes: np.ndarray
    rotation: np.ndarray
    pmf: np.ndarray
    rate: float = -np.inf
    point: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def precoder(self) -> np.ndarray:
        """Σ_G·Φ."""
        return self.amplitudes[:, None] * self.rotation

    def rates(self, objective: Objective, gains: np.ndarray, sampling: Sampling) -> np.ndarray:
        """Its rates (count,) on the gains (count, modes)."""
        channels = np.sqrt(np.minimum(gains, MAX_GAIN))[:, :, None] * self.precoder
        return objective.rates(channels, np.tile(self.pmf, (len(gains), 1, 1)), sampling)
