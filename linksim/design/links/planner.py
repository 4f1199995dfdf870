"""From a frame's eigenmodes to its design: share power and entropy, then look up each pair."""

import numpy as np

from linksim.design.links.grid import PairGrid
from linksim.design.modes import eigenmodes, mode_blocks
from linksim.design.rates.objective import Objective
from linksim.design.solvers.entropy_split import EntropySplit
from linksim.design.solvers.mercury import RateCurves
from linksim.design.solvers.pair import PairProblem
from linksim.protocols import DesignGoal

# A frame is lost a bit below the rate that it needs, and safe a bit above.
_BAND_BITS = 1.0


class Planner:
    """The tables of one design in one link. With `shapes`, it also splits the goal's entropy."""

    def __init__(
        self, objective: Objective, rotation: bool, shapes: bool, goal: DesignGoal
    ) -> None:
        self.goal = goal
        self._objective, self._rotation = objective, rotation
        self._entropy = goal.entropy if shapes else None
        self._grids: dict[object, PairGrid] = {}
        self._split: EntropySplit | None = None
        self._curves: RateCurves | None = None

    def design(self, h: np.ndarray, noise_var: float) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, tx) and pmfs (tx, amplitudes) for `h` (blocks, rx, tx)."""
        blocks, _, tx = h.shape
        if tx == 1:
            return np.ones((blocks, 1, 1), complex), self.goal.constellation.amplitude_pmf
        gains, directions = eigenmodes(h, noise_var)
        if tx == 2 and blocks == 1 and (self._looks_up or self._entropy is not None):
            precoders, pmfs = self._whole_frame_grid().look_up(gains)
            return directions @ precoders, pmfs[0]
        precoders, pmf = self._by_blocks(gains)
        return directions @ precoders, pmf

    @property
    def _looks_up(self) -> bool:
        """Without rotation, and with exact posteriors, sharing the power is all there is to do."""
        return self._rotation or not self._objective.separable

    def _by_blocks(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        blocks, tx = gains.shape
        curves, rungs, pmf = self._share_entropy(gains)
        powers = curves.powers(gains, rungs)[0] if tx > 2 or not self._looks_up else np.ones((1, 2))
        precoders = np.zeros((blocks, tx, tx), complex)
        np.einsum("bii->bi", precoders)[...] = np.sqrt(powers)
        for modes in mode_blocks(tx) if self._looks_up else []:
            if len(modes) == 1:
                continue
            pair = slice(modes[0], modes[1] + 1, modes[1] - modes[0])
            share = powers[:, pair].sum(axis=1, keepdims=True) if tx > 2 else np.ones((1, 1))
            # One matrix a frame lets the pair divide its own entropy afresh.
            if self._split is not None and blocks == 1:
                grid = self._grid(entropy=self._split.entropy_of(rungs[pair].sum()))
            else:
                grid = self._grid(pmf=pmf[pair])
            inner, pmfs = grid.look_up(gains[:, pair] * share)
            precoders[:, pair, pair], pmf[pair] = np.sqrt(share)[:, None] * inner, pmfs[0]
        return precoders, pmf

    def _share_entropy(self, gains: np.ndarray) -> tuple[RateCurves, np.ndarray, np.ndarray]:
        """Rate curves, the one (tx,) that each mode follows, and the pmfs (tx, amplitudes)."""
        alphabet, bitwise, tx = self._objective.alphabet, self._objective.bitwise, gains.shape[1]
        if self._entropy is None:
            pmf = self.goal.constellation.amplitude_pmf
            self._curves = self._curves or RateCurves(alphabet, pmf, bitwise)
            return self._curves, np.arange(tx), pmf.copy()
        self._split = self._split or EntropySplit(alphabet, tx, self._entropy, bitwise)
        rungs = self._split.rungs(gains)
        return self._split.curves, rungs, self._split.pmfs[rungs]

    def _whole_frame_grid(self) -> PairGrid:
        """The grid of a frame that is one pair on one fade, and so lives or dies by its rate."""
        if None not in self._grids:
            pmf = self.goal.constellation.amplitude_pmf if self._entropy is None else None
            problem = PairProblem(self._objective, self._rotation, pmf, self._entropy)
            # The mutual information does not tell how close the link's receiver is to failing.
            margin = _BAND_BITS if self._objective.bitwise else np.inf
            self._grids[None] = PairGrid(
                problem, (self.goal.rate - margin, self.goal.rate + margin)
            )
        return self._grids[None]

    def _grid(self, pmf: np.ndarray | None = None, entropy: float | None = None) -> PairGrid:
        key = entropy if pmf is None else pmf.tobytes()
        if key not in self._grids:
            fixed = None if pmf is None else pmf.copy()
            self._grids[key] = PairGrid(
                PairProblem(self._objective, self._rotation, fixed, entropy)
            )
        return self._grids[key]
