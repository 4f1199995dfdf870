"""The outage limit: how often even Gaussian input with waterfilling cannot carry the rate."""

from typing import Any

import numpy as np

from linksim.campaign.sampling.capacity import block_waterfilling_db, mode_gains
from linksim.campaign.sampling.frame_draws import PlainDraws, TiltedDraws
from linksim.identity.fingerprint import fingerprint
from linksim.link.assembly import Assembly
from linksim.plugins.guard import is_built_in
from linksim.results.points import Limit

_LEVELS = 10 ** -np.concatenate([[0.005, 0.02, 0.05], np.arange(1, 81) / 10])
# A level is drawn if this many standard errors move its SNR by no more than the tolerance.
_STANDARD_ERRORS = 3.0
_TOLERANCE_DB = 0.1
# With fewer effective draws on either side of a level, its standard error is itself a guess.
_MIN_DRAWS = 25
# The most work for one limit, in matrix entries. A draw also costs as much as a few entries.
_ENTRIES = 3_000_000
_ENTRIES_FOR_A_DRAW = 7
_ROUNDS = 16

_known: dict[tuple[Any, ...], Limit | None] = {}


def outage_limit_of(link: Assembly) -> Limit | None:
    """The limit of a link with a built-in channel and one transmission."""
    channel, rate = link.channel.block, link.goal.rate
    if not is_built_in(channel) or link.transmissions > 1:
        return None
    # Shaped links miss their rate by a few bits a frame, and still share one limit.
    if abs((rounded := float(f"{rate:.3g}")) - rate) <= 1e-3 * rate:
        rate = rounded
    uses = np.diff(np.minimum(np.arange(link.blocks + 1) * link.block_uses, link.uses))
    key = fingerprint(channel), rate, link.streams, fingerprint(uses / link.uses)
    if key not in _known:
        _known[key] = outage_limit(channel, rate, link.streams, uses / link.uses)
    return _known[key]


def outage_limit(
    channel: Any, rate: float, streams: int | None = None, shares: Any = (1.0,)
) -> Limit | None:
    """The limit as far as it is known to 0.1 dB; one SNR if the channel does not fade.

    At most `streams` eigenmodes are used. A frame has a fade for each of `shares`, which are
    their shares of its channel uses, and it is in outage if its mean capacity is under `rate`.
    """
    rng = np.random.default_rng(0)
    shares = _distinct_fades(channel, np.asarray(shares, float), rng)
    count = _ENTRIES // _ROUNDS // (shares.size * channel.rx * channel.tx + _ENTRIES_FOR_A_DRAW)
    if count * _ROUNDS < 4 * _MIN_DRAWS:
        return None
    source = (TiltedDraws if hasattr(channel, "from_gaussians") else PlainDraws)(
        channel, shares.size
    )
    needed, weights = np.empty(0), np.empty(0)
    for done in range(1, _ROUNDS + 1):
        draws = source.draw(rng, count)
        gains = mode_gains(draws.matrices, streams or channel.tx)
        snr_db = block_waterfilling_db(gains, shares, rate) - 10 * np.log10(channel.rx)
        needed, weights = np.append(needed, snr_db), np.append(weights, draws.weights)
        if not np.isfinite(needed).any():
            return None
        if needed.max() - needed.min() < 1e-6:
            return Limit(rate, channel.rx, (float(needed[0]),), ())
        if done.bit_count() == 1:  # each time that the draws have doubled
            levels, snr_db = _known_levels(needed, weights)
            if levels.size and levels[0] > 0.85 and levels[-1] == _LEVELS[-1]:
                break
    if levels.size < 2:
        return None
    return Limit(rate, channel.rx, tuple(snr_db.tolist()), tuple(levels.tolist()))


def _distinct_fades(channel: Any, shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The shares of a frame's first fades, if the others only repeat these, as OFDM symbols can."""
    if shares.size == 1 or getattr(channel, "fixed_matrix", None) is not None:
        return np.ones(1)
    if not hasattr(channel, "from_gaussians"):  # in a measured set, fades repeat by chance
        return shares
    matrices = channel.draw(rng, shares.size)
    repeats = np.flatnonzero((matrices[1:] == matrices[0]).all(axis=(1, 2)))
    period = repeats[0] + 1 if repeats.size else shares.size
    if not np.array_equal(matrices[period:], matrices[: shares.size - period]):
        return shares
    return np.bincount(np.arange(shares.size) % period, shares)


def _known_levels(needed: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels whose SNR the draws settle, and those SNRs."""
    order = np.argsort(-needed)
    needed, weights = needed[order], weights[order] / weights.sum()
    beyond, squares = weights.cumsum(), (weights**2).cumsum()

    def position(levels: np.ndarray) -> np.ndarray:
        return np.minimum(np.searchsorted(beyond, levels), needed.size - 1)

    at = position(_LEVELS)
    variances = (1 - _LEVELS) ** 2 * squares[at] + _LEVELS**2 * (squares[-1] - squares[at])
    reach = _STANDARD_ERRORS * np.sqrt(variances)
    with np.errstate(invalid="ignore"):  # a dead channel needs an infinite SNR
        moves = [abs(needed[position(_LEVELS + side * reach)] - needed[at]) for side in (-1, 1)]
    known = (np.maximum(*moves) <= _TOLERANCE_DB) & (
        np.minimum(_LEVELS, 1 - _LEVELS) ** 2 >= _MIN_DRAWS * variances
    )
    # Beyond a stretch of unknown levels, a kind of fade may have gone undrawn, and the standard
    # errors would not show it.
    kept = np.flatnonzero(known)
    if (gaps := np.flatnonzero(np.diff(kept) > 3)).size:
        kept = kept[: gaps[0] + 1]
    return _LEVELS[kept], needed[at[kept]]
