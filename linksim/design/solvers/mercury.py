"""Mercury/waterfilling: the best powers for discrete inputs on modes that do not interfere.

At the optimum, every mode that is on gains the same rate from one more unit of power. For the
mutual information that marginal gain is the mode's gain times the MMSE of its input. Here it is
read off the rate curve itself, so that the same rule serves the BMD rate.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from linksim.design.rates.alphabet import alphabet_of
from linksim.design.rates.any_points import equivocation_curve, resolved_snr
from linksim.design.rates.inputs import Inputs
from linksim.design.rates.scalar import stream_equivocation
from linksim.kernels.jit import inline, kernel
from linksim.modulation import Constellation
from linksim.support.errors import InputError

_CURVE_POINTS = 240
# Half the distance between points, in noise deviations, at the end of a curve. From there on the
# marginal gain falls exponentially with the SNR, and is extrapolated so.
_RESOLVED = 6.0
_HALVINGS = 30


class RateCurves:
    """How the rate of one stream grows with its SNR, for each of `pmfs` (curves, amplitudes).

    Attributes:
        snr: (curves, points), linear and rising from 0.
        equivocation: (curves, points), what the rate lacks of H(X) there, in bits.
    """

    def __init__(self, inputs: Inputs, pmfs: np.ndarray, bitwise: bool) -> None:
        if inputs.qam:
            curves = [_qam_curve(inputs.qam, tuple(pmf), bitwise) for pmf in pmfs]
        else:
            curves = [_uniform_curve(item, bitwise) for item in inputs.items(len(pmfs))]
        self.snr, self.equivocation, self._midpoints, self._costs = map(
            np.array, zip(*curves, strict=True)
        )

    def powers(self, gains: np.ndarray, curve_of_mode: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The powers (blocks, modes), summing to 1, and the price (blocks,) of power in bits.

        A mode of gain 0 gets no power, unless it is the first and all are so.
        """
        curve_of_mode = np.array(curve_of_mode, np.int64)
        known = curve_of_mode.min() >= 0 and curve_of_mode.max() < len(self.snr)
        if gains.ndim != 2 or curve_of_mode.shape != gains.shape[1:] or not known:
            raise InputError(f"need a curve for each mode of {gains.shape}, not {curve_of_mode}")
        powers, levels = np.empty(gains.shape), np.empty(len(gains))
        gains = np.array(gains, float, order="C")
        gains[:, 0] = np.maximum(gains[:, 0], 1e-200)
        _fill(gains, curve_of_mode, self._midpoints, self._costs, powers, levels)
        return powers, np.exp(-levels)


@lru_cache(maxsize=256)
def _qam_curve(
    modulation: str, amplitude_pmf: tuple[float, ...], bitwise: bool
) -> tuple[np.ndarray, ...]:
    alphabet, pmf = alphabet_of(modulation), np.array(amplitude_pmf)
    snr = _snr_grid((_RESOLVED / alphabet.scale(pmf)) ** 2 / 2)
    return _with_costs(snr, stream_equivocation(alphabet, snr, pmf, bitwise, step=0.25, reach=9.0))


@lru_cache(maxsize=32)
def _uniform_curve(modulation: Any, bitwise: bool) -> tuple[np.ndarray, ...]:
    snr = _snr_grid(resolved_snr(Constellation(modulation).points[0]))
    return _with_costs(snr, equivocation_curve(modulation, bitwise)(snr))


def _snr_grid(last: Any) -> np.ndarray:
    return np.append(0, 0.02 * np.expm1(np.linspace(0.002, np.log(last / 0.02), _CURVE_POINTS)))


def _with_costs(snr: np.ndarray, equivocation: np.ndarray) -> tuple[np.ndarray, ...]:
    """SNRs, the equivocation at them, the SNRs in between, and there the cost −ln(dRate/dSNR)."""
    from scipy.optimize import isotonic_regression  # slow to import

    widths = np.diff(snr)
    # A BMD rate need not be concave; these are the slopes of its concave envelope.
    slopes = isotonic_regression(
        -np.diff(equivocation) / widths, weights=widths, increasing=False
    ).x
    costs = -np.log(np.maximum(slopes, 1e-100)) + 1e-9 * np.arange(slopes.size)
    return snr, equivocation, np.append(0, snr[2:] - widths[1:] / 2), costs


@inline
def _snr_at(cost: float, curve: int, snr: np.ndarray, costs: np.ndarray) -> float:
    """The SNR at which a curve reaches this cost; 0 if it starts above it."""
    if cost <= costs[curve, 0] + 1e-12:
        return 0.0
    below, above = 0, costs.shape[1] - 1
    while above - below > 1:
        middle = (below + above) // 2
        if costs[curve, middle] < cost:
            below = middle
        else:
            above = middle
    share = (cost - costs[curve, below]) / (costs[curve, above] - costs[curve, below])
    return snr[curve, below] + share * (snr[curve, above] - snr[curve, below])


@kernel
def _fill(
    gains: np.ndarray,
    curve_of_mode: np.ndarray,
    snr: np.ndarray,
    costs: np.ndarray,
    powers: np.ndarray,
    levels: np.ndarray,
) -> None:
    """Bisect for the level, −ln(price), at which the modes' powers just reach a sum of 1."""
    blocks, modes = gains.shape
    last = costs.shape[1] - 1
    log_gains, trial, scant = np.empty(modes), np.empty(modes), np.empty(modes)
    for block in range(blocks):
        # The level lies between the first mode's turning on and any mode's taking all the power.
        low = high = np.inf
        for mode in range(modes):
            curve, gain = curve_of_mode[mode], gains[block, mode]
            log_gains[mode], scant[mode] = np.log(gain), 0.0
            low = min(low, costs[curve, 0] - log_gains[mode])
            at = 1
            while at < last and snr[curve, at] < gain:
                at += 1
            rise = costs[curve, at] - costs[curve, at - 1]
            run = snr[curve, at] - snr[curve, at - 1]
            cost = costs[curve, at] + (gain - snr[curve, at]) * rise / run
            high = min(high, cost + 1e-9 * (1 + abs(cost)) - log_gains[mode])
        level, scant_total, ample_total = high, 0.0, 1.0
        for _ in range(_HALVINGS):
            total = 0.0
            for mode in range(modes):
                reached = _snr_at(level + log_gains[mode], curve_of_mode[mode], snr, costs)
                trial[mode] = reached / gains[block, mode] if reached else 0.0
                total += trial[mode]
            if total < 1 and level < high:
                low, scant_total, scant, trial = level, total, trial, scant
            else:
                high, ample_total = level, total
                for mode in range(modes):
                    powers[block, mode] = trial[mode]
            level = (low + high) / 2
        # A very weak mode leaps from no power to far too much within the last bracket. Scaling
        # all powers down would then starve the others, so the two ends are interpolated.
        part = (1 - scant_total) / (ample_total - scant_total)
        for mode in range(modes):
            powers[block, mode] = scant[mode] + part * (powers[block, mode] - scant[mode])
        levels[block] = high
