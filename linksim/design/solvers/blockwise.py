"""The design of one channel of any size, by blocks of one or two eigenmodes."""

from dataclasses import dataclass, replace

import numpy as np

from linksim.design.modes import mode_blocks
from linksim.design.rates.objective import Objective
from linksim.design.rates.points import Sampling
from linksim.design.solvers.block_design import BlockDesign
from linksim.design.solvers.entropy_split import EntropySplit
from linksim.design.solvers.mercury import RateCurves
from linksim.design.solvers.pair import PairProblem
from linksim.design.solvers.pair_search import JUDGING, THOROUGH, PairSearch
from linksim.shaping import entropy

_SHARING = Sampling(4096)
# Where many designs do equally well, as at high SNR, the simplest one found stays.
_WORTH_CHANGING = 1e-6


@dataclass(frozen=True)
class ModeDesign:
    """The power (modes,) of each eigenmode, Φ (modes, modes), and the pmfs (modes, amplitudes)."""

    powers: np.ndarray
    rotation: np.ndarray
    pmf: np.ndarray


def mercury_design(objective: Objective, gains: np.ndarray, pmf: np.ndarray) -> ModeDesign:
    """The best powers for Φ = I, if each stream gets its exact posterior."""
    curves = RateCurves(objective.inputs, pmf, objective.bitwise)
    powers = curves.powers(gains[None], np.arange(gains.size))[0][0]
    return ModeDesign(powers, np.eye(gains.size, dtype=complex), pmf)


def precoder_design(
    objective: Objective, rotation: bool, gains: np.ndarray, pmf: np.ndarray
) -> ModeDesign:
    """The best powers and Φ for fixed pmfs."""
    return _precoded(objective, rotation, gains, pmf).design()


def joint_design(
    objective: Objective, rotation: bool, gains: np.ndarray, pmf: np.ndarray, constrained: bool
) -> ModeDesign:
    """The best powers, Φ and pmfs, never worse than the precoder for `pmf`.

    If `constrained`, the amplitude entropies keep the sum that they have in `pmf`.
    """
    inputs, candidates = objective.inputs, [_precoded(objective, rotation, gains, pmf)]
    if inputs.width == 1:
        return candidates[0].design()
    if constrained and gains.size > 2:
        split = EntropySplit(inputs, gains.size, float(entropy(pmf).sum()), objective.bitwise)
        uneven = mercury_design(objective, gains, split.pmf(split.rungs(gains[None])))
        candidates.append(_Blocks(objective, rotation, gains, uneven))
    for blocks in candidates:
        blocks.improve("constrained" if constrained else "free")
    return max(candidates, key=lambda blocks: blocks.rate()).design()


def _precoded(
    objective: Objective, rotation: bool, gains: np.ndarray, pmf: np.ndarray
) -> "_Blocks":
    blocks = _Blocks(objective, rotation, gains, mercury_design(objective, gains, pmf))
    if rotation or not objective.separable:
        blocks.improve("fixed")
    return blocks


class _Blocks:
    """A design in the making: each block's share of the power, and its design on unit power."""

    def __init__(
        self, objective: Objective, rotation: bool, gains: np.ndarray, unrotated: ModeDesign
    ) -> None:
        self._rotation, self._gains = rotation, gains
        self._modes = mode_blocks(gains.size)
        self._objectives = [objective.select(modes) for modes in self._modes]
        self._shares = np.array([unrotated.powers[modes].sum() for modes in self._modes])
        self._designs = []
        for modes, share in zip(self._modes, self._shares, strict=True):
            powers = unrotated.powers[modes] / share if share else np.eye(len(modes))[0]
            identity = np.eye(len(modes), dtype=complex)
            self._designs.append(BlockDesign(np.sqrt(powers), identity, unrotated.pmf[modes]))

    def improve(self, shaping: str) -> None:
        """Design each block, share the power anew, and design each again."""
        self._redesign(shaping)
        if np.count_nonzero(self._shares) > 1:
            self._share_power()
            self._redesign(shaping)
            self._share_power()

    def rate(self) -> float:
        return float(self._rates(self._shares[:, None], JUDGING).sum())

    def design(self) -> ModeDesign:
        count = self._gains.size
        powers, rotation = np.zeros(count), np.zeros((count, count), complex)
        pmf = np.zeros((count, self._objectives[0].inputs.width))
        for modes, share, design in zip(self._modes, self._shares, self._designs, strict=True):
            powers[modes], pmf[modes] = share * design.amplitudes**2, design.pmf
            rotation[np.ix_(modes, modes)] = design.rotation
        return ModeDesign(powers / powers.sum(), rotation, pmf)

    def _redesign(self, shaping: str) -> None:
        for block, (modes, old) in enumerate(zip(self._modes, self._designs, strict=True)):
            objective, gains = self._objectives[block], self._gains[modes] * self._shares[block]
            if len(modes) == 2:
                pmf = old.pmf if shaping == "fixed" else None
                total = float(entropy(old.pmf).sum()) if shaping == "constrained" else None
                problem = PairProblem(objective, self._rotation, pmf, total)
                new = problem.exact(PairSearch(problem, gains, THOROUGH).solve(old.point))
            else:
                new = self._best_alone(objective, old, gains) if shaping == "free" else old
            before, after = (d.rates(objective, gains[None], JUDGING)[0] for d in (old, new))
            if after > before + _WORTH_CHANGING:
                self._designs[block] = new

    @staticmethod
    def _best_alone(objective: Objective, design: BlockDesign, gain: np.ndarray) -> BlockDesign:
        """The best Maxwell–Boltzmann pmf for a mode that has no partner."""
        from scipy.optimize import minimize_scalar  # slow to import

        def shaped(bits: float) -> BlockDesign:
            return replace(design, pmf=objective.inputs.exactly_shaped([bits]))

        def loss(bits: float) -> float:
            return -shaped(bits).rates(objective, gain[None], JUDGING)[0]

        # The BMD rate can have a second peak, so the search starts from a survey.
        survey = np.linspace(0, objective.inputs.most_entropies(1)[0], 25)
        best = int(np.argmin([loss(bits) for bits in survey]))
        bounds = survey[max(best - 1, 0)], survey[min(best + 1, survey.size - 1)]
        return shaped(min(minimize_scalar(loss, bounds=bounds).x, survey[best], key=loss))

    def _share_power(self) -> None:
        """Move power between the blocks that have some, leaving their designs as they are."""
        from scipy.optimize import minimize  # slow to import

        difference = 0.01

        def shares(logits: np.ndarray) -> np.ndarray:
            weights = self._shares * np.exp(logits)
            return weights / weights.sum()

        def loss(logits: np.ndarray) -> tuple[float, np.ndarray]:
            trial = shares(logits)
            rates = self._rates(np.outer(trial, np.exp([-difference, difference])), _SHARING)
            slopes = (rates[:, 1] - rates[:, 0]) / (2 * difference)
            return -rates.mean(axis=1).sum(), trial * slopes.sum() - slopes

        start, options = np.zeros(self._shares.size), {"maxfun": 12, "ftol": 1e-6, "gtol": 1e-3}
        bounds = [(-3, 3)] * start.size
        self._shares = shares(minimize(loss, start, jac=True, bounds=bounds, options=options).x)

    def _rates(self, shares: np.ndarray, sampling: Sampling) -> np.ndarray:
        """The rate of each block at each of its `shares` (blocks, trials)."""
        blocks = zip(self._objectives, self._modes, self._designs, shares, strict=True)
        return np.array(
            [
                design.rates(objective, np.outer(trials, self._gains[modes]), sampling)
                for objective, modes, design, trials in blocks
            ]
        )
