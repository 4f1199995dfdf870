"""The outage limit: how often even Gaussian input with waterfilling cannot carry the rate."""

from typing import Any

import numpy as np

from linksim.campaign.sampling.importance import Proposal
from linksim.channels import Rayleigh
from linksim.results.table import Limit

_LEVELS = 10 ** -np.concatenate([[0.005, 0.02, 0.05], np.arange(0.1, 9.01, 0.1)])
_ENTRIES_TO_DRAW = 80_000
_MIN_DRAWS_BEYOND = 20


def outage_limit(channel: Any, rate: float) -> Limit | None:
    """The limit of a built-in channel with one fade a frame; one SNR if it does not fade."""
    rng = np.random.default_rng(0)
    count = max(_ENTRIES_TO_DRAW // (channel.rx * channel.tx), 200)
    if type(channel) is Rayleigh:
        white, weights = _deep_fades(channel.rx, channel.tx, count, rng)
        matrices = channel.correlate(white)
    else:
        matrices, weights = channel.draw(rng, count), np.ones(count)
    needed = snr_for_capacity(matrices, rate)
    if not np.isfinite(needed).any():
        return None
    if needed.max() - needed.min() < 1e-9:
        return Limit(rate, channel.rx, (float(needed[0]),), ())
    order = np.argsort(-needed)
    beyond = np.cumsum(weights[order]) / weights.sum()
    positions = np.searchsorted(beyond, _LEVELS)
    snr_db = needed[order][positions]
    known = (positions >= _MIN_DRAWS_BEYOND) & np.isfinite(snr_db)
    if known.sum() < 2:
        return None
    return Limit(rate, channel.rx, tuple(snr_db[known].tolist()), tuple(_LEVELS[known].tolist()))


def snr_for_capacity(matrices: np.ndarray, rate: float) -> np.ndarray:
    """The SNR in dB at which waterfilling over each of (count, rx, tx) carries `rate` bits."""
    gains = np.linalg.svd(matrices, compute_uv=False) ** 2
    modes = np.arange(1, gains.shape[1] + 1)
    with np.errstate(all="ignore"):  # a dead mode has an infinite floor, and is never filled
        level = np.exp((rate * np.log(2) - np.log(gains).cumsum(axis=1)) / modes)
        power = modes * level - (1 / gains).cumsum(axis=1)
        power = np.where((level * gains >= 1) & (power > 0), power, np.inf).min(axis=1)
    return 10 * np.log10(power / matrices.shape[1])


def _deep_fades(
    rx: int, tx: int, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """White matrices of many variances with their weights, which reach far into the tail."""
    scales = np.exp(-(np.linspace(0, 1, 16) ** 1.5) * 24 / (rx * tx) ** 0.9)
    proposal = Proposal(rx, tx, scales, np.ones(16), np.full(16, 1 / 16))
    white = Rayleigh(tx, rx).draw(rng, count) * np.sqrt(np.resize(scales, count))[:, None, None]
    return white, proposal.weights(white)


def outage_limit_of(link: Any) -> Limit | None:
    """The limit of a link's channel at its rate, if it has one."""
    from linksim.plugins.guard import is_built_in

    channel = link.channel.block
    return (
        outage_limit(channel, link.goal.rate) if is_built_in(channel) and link.blocks == 1 else None
    )
