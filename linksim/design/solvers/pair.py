"""The problem of two eigenmodes: what is fixed, and the unknowns that a search varies."""

from dataclasses import dataclass, replace

import numpy as np

from linksim.design.rates.objective import Objective
from linksim.design.solvers.block_design import BlockDesign

# The columns of a point of the search.
POWER, ANGLE, PHASE, SHAPES = 0, 1, 2, slice(3, None)
ROTATION = slice(ANGLE, PHASE + 1)

_SPLITS_A_BIT = 20


@dataclass(frozen=True, eq=False)
class PairProblem:
    """What is to be designed, whatever the channel.

    Attributes:
        objective: The rate to maximise.
        rotation: False holds Φ at I.
        pmf: Fixed distributions (2, amplitudes), or None to choose Maxwell–Boltzmann ones.
        entropy: What the two chosen amplitude entropies must sum to; None leaves them free.
    """

    objective: Objective
    rotation: bool
    pmf: np.ndarray | None = None
    entropy: float | None = None

    @property
    def unknowns(self) -> int:
        """The size of a point of the search: power, two angles, and the entropies that are free."""
        return 3 if self.pmf is not None else 5 if self.entropy is None else 4

    def exact(self, design: BlockDesign, rounded: bool = False) -> BlockDesign:
        """The design with entropies that meet the constraint to the last digit.

        If `rounded`, they also come from a small set, so that a link needs few codebooks.
        """
        if self.entropy is None:
            return design
        (least,), (span,) = self.entropy_range()
        angle = np.arcsin(np.abs(np.sin(design.point[SHAPES][0])))
        if rounded:
            step = np.pi / 2 / np.ceil(_SPLITS_A_BIT * max(span, 1))
            angle = step * np.rint(angle / step)
        first = least + span * np.sin(angle) ** 2
        pmf = self.objective.inputs.exactly_shaped([first, self.entropy - first])
        return replace(design, pmf=pmf)

    def entropy_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least value of each amplitude entropy that is free, and how much more it can be."""
        most = self.objective.inputs.most_entropies(2)
        if self.entropy is None:
            return np.zeros(2), most
        least = np.maximum(self.entropy - most[::-1], 0.0)
        return least[:1], np.array([max(self.entropy - least.sum(), 0.0)])
