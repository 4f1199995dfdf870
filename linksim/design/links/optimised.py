"""The link designs that maximise a rate for the link's own constellation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from linksim.design.links.per_goal import PerGoal
from linksim.design.links.planner import Planner
from linksim.design.modes import mode_blocks
from linksim.design.rates.inputs import Inputs
from linksim.design.rates.objective import OBJECTIVES, Objective
from linksim.modulation import Constellation
from linksim.protocols import DesignGoal
from linksim.support.errors import flag, one_of
from linksim.support.options import settle

_planners: PerGoal[Planner] = PerGoal()


@dataclass(frozen=True)
class Mercury:
    """Mercury/waterfilling: the powers that maximise the mutual information on the eigenmodes.

    See Lozano, Tulino and Verdú, IEEE Transactions on Information Theory 52(7), 2006. Unlike
    waterfilling, it gives less power to a mode whose constellation is already resolved:

    >>> import linksim
    >>> channel = {"kind": "constant", "matrix": [[2, 0], [0, 1]]}
    >>> link = linksim.Link(channel=channel, modulation="qpsk", code="none", design=Mercury())
    >>> (abs(link.frame(snr_db=10).precoder[0].diagonal()) ** 2).round(1).tolist()
    [0.2, 0.8]
    """

    batched: ClassVar[bool] = True

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, streams) and pmfs for `h` (blocks, rx, tx)."""
        return _UNROTATED.design(h, noise_var, goal)


@dataclass(frozen=True)
class _Optimised:
    objective: str = "bmd"
    rotation: bool = True

    shapes: ClassVar[bool] = False

    def __post_init__(self) -> None:
        settle(self, objective=one_of("objective", self.objective, OBJECTIVES))
        flag("rotation", self.rotation)

    def check(self, rx: int, goal: DesignGoal) -> None:
        """Raise InputError if this link cannot be designed for, or not in a reasonable time."""
        if self.shapes:
            goal.constellation.require_qam("the design 'joint', which shapes the amplitudes,")
        instead = 'use rotation = false, or objective = "bmd" with the mmse detector'
        on = int(np.count_nonzero(goal.constellation.active))
        for modes in mode_blocks(on) if self.rotation else []:
            self._objective(goal).select(modes).check_size(len(modes), instead)

    def batched(self, goal: DesignGoal) -> bool:
        """Whether frames may share a call: they may unless each gets its own distributions."""
        return not self.shapes or goal.entropy is None or goal.constellation.streams == 1

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, streams) and pmfs for `h` (blocks, rx, tx)."""
        return self._planner(h.shape[1], goal).design(h, noise_var)

    def precode(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal, constellation: Constellation
    ) -> np.ndarray:
        """Precoders (blocks, tx, streams) that send a frame's `constellation` again over `h`."""
        return self._planner(h.shape[1], goal).precode(h, noise_var, constellation.amplitude_pmf)

    def _planner(self, rx: int, goal: DesignGoal) -> Planner:
        def build() -> Planner:
            self.check(rx, goal)
            return Planner(self._objective(goal), self.rotation, self.shapes, goal)

        return _planners.get(self, goal, build)

    def _objective(self, goal: DesignGoal) -> Objective:
        detector = goal.detector if self.objective == "bmd" else None
        return Objective(Inputs.of(goal.constellation), detector)


@dataclass(frozen=True)
class Precoder(_Optimised):
    """The best powers and rotation for the link's input distribution, which it leaves alone.

    Args:
        objective: "bmd", the bit-metric decoding rate behind the link's detector, or "mi", the
            mutual information.
        rotation: False holds Φ at I.

    >>> import linksim
    >>> channel = {"kind": "rayleigh", "tx": 4, "rx": 2}
    >>> design = Precoder(rotation=False)
    >>> linksim.Link(channel=channel, streams=2, design=design).frame(snr_db=5).precoder.shape
    (1, 4, 2)
    """


@dataclass(frozen=True)
class Joint(_Optimised):
    """The best powers, rotation and Maxwell–Boltzmann distributions that carry the link's rate.

    It needs square QAM.

    Args:
        objective: "bmd", the bit-metric decoding rate behind the link's detector, or "mi", the
            mutual information.
        rotation: False holds Φ at I.

    The strong mode gets the flatter distribution:

    >>> import linksim
    >>> channel = {"kind": "constant", "matrix": [[2, 0], [0, 1]]}
    >>> code = {"kind": "dvbs2", "frame": "short", "rate": "2/3"}
    >>> link = linksim.Link(channel=channel, code=code, rate=4, design=Joint(rotation=False))
    >>> strong, weak = link.frame(snr_db=4).constellation.amplitude_pmf
    >>> bool(strong[0] < weak[0])
    True
    """

    shapes: ClassVar[bool] = True


_UNROTATED = Precoder("mi", rotation=False)
