"""Sharing a fixed total of amplitude entropy between modes that do not interfere."""

import numpy as np

from linksim.design.rates.alphabet import Alphabet
from linksim.design.solvers.mercury import RateCurves
from linksim.shaping import maxwell_boltzmann

_BLOCKS_CONSULTED = 16
_ROUNDS = 3
# Breaks the ties of a channel on which any split would do, in favour of the even one.
_UNEVENNESS_COST = 1e-7


class EntropySplit:
    """Gives each mode one of a few Maxwell–Boltzmann pmfs, whose entropies are evenly spaced.

    Attributes:
        entropies: (rungs,), from 0 up; the mean entropy of a mode is one of them.
        pmfs: (rungs, amplitudes).
        curves: Their rate curves.
    """

    def __init__(self, alphabet: Alphabet, modes: int, total: float, bitwise: bool) -> None:
        most = alphabet.most_entropy
        mean = min(max(total / modes, 0.0), most)
        self._even, self.entropies = _ladder(mean, most, modes)
        self.pmfs = np.array([maxwell_boltzmann(alphabet.uniform.size, e) for e in self.entropies])
        self.curves = RateCurves(alphabet, self.pmfs, bitwise)
        rungs = np.arange(self.entropies.size)
        self._tie_break = _UNEVENNESS_COST * (rungs - self._even) ** 2
        # For each sum of rungs and each last rung, the sum before it; −1 stands for "impossible".
        self._earlier = np.maximum(np.arange(modes * self._even + 1)[:, None] - rungs, -1)

    def entropy_of(self, rungs: int) -> float:
        """The entropy in bits that a sum of rungs stands for."""
        return float(rungs * self.entropies[1]) if rungs else 0.0

    def rungs(self, gains: np.ndarray) -> np.ndarray:
        """The rung (modes,) of each mode that serves the gains (blocks, modes) best on average.

        At a given price of power the modes are tied only by the sum of their entropies, which
        dynamic programming handles exactly; mercury/waterfilling then updates the price.
        """
        gains = gains[:: -(-len(gains) // _BLOCKS_CONSULTED)]
        rungs = np.full(gains.shape[1], self._even)
        for _ in range(_ROUNDS):
            _, prices = self.curves.powers(gains, rungs)
            snr_prices = np.clip(prices[:, None], 1e-100, None) / np.maximum(gains, 1e-200)
            spent = snr_prices[:, :, None, None] * self.curves.snr
            losses = (self.curves.equivocation + spent).min(axis=-1).mean(axis=0)
            previous, rungs = rungs, self._cheapest(losses + self._tie_break)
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


def _ladder(mean: float, most: float, modes: int) -> tuple[int, np.ndarray]:
    """Evenly spaced entropies through 0 and `mean` that end close to `most`, and mean's index."""
    if mean < 1e-9:
        return 0, np.zeros(1)
    fewest = int(np.ceil(mean / max(0.25, most / 12)))
    even = min(range(fewest, fewest + 3), key=lambda steps: (most + 1e-9) % (mean / steps))
    count = min(int((most + 1e-9) * even / mean), modes * even) + 1
    return even, np.minimum(mean / even * np.arange(count), most)
