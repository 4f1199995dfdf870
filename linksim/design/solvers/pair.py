"""The default solver: power, rotation and distributions of two eigenmodes, all at once.

Algorithm 4 takes its three variables in turn. Two modes have only five real unknowns, so this
solver screens a coarse lattice of them and climbs from its best points, which is much faster.
"""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from linksim.design.rates.objective import MAX_GAIN, Objective
from linksim.design.rates.points import Sampling
from linksim.design.solvers.ascent import ascend

_SCREENING = Sampling(256)
JUDGING = Sampling(16384, replicate=1)

# A rotation must win by this many bits to be preferred to none: less is integration error.
_WORTH_ROTATING = 1e-3

# A first climb on few points ends at this gain, and polishing may make up for this deficit.
_ROUGH_TOLERANCE, _CLOSE_BITS = 3e-4, 0.02
_SPLITS_A_BIT = 20
# Neighbouring designs that differ by less than this are taken to lie on one smooth branch.
_NEAR_RADIANS, _NEAR_POWER = 0.15, 0.4

# The columns of a point of the search.
_POWER, _ANGLE, _PHASE, _SHAPES = 0, 1, 2, slice(3, None)
_ROTATION = slice(_ANGLE, _PHASE + 1)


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
        search = _Search(self, gains, effort)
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
        points[:, _POWER] = np.abs(points[:, _POWER])
        points[:, _SHAPES] = np.arcsin(np.abs(np.sin(points[:, _SHAPES])))
        halfway = (points[:, None] + points) / 2
        # Many distant rotations are equally good, and what lies between two of them is not.
        turns = points[:, None, _ROTATION]
        apart = np.abs(halfway[..., _ROTATION] - turns).max(axis=-1, keepdims=True) > _NEAR_RADIANS
        halfway[..., _ROTATION] = np.where(apart, turns, halfway[..., _ROTATION])
        candidates = np.unique(halfway.reshape(-1, self.unknowns), axis=0)
        search = _Search(self, gains, QUICK)
        best = search.judged(candidates, QUICK.polishing)
        if not apart.any() and np.ptp(points[:, _POWER]) < _NEAR_POWER:
            return best
        # The optimum changes branch or a mode turns on nearby, so halfway is a poor guess.
        unrotated = search.best(search.unrotated_starts(), rotate=False)
        return _preferred(unrotated, search.polished(best)) if best.point[_ANGLE] else unrotated

    def exact(self, design: BlockDesign, rounded: bool = False) -> BlockDesign:
        """The design with entropies that meet the constraint to the last digit.

        If `rounded`, they also come from a small set, so that a link needs few codebooks.
        """
        if self.entropy is None:
            return design
        (least,), (span,) = self.entropy_range()
        angle = np.arcsin(np.abs(np.sin(design.point[_SHAPES][0])))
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


class _Search:
    """One problem on one channel, in coordinates that are free of constraints."""

    def __init__(self, problem: PairProblem, gains: np.ndarray, effort: Effort) -> None:
        self._problem, self._effort = problem, effort
        self._singular_values = np.sqrt(np.minimum(gains, MAX_GAIN))
        self._objective, self._inputs = problem.objective, problem.objective.inputs
        self._shapes = problem.unknowns - 3
        # An unknown detector's output may jump, as a pruned search does.
        self._difference = 3e-3 if problem.objective.separable else 2e-2

    def unrotated_starts(self) -> np.ndarray:
        lattice = self._lattice([0.0], [0.0], powers=8)
        return self._screened(lattice, lattice[:, _POWER] > 0.5, keep=2)

    def rotated_starts(self) -> np.ndarray:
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
        branch = lattice[:, _POWER] > 0.2 if self._objective.bitwise else lattice[:, _PHASE]
        return self._screened(lattice, lattice[:, _ANGLE] + 100 * branch, keep)

    def start_from(self, point: np.ndarray) -> np.ndarray:
        start = np.full(self._problem.unknowns, 1.35)
        start[: point.size] = point[: start.size]
        return start

    def best(self, starts: np.ndarray, rotate: bool, rival: float = -np.inf) -> BlockDesign:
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
        return self.judged(points, JUDGING)

    def polished(self, design: BlockDesign) -> BlockDesign:
        effort, starts = self._effort, design.point[None]
        return self._best_of(
            *self._climb(starts, True, effort.polishing, effort.tolerance, -np.inf)
        )

    def judged(self, points: np.ndarray, sampling: Sampling) -> BlockDesign:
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
            column for column in range(starts.shape[1]) if rotate or column not in (_ANGLE, _PHASE)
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
            return np.tile(pmf, (len(points), 1, 1))
        least, span = self._problem.entropy_range()
        entropies = least + span * np.sin(points[:, _SHAPES]) ** 2
        if total is not None:
            entropies = np.hstack([entropies, total - entropies])
        return self._inputs.shaped(entropies + extra_entropy)


def _preferred(unrotated: BlockDesign, rotated: BlockDesign) -> BlockDesign:
    return rotated if rotated.rate > unrotated.rate + _WORTH_ROTATING else unrotated


def _precoders(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Σ_G (count, 2) and Φ (count, 2, 2). Φ's other two phases do not change any rate."""
    # sinh passes smoothly through "weak mode off", and is logarithmic where that mode takes all.
    power = np.clip(points[:, _POWER], -20, 20)
    amplitudes = np.stack([1 / np.cosh(power), np.abs(np.tanh(power))], axis=1)
    cos = np.cos(points[:, _ANGLE])
    sin = np.sin(points[:, _ANGLE]) * np.exp(1j * points[:, _PHASE])
    return amplitudes, np.stack([cos, sin, -sin.conj(), cos], axis=1).reshape(-1, 2, 2)
