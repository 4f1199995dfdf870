"""The link designs that need no search. All of them leave the input distribution alone."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from linksim.design.modes import link_modes, spread_over
from linksim.design.waterfilling import waterfilling
from linksim.protocols import DesignGoal


@dataclass(frozen=True)
class Equal:
    """Equal power on the strongest eigenmodes, one for each stream: G = V_H·√(P/streams).

    With one stream this is maximum-ratio transmission:

    >>> import linksim
    >>> channel = {"kind": "constant", "matrix": [[3, 4]]}
    >>> link = linksim.Link(channel=channel, streams=1, code="none", design=Equal())
    >>> abs(link.frame(snr_db=10).precoder).round(3).tolist()
    [[[0.6], [0.8]]]
    """

    batched: ClassVar[bool] = True

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, streams) and pmfs for `h` (blocks, rx, tx)."""
        constellation = goal.constellation
        if h.shape[2] == 1:
            return np.ones((len(h), 1, 1), complex), constellation.amplitude_pmf
        on = int(np.count_nonzero(constellation.active))
        _, directions = link_modes(h, noise_var, on, goal.fades, 1 / np.sqrt(on))
        return spread_over(constellation.active, directions), constellation.amplitude_pmf


@dataclass(frozen=True)
class NoPrecoding:
    """One stream an antenna at equal power, for a transmitter that does not know the channel.

    With fewer streams than antennas, the first antennas send and the others are silent.

    >>> import linksim
    >>> channel = {"kind": "rayleigh", "tx": 2, "rx": 2}
    >>> link = linksim.Link(channel=channel, streams=1, code="none", design=NoPrecoding())
    >>> link.frame(snr_db=10).precoder.real.tolist()
    [[[1.0], [0.0]]]
    """

    batched: ClassVar[bool] = True

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, streams) and pmfs for `h` (blocks, rx, tx)."""
        active = goal.constellation.active
        precoder = np.eye(h.shape[2], len(active), dtype=complex)
        precoder *= active / np.sqrt(np.count_nonzero(active))
        return precoder[None].repeat(len(h), axis=0), goal.constellation.amplitude_pmf


@dataclass(frozen=True)
class Waterfilling:
    """Classic waterfilling over the strongest eigenmodes, which is optimal for Gaussian inputs.

    >>> import linksim
    >>> channel = {"kind": "constant", "matrix": [[2, 0], [0, 1]]}
    >>> link = linksim.Link(channel=channel, code="none", design=Waterfilling())
    >>> (abs(link.frame(snr_db=0).precoder[0].diagonal()) ** 2).round(4).tolist()
    [0.6875, 0.3125]
    """

    batched: ClassVar[bool] = True

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, streams) and pmfs for `h` (blocks, rx, tx)."""
        active = goal.constellation.active
        gains, directions = link_modes(h, noise_var, int(np.count_nonzero(active)), goal.fades)
        columns = directions * np.sqrt(waterfilling(gains))[:, None]
        return spread_over(active, columns), goal.constellation.amplitude_pmf
