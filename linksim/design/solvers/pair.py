"""The default solver: power, rotation and distributions of two eigenmodes, all at once.

Algorithm 4 takes its three variables in turn. Two modes have only five real unknowns, so this
solver screens a coarse lattice of them and climbs from its best points, which is much faster.
"""

from dataclasses import dataclass, replace

import numpy as np

from linksim.design.rates.objective import Objective
from linksim.design.solvers.block_design import BlockDesign
from linksim.design.solvers.pair_search import (
    ANGLE,
    POWER,
    QUICK,
    ROTATION,
    SHAPES,
    THOROUGH,
    Effort,
    PairSearch,
)

# A rotation must win by this many bits to be preferred to none: less is integration error.
_WORTH_ROTATING = 1e-3
_SPLITS_A_BIT = 20
# Neighbouring designs that differ by less than this are taken to lie on one smooth branch.
_NEAR_RADIANS, _NEAR_POWER = 0.15, 0.4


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

    def solve(
        self, gains: np.ndarray, hint: np.ndarray | None = None, effort: Effort = THOROUGH
    ) -> BlockDesign:
        """The best design found for `gains` (2,), strongest first, also trying the point `hint`."""
        search = PairSearch(self, gains, effort)
        best = search.best(search.unrotated_starts(), rotate=False)
        if not self.rotation:
            return best
        starts = search.rotated_starts()
        if hint is not None and hint.size:
            starts = np.vstack([starts, search.start_from(hint)])
        return _preferred(best, search.best(starts, rotate=True, rival=best.rate))

    def blend(self, gains: np.ndarray, points: np.ndarray) -> BlockDesign:
        """The best design for `gains` between `points` (count, unknowns) found for gains nearby."""
        points = points.copy()
        points[:, POWER] = np.abs(points[:, POWER])
        points[:, SHAPES] = np.arcsin(np.abs(np.sin(points[:, SHAPES])))
        halfway = (points[:, None] + points) / 2
        # Many distant rotations are equally good, and what lies between two of them is not.
        turns = points[:, None, ROTATION]
        apart = np.abs(halfway[..., ROTATION] - turns).max(axis=-1, keepdims=True) > _NEAR_RADIANS
        halfway[..., ROTATION] = np.where(apart, turns, halfway[..., ROTATION])
        candidates = np.unique(halfway.reshape(-1, self.unknowns), axis=0)
        search = PairSearch(self, gains, QUICK)
        best = search.judged(candidates, QUICK.polishing)
        if not apart.any() and np.ptp(points[:, POWER]) < _NEAR_POWER:
            return best
        # The optimum changes branch or a mode turns on nearby, so halfway is a poor guess.
        unrotated = search.best(search.unrotated_starts(), rotate=False)
        return _preferred(unrotated, search.polished(best)) if best.point[ANGLE] else unrotated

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


def _preferred(unrotated: BlockDesign, rotated: BlockDesign) -> BlockDesign:
    return rotated if rotated.rate > unrotated.rate + _WORTH_ROTATING else unrotated
