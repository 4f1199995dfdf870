"""From a frame's eigenmodes to its design: share power and entropy, then look up each pair."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from linksim.design.links.grid import PairGrid
from linksim.design.modes import link_modes, mode_blocks, spread_over
from linksim.design.rates.objective import Objective
from linksim.design.solvers.entropy_split import EntropySplit
from linksim.design.solvers.mercury import RateCurves
from linksim.design.solvers.pair import PairProblem
from linksim.protocols import DesignGoal
from linksim.shaping import entropy

# A frame is lost a bit below the rate that it needs, and safe a bit above.
_BAND_BITS = 1.0


class Planner:
    """The tables of one design in one link. With `shapes`, it also splits the goal's entropy.

    The streams that are on take the strongest modes, in their order.
    """

    def __init__(
        self, objective: Objective, rotation: bool, shapes: bool, goal: DesignGoal
    ) -> None:
        self._goal, self._objective, self._rotation = goal, objective, rotation
        self._active = goal.constellation.active
        self._pmf = goal.constellation.amplitude_pmf[self._active]
        self._entropy = goal.entropy if shapes and len(self._pmf) > 1 else None
        # Without rotation, and with exact posteriors, sharing the power is all there is to do.
        self._looks_up = rotation or not objective.separable
        self._grids: dict[Hashable, PairGrid] = {}

    def design(self, h: np.ndarray, noise_var: float) -> tuple[np.ndarray, np.ndarray]:
        """Precoders (blocks, tx, streams) and pmfs (streams, amplitudes) for (blocks, rx, tx)."""
        gains, directions = link_modes(h, noise_var, len(self._pmf), self._goal.fades)
        precoders, pmf = self._on_modes(gains)
        all_pmfs = self._goal.constellation.amplitude_pmf
        if self._entropy is not None:
            all_pmfs = all_pmfs.copy()
            all_pmfs[self._active] = pmf
        return spread_over(self._active, directions @ precoders), all_pmfs

    def precode(self, h: np.ndarray, noise_var: float, pmf: np.ndarray) -> np.ndarray:
        """Precoders (blocks, tx, streams) for pmfs (streams, amplitudes) that `design` chose."""
        if self._entropy is None:
            return self.design(h, noise_var)[0]
        gains, directions = link_modes(h, noise_var, len(self._pmf), self._goal.fades)
        # Each pair of pmfs needs a grid, so the nearest of a few stand in for the true ones.
        precoders, _ = self._by_blocks(gains, self._split.nearest(entropy(pmf[self._active])))
        return spread_over(self._active, directions @ precoders)

    def _on_modes(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Σ_G·Φ (blocks, modes, modes) and the pmfs (modes, amplitudes)."""
        blocks, modes = gains.shape
        if modes == 1:
            return np.ones((blocks, 1, 1)), self._pmf
        if self._entropy is None:
            if modes == 2 and self._goal.fades == 1 and self._looks_up:
                return self._whole_frame_grid.look_up(gains)[0], self._pmf
            return self._by_blocks(gains, None)
        if modes == 2 and blocks == 1:
            precoders, pmfs = self._whole_frame_grid.look_up(gains)
            return precoders, pmfs[0]
        # One matrix a frame lets each pair divide its own entropy afresh.
        return self._by_blocks(gains, self._split.rungs(gains), reshape=blocks == 1)

    def _by_blocks(
        self, gains: np.ndarray, rungs: np.ndarray | None, reshape: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        blocks, modes = gains.shape
        pmf = self._pmf.copy() if rungs is None else self._split.pmf(rungs)
        if modes == 2 and self._looks_up:
            return self._grid([0, 1], pmf=pmf).look_up(gains)[0], pmf
        if rungs is None:
            powers, _ = self._curves.powers(gains, np.arange(modes))
        else:
            powers, _ = self._split.powers(gains, rungs)
        precoders = np.zeros((blocks, modes, modes), complex)
        np.einsum("bii->bi", precoders)[...] = np.sqrt(powers)
        for both in mode_blocks(modes)[: modes // 2] if self._looks_up else []:
            pair = slice(both[0], both[1] + 1, both[1] - both[0])
            share = powers[:, pair].sum(axis=1, keepdims=True)
            if reshape and rungs is not None:
                grid = self._grid(both, entropy=self._split.entropy_of(rungs, both))
            else:
                grid = self._grid(both, pmf=pmf[pair])
            inner, pmfs = grid.look_up(gains[:, pair] * share)
            precoders[:, pair, pair], pmf[pair] = np.sqrt(share)[:, None] * inner, pmfs[0]
        return precoders, pmf

    @cached_property
    def _curves(self) -> RateCurves:
        return RateCurves(self._objective.inputs, self._pmf, self._objective.bitwise)

    @cached_property
    def _split(self) -> EntropySplit:
        assert self._entropy is not None
        objective = self._objective
        return EntropySplit(objective.inputs, len(self._pmf), self._entropy, objective.bitwise)

    @cached_property
    def _whole_frame_grid(self) -> PairGrid:
        """The grid of a frame that is one pair on one fade, and so lives or dies by its rate."""
        pmf = self._pmf if self._entropy is None else None
        problem = PairProblem(self._objective, self._rotation, pmf, self._entropy)
        # The mutual information does not tell how close the link's receiver is to failing.
        margin = _BAND_BITS if self._objective.bitwise else np.inf
        return PairGrid(problem, (self._goal.rate - margin, self._goal.rate + margin))

    def _grid(
        self, modes: list[int], pmf: np.ndarray | None = None, entropy: float | None = None
    ) -> PairGrid:
        objective = self._objective.select(modes)
        key = objective.inputs, entropy if pmf is None else pmf.tobytes()
        if key not in self._grids:
            fixed = None if pmf is None else pmf.copy()
            self._grids[key] = PairGrid(PairProblem(objective, self._rotation, fixed, entropy))
        return self._grids[key]
