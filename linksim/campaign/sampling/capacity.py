"""The power that a channel needs for a rate, with Gaussian input and waterfilling."""

import math
from collections.abc import Callable

import numpy as np

from linksim.campaign.sampling.tilts import power


def mode_gains(matrices: np.ndarray, streams: int) -> np.ndarray:
    """The squared singular values (..., modes) of at most `streams` modes, the strongest first."""
    tall = matrices if matrices.shape[-2] >= matrices.shape[-1] else matrices.mT
    if tall.shape[-1] == 1:
        return power(tall).sum(axis=-2)
    if tall.shape[-1] == 2:  # the closed form is ten times as fast as LAPACK
        first, second = tall[..., 0], tall[..., 1]
        a, b = np.vecdot(first, first).real, np.vecdot(second, second).real
        cross = power(np.vecdot(first, second))
        strong = (a + b) / 2 + np.sqrt((a - b) ** 2 / 4 + cross)
        weak = np.maximum(a * b - cross, 0) / np.maximum(strong, 1e-300)
        return np.stack([strong, weak], axis=-1)[..., :streams]
    return np.maximum(np.linalg.eigvalsh(tall.conj().mT @ tall)[..., ::-1][..., :streams], 0)


def waterfilling_db(gains: np.ndarray, rate: float) -> np.ndarray:
    """The P/σ² in dB at which falling gains (..., modes) carry `rate` bits; ∞ if all are 0."""
    modes = np.arange(1, gains.shape[-1] + 1)
    with np.errstate(all="ignore"):  # a dead mode has an infinite floor, and is never filled
        level = np.exp((rate * math.log(2) - np.log(gains).cumsum(axis=-1)) / modes)
        total = modes * level - (1 / gains).cumsum(axis=-1)
        total = np.where((level * gains >= 1) & (total > 0), total, np.inf).min(axis=-1)
    return 10 * np.log10(total)


def block_waterfilling_db(gains: np.ndarray, shares: np.ndarray, rate: float) -> np.ndarray:
    """The P/σ² in dB at which blocks (count, blocks, modes) carry `rate` bits on average.

    Each block has the power P, as in a link, and `shares` (blocks,) of the channel uses.
    """
    if gains.shape[1] == 1:
        return waterfilling_db(gains[:, 0], rate)
    gains = np.maximum(np.moveaxis(gains, -1, 0), 1e-100)
    modes = np.arange(1, len(gains) + 1)[:, None, None]
    floors, log_gains = (1 / gains).cumsum(axis=0), np.log(gains).cumsum(axis=0)
    # The rate is convex in ln P, so Newton's method converges from any start.
    log_power = rate * math.log(2) / len(gains) - np.log(gains[0].mean(axis=1))
    for _ in range(60):
        total = np.exp(log_power)[:, None]
        levels = (total + floors) / modes
        level = levels.min(axis=0)
        filled = np.maximum((level * gains > 1).sum(axis=0), 1)
        nats = filled * np.log(level) + np.take_along_axis(log_gains, filled[None] - 1, 0)[0]
        excess = (nats * shares).sum(axis=1) - rate * math.log(2)
        step = np.clip(excess / (total / level * shares).sum(axis=1), -5, 5)
        log_power -= step
        if abs(step).max() < 0.02:  # the error that is left is about its square
            break
    return 10 / math.log(10) * log_power


def bisected_db(reaches: Callable[[np.ndarray], np.ndarray], lowest_db: np.ndarray) -> np.ndarray:
    """The least power in dB, up to 128 dB above `lowest_db`, for which `reaches(power)` holds."""
    low = lowest_db
    for step in 2.0 ** np.arange(6, -7, -1):
        low = np.where(reaches(10 ** ((low + step) / 10)), low, low + step)
    return low
