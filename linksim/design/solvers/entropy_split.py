"""Sharing a fixed total of amplitude entropy between modes that do not interfere."""

import numpy as np

from linksim.design.rates.inputs import Inputs, even_entropies
from linksim.design.solvers.mercury import RateCurves

_BLOCKS_CONSULTED = 16
_ROUNDS = 3
# Breaks the ties of a channel on which any split would do, in favour of the even one.
_UNEVENNESS_COST = 1e-7
_ROUNDING = 1e-9


class EntropySplit:
    """Gives each mode one of a few Maxwell–Boltzmann pmfs, whose entropies are evenly spaced.

    Each mode has a ladder of them, and on all ladders one and the same rung is the even split.
    """

    def __init__(self, inputs: Inputs, modes: int, total: float, bitwise: bool) -> None:
        most = inputs.most_entropies(modes)
        if inputs.mixed:
            even, self._step = even_entropies(most, total), max(0.25, most.max() / 12)
            self._even = int(even.max() / self._step + _ROUNDING)
            self._offsets = even - self._even * self._step
        else:
            self._even, self._step = _ladder(min(max(total / modes, 0.0), most[0]), most[0])
            self._offsets = np.zeros(modes)
        above = int(((most - self._offsets).max() + _ROUNDING) / self._step)
        rungs = np.arange(min(above, modes * self._even) + 1)
        entropies = self._offsets[:, None] + self._step * rungs
        self._entropies = np.clip(entropies, 0, most[:, None])
        self._pmfs = np.stack([inputs.exactly_shaped(rung) for rung in self._entropies.T], axis=1)

        # Modes with the same modulation have the same ladder, and share its curves.
        _, firsts, self._ladder_of = np.unique(most, return_index=True, return_inverse=True)
        pmfs = self._pmfs[firsts].reshape(-1, inputs.width)
        self._curves = RateCurves(Inputs(inputs.qam, inputs.qam), pmfs, bitwise)
        off_ladder = abs(entropies - self._entropies) > _ROUNDING
        self._penalty = np.where(off_ladder, np.inf, _UNEVENNESS_COST * (rungs - self._even) ** 2)
        # For each sum of rungs and each last rung, the sum before it; −1 stands for "impossible".
        self._earlier = np.maximum(np.arange(modes * self._even + 1)[:, None] - rungs, -1)

    def pmf(self, rungs: np.ndarray) -> np.ndarray:
        """The pmfs (modes, amplitudes) at the rungs (modes,)."""
        return self._pmfs[np.arange(len(rungs)), rungs]

    def entropy_of(self, rungs: np.ndarray, modes: list[int]) -> float:
        """The entropy in bits that some of the modes have together."""
        return max(float(self._offsets[modes].sum() + rungs[modes].sum() * self._step), 0.0)

    def nearest(self, entropies: np.ndarray) -> np.ndarray:
        """The rungs (modes,) that are closest to these entropies."""
        return np.argmin(abs(self._entropies - entropies[:, None]) + self._penalty, axis=1)

    def powers(self, gains: np.ndarray, rungs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mercury/waterfilling at these rungs; see `RateCurves.powers`."""
        return self._curves.powers(gains, self._ladder_of * self._pmfs.shape[1] + rungs)

    def rungs(self, gains: np.ndarray) -> np.ndarray:
        """The rung (modes,) of each mode that serves the gains (blocks, modes) best on average.

        At a given price of power the modes are tied only by the sum of their entropies, which
        dynamic programming handles exactly; mercury/waterfilling then updates the price.
        """
        gains = gains[:: -(-len(gains) // _BLOCKS_CONSULTED)]
        snr, equivocation = (
            values.reshape(-1, self._pmfs.shape[1], values.shape[1])
            for values in (self._curves.snr, self._curves.equivocation)
        )
        if len(snr) > 1:
            snr, equivocation = snr[self._ladder_of], equivocation[self._ladder_of]
        rungs = np.full(gains.shape[1], self._even)
        for _ in range(_ROUNDS):
            _, prices = self.powers(gains, rungs)
            snr_prices = np.clip(prices[:, None], 1e-100, None) / np.maximum(gains, 1e-200)
            losses = (equivocation + snr_prices[:, :, None, None] * snr).min(axis=-1).mean(axis=0)
            previous, rungs = rungs, self._cheapest(losses + self._penalty)
            if np.array_equal(rungs, previous):
                break
        return rungs

    def _cheapest(self, losses: np.ndarray) -> np.ndarray:
        """The rungs with the least sum of `losses` (modes, rungs) among those of the right sum."""
        least = np.full(len(self._earlier) + 1, np.inf)
        least[0] = 0
        decisions = []
        for loss in losses:
            options = least[self._earlier] + loss
            decisions.append(options.argmin(axis=1))
            least[:-1] = options.min(axis=1)
        left, rungs = len(self._earlier) - 1, []
        for decision in reversed(decisions):
            rungs.append(decision[left])
            left -= rungs[-1]
        return np.array(rungs[::-1])


def _ladder(mean: float, most: float) -> tuple[int, float]:
    """The rung of `mean`, and a step, such that the rungs from 0 end close to `most`."""
    if mean < _ROUNDING:
        return 0, 1.0
    fewest = int(np.ceil(mean / max(0.25, most / 12)))
    even = min(range(fewest, fewest + 3), key=lambda steps: (most + _ROUNDING) % (mean / steps))
    return even, mean / even
