"""The link designs that maximise a rate for the link's own constellation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from linksim.design.links.planner import Planner
from linksim.design.rates.objective import OBJECTIVES, Objective
from linksim.protocols import DesignGoal
from linksim.support.errors import flag, one_of
from linksim.support.options import settle

# A design is only its options, so that it pickles small. Its tables live here, under the goal's
# identity (a detector need not be hashable); a planner holds its goal, so no id is used twice.
_planners: dict[tuple[object, int], Planner] = {}
_MAX_PLANNERS = 32


@dataclass(frozen=True)
class Mercury:
    """Mercury/waterfilling: the powers that maximise the mutual information on the eigenmodes."""

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, tx) and pmfs (tx, amplitudes) for `h` (blocks, rx, tx)."""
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
        """Raise InputError if the design of this link is too large to compute."""
        if self.rotation and goal.constellation.streams > 1:
            self._objective(goal).check_size(
                2, 'use rotation = false, or objective = "bmd" with the mmse detector'
            )

    def design(
        self, h: np.ndarray, noise_var: float, goal: DesignGoal
    ) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, tx) and pmfs (tx, amplitudes) for `h` (blocks, rx, tx)."""
        planner = _planners.get((self, id(goal)))
        if planner is None:
            self.check(h.shape[1], goal)
            for stale in list(_planners)[:-_MAX_PLANNERS]:
                _planners.pop(stale, None)
            planner = Planner(self._objective(goal), self.rotation, self.shapes, goal)
            _planners[self, id(goal)] = planner
        return planner.design(h, noise_var)

    def _objective(self, goal: DesignGoal) -> Objective:
        detector = goal.detector if self.objective == "bmd" else None
        return Objective(goal.constellation.modulation, detector)


@dataclass(frozen=True)
class Precoder(_Optimised):
    """The best powers and rotation for the link's input distribution, which it leaves alone.

    Args:
        objective: "bmd", the bit-metric decoding rate behind the link's detector, or "mi", the
            mutual information.
        rotation: False holds Φ at I.
    """


@dataclass(frozen=True)
class Joint(_Optimised):
    """The best powers, rotation and Maxwell–Boltzmann distributions that carry the link's rate.

    Args:
        objective: "bmd", the bit-metric decoding rate behind the link's detector, or "mi", the
            mutual information.
        rotation: False holds Φ at I.
    """

    shapes: ClassVar[bool] = True


_UNROTATED = Precoder("mi", rotation=False)
