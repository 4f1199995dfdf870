"""The default solver: power, rotation and distributions of two eigenmodes, all at once.

Algorithm 4 takes its three variables in turn. Two modes have only five real unknowns, so this
solver screens a coarse lattice of them and climbs from its best points, which is much faster.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from linksim.design.rates.objective import MAX_GAIN
from linksim.design.rates.points import Sampling
from linksim.design.solvers.ascent import ascend
from linksim.design.solvers.block_design import BlockDesign
from linksim.design.solvers.pair import ANGLE, PHASE, POWER, ROTATION, SHAPES, PairProblem

_SCREENING = Sampling(256)
JUDGING = Sampling(16384, replicate=1)

# A first climb on few points ends at this gain, and polishing may make up for this deficit.
_ROUGH_TOLERANCE, _CLOSE_BITS = 3e-4, 0.02
# A rotation must win by this many bits to be preferred to none: less is integration error.
_WORTH_ROTATING = 1e-3
# Neighbouring designs that differ by less than this are taken to lie on one smooth branch.
_NEAR_RADIANS, _NEAR_POWER = 0.15, 0.4


@dataclass(frozen=True)
class Effort:
    """How hard a search tries.

    Attributes:
        climbing: The points on which every start climbs, where the rate is sampled.
        polishing: The points on which the best `finalists` of them climb further.
        tolerance: The gain in bits that is not worth another step.
        slack: A climb that cannot come this close to the best, in bits, is given up.
    """

    climbing: Sampling
    polishing: Sampling
    finalists: int
    tolerance: float
    slack: float


THOROUGH = Effort(Sampling(1024), Sampling(4096), finalists=2, tolerance=4e-5, slack=np.inf)
# For a grid node, whose distance from the channel costs more than its last thousandth of a bit.
QUICK = Effort(Sampling(512), Sampling(2048), finalists=1, tolerance=2e-4, slack=0.03)


class PairSearch:
    """One problem on the `gains` (2,), strongest first, in coordinates without constraints."""

    def __init__(self, problem: PairProblem, gains: np.ndarray, effort: Effort) -> None:
        self._problem, self._effort = problem, effort
        self._singular_values = np.sqrt(np.minimum(gains, MAX_GAIN))
        self._objective, self._inputs = problem.objective, problem.objective.inputs
        self._shapes = problem.unknowns - 3
        self._least_entropy, self._entropy_span = problem.entropy_range()
        # An unknown detector's output may jump, as a pruned search does.
        self._difference = 3e-3 if problem.objective.separable else 2e-2

    def solve(self, hint: np.ndarray | None = None) -> BlockDesign:
        """The best design found, also trying the point `hint`."""
        best = self._unrotated()
        if not self._problem.rotation:
            return best
        starts = self._rotated_starts()
        if hint is not None and hint.size:
            starts = np.vstack([starts, self._start_from(hint)])
        return _preferred(best, self._best(starts, rotate=True, rival=best.rate))

    def blend(self, points: np.ndarray) -> BlockDesign:
        """The best design between `points` (count, unknowns) that were found for gains nearby."""
        points = points.copy()
        points[:, POWER] = np.abs(points[:, POWER])
        points[:, SHAPES] = np.arcsin(np.abs(np.sin(points[:, SHAPES])))
        halfway = (points[:, None] + points) / 2
        # Many distant rotations are equally good, and what lies between two of them is not.
        turns = points[:, None, ROTATION]
        apart = np.abs(halfway[..., ROTATION] - turns).max(axis=-1, keepdims=True) > _NEAR_RADIANS
        halfway[..., ROTATION] = np.where(apart, turns, halfway[..., ROTATION])
        candidates = np.unique(halfway.reshape(-1, self._problem.unknowns), axis=0)
        best = self._judged(candidates, self._effort.polishing)
        if not apart.any() and np.ptp(points[:, POWER]) < _NEAR_POWER:
            return best
        # The optimum changes branch or a mode turns on nearby, so halfway is a poor guess.
        unrotated = self._unrotated()
        return _preferred(unrotated, self._polished(best)) if best.point[ANGLE] else unrotated

    def _unrotated(self) -> BlockDesign:
        """The best design with Φ = I."""
        lattice = self._lattice([0.0], [0.0], powers=8)
        return self._best(self._screened(lattice, lattice[:, POWER] > 0.5, keep=2), rotate=False)

    def _rotated_starts(self) -> np.ndarray:
        """Points (count, unknowns) in the most promising regions of the rotation."""
        # Φ = I is a stationary point, and so are the phases that symmetry singles out.
        quarter = np.pi / 4
        alike = self._shapes == 0 and np.array_equal(*self._pmfs(np.zeros((1, 3)))[0])
        # Angles beyond 45° only swap the streams, which free distributions can follow.
        alike |= self._shapes == 2 and not self._objective.bitwise
        alike &= not self._inputs.mixed
        spread = np.array([0.3, 0.6, 0.92] if alike else [0.3, 0.6, 0.92, 1.4, 1.7])
        # At high SNR on one mode, the second stream fills the gaps between the first one's points.
        layout = self._inputs.uniform(2)
        nested = np.arctan(2 ** -(layout.levels if self._inputs.qam else layout.bits / 2))
        angles = [*(quarter * spread), *([nested] if nested < 0.2 else [])]
        if self._inputs.qam:
            phases = quarter * np.array([0.1, 0.5, 0.9]) * 2 / layout.dimensions
        else:  # no symmetry is known; these phases differ under that of a square too
            phases = quarter * (0.1 + 1.4 * np.arange(6))
        lattice = self._lattice(angles, list(phases), powers=4)
        keep = 2 if self._objective.uses_quadrature(2) else 6
        # The optima of a BMD rate differ in whether the weak mode is on, and those of the mutual
        # information in the phase, which sets how the two streams' lattices interleave.
        branch = lattice[:, POWER] > 0.2 if self._objective.bitwise else lattice[:, PHASE]
        return self._screened(lattice, lattice[:, ANGLE] + 100 * branch, keep)

    def _start_from(self, point: np.ndarray) -> np.ndarray:
        """A point of a problem with fewer unknowns as one of this problem, with flat pmfs."""
        start = np.full(self._problem.unknowns, 1.35)
        start[: point.size] = point[: start.size]
        return start

    def _best(self, starts: np.ndarray, rotate: bool, rival: float = -np.inf) -> BlockDesign:
        """The best design that a climb from `starts` reaches; it may stop far below `rival`."""
        effort, objective = self._effort, self._objective
        if objective.uses_quadrature(2) or (objective.separable and not rotate):
            points, rates = self._climb(starts, rotate, effort.climbing, effort.tolerance, rival)
            return self._best_of(points, rates)
        points, _ = self._climb(starts, rotate, effort.climbing, _ROUGH_TOLERANCE, rival)
        rates = self._rates(points, effort.polishing)
        leaders = np.argsort(-rates)[: effort.finalists]
        points = points[leaders[rates[leaders] > rates.max() - _CLOSE_BITS]]
        if rates.max() > rival - _CLOSE_BITS:
            points, _ = self._climb(points, rotate, effort.polishing, effort.tolerance, rival)
        return self._judged(points, JUDGING)

    def _polished(self, design: BlockDesign) -> BlockDesign:
        """The local optimum next to `design`."""
        effort, starts = self._effort, design.point[None]
        return self._best_of(
            *self._climb(starts, True, effort.polishing, effort.tolerance, -np.inf)
        )

    def _judged(self, points: np.ndarray, sampling: Sampling) -> BlockDesign:
        """The design of the best of `points`, without a climb."""
        return self._best_of(points, self._rates(points, sampling))

    def _best_of(self, points: np.ndarray, rates: np.ndarray) -> BlockDesign:
        point = points[[np.argmax(rates)]]
        amplitudes, rotations = _precoders(point)
        return BlockDesign(amplitudes[0], rotations[0], self._pmfs(point)[0], rates.max(), point[0])

    def _lattice(self, angles: list[float], phases: list[float], powers: int) -> np.ndarray:
        """From all power on the strong mode to the same received power on both."""
        strong, weak = self._singular_values
        inverting = min(strong / max(weak, 1.0), 1e4)
        ratios = [0.05, *np.geomspace(0.45, max(inverting, 1.1), powers - 1)]
        shapes: list[list[float]] = [[]]
        if self._shapes == 1:
            shapes = [[0.8], [1.3]]
        elif self._shapes == 2:
            # About one bit of entropy above what a Gaussian input would carry on each mode.
            fitting = 0.5 * np.log2(1 + self._singular_values**2 / 2)
            share = np.clip(fitting / np.maximum(self._inputs.most_entropies(2), 1), 0.3, 0.93)
            first, second = np.arcsin(np.sqrt(share))
            shapes = [[first, second], [second, second], [1.35, 1.35]]
        product = itertools.product(np.arcsinh(ratios), angles, phases, shapes)
        return np.array([[*point, *shape] for *point, shape in product])

    def _screened(self, lattice: np.ndarray, regions: np.ndarray, keep: int) -> np.ndarray:
        """The best point of each of the `keep` best regions."""
        order = np.argsort(-self._rates(lattice, _SCREENING), kind="stable")
        _, firsts = np.unique(regions[order], return_index=True)
        return lattice[order[np.sort(firsts)[:keep]]]

    def _climb(
        self, starts: np.ndarray, rotate: bool, sampling: Sampling, tolerance: float, rival: float
    ) -> tuple[np.ndarray, np.ndarray]:
        free = [
            column for column in range(starts.shape[1]) if rotate or column not in (ANGLE, PHASE)
        ]
        # Half a bit more entropy than at the start covers the pmfs that the climb will meet.
        proposals = self._pmfs(starts, extra_entropy=0.5)

        def rates(values: np.ndarray, owners: np.ndarray) -> np.ndarray:
            points = starts[owners]
            points[:, free] = values
            return self._rates(points, sampling, proposals[owners])

        ends = starts.copy()
        ends[:, free], values = ascend(
            rates, starts[:, free], self._difference, tolerance, rival, self._effort.slack
        )
        return ends, values

    def _rates(
        self, points: np.ndarray, sampling: Sampling, proposals: np.ndarray | None = None
    ) -> np.ndarray:
        amplitudes, rotations = _precoders(points)
        channels = (self._singular_values * amplitudes)[:, :, None] * rotations
        return self._objective.rates(channels, self._pmfs(points), sampling, proposals)

    def _pmfs(self, points: np.ndarray, extra_entropy: float = 0.0) -> np.ndarray:
        pmf, total = self._problem.pmf, self._problem.entropy
        if pmf is not None:
            return pmf[None].repeat(len(points), axis=0)
        entropies = self._least_entropy + self._entropy_span * np.sin(points[:, SHAPES]) ** 2
        if total is not None:
            entropies = np.concatenate([entropies, total - entropies], axis=1)
        return self._inputs.shaped(entropies + extra_entropy)


def _preferred(unrotated: BlockDesign, rotated: BlockDesign) -> BlockDesign:
    return rotated if rotated.rate > unrotated.rate + _WORTH_ROTATING else unrotated


def _precoders(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Σ_G (count, 2) and Φ (count, 2, 2). Φ's other two phases do not change any rate."""
    amplitudes, phi = np.empty((len(points), 2)), np.empty((len(points), 2, 2), complex)
    # sinh passes smoothly through "weak mode off", and is logarithmic where that mode takes all.
    power = np.minimum(np.abs(points[:, POWER]), 20)
    amplitudes[:, 0], amplitudes[:, 1] = 1 / np.cosh(power), np.tanh(power)
    phi[:, 0, 0] = phi[:, 1, 1] = np.cos(points[:, ANGLE])
    phi[:, 0, 1] = np.sin(points[:, ANGLE]) * np.exp(1j * points[:, PHASE])
    phi[:, 1, 0] = -phi[:, 0, 1].conj()
    return amplitudes, phi
