"""Fits a link's estimator to its pilots, its channel and its precoders."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from linksim.estimation import LMMSE, Perfect
from linksim.kernels.batch_randomness import BatchRandomness
from linksim.link.csi import EstimatedCSI, ExactCSI, NoisyCSI
from linksim.link.grid import Grid
from linksim.link.precoding import Precoding
from linksim.link.propagation import Propagation, precoded
from linksim.link.settings import Settings
from linksim.plugins.adapters.channel import ChannelAdapter
from linksim.plugins.adapters.design import feeds_back
from linksim.plugins.adapters.estimator import EstimatorAdapter
from linksim.plugins.guard import Guarded, has_hook
from linksim.protocols import PilotGrid
from linksim.support.errors import InputError
from linksim.support.randomness import FrameRandomness

# The power behind a precoder is measured on as many frames as hold this many precoders.
_SAMPLED_PRECODERS = 64


def checked_estimator(settings: Settings, channel: ChannelAdapter) -> Any:
    """The link's estimator; None without pilots."""
    if settings.pilots is None:
        if settings.estimator is not None and type(settings.estimator) is not Perfect:
            raise InputError('an estimator needs pilots, such as { kind = "block", uses = 16 }')
        return None
    if not has_hook(settings.pilots, "layout"):
        raise InputError('pilots: the kind must be "block" or "dmrs"')
    if channel.estimation_error:
        raise InputError(
            "the channel's estimation_error stands in for pilots and an estimator; give one or "
            "the other"
        )
    return settings.estimator if settings.estimator is not None else LMMSE()


def subbands_in_use(settings: Settings, channel: ChannelAdapter, grid: Grid) -> np.ndarray | None:
    """The goal's `groups`.

    Pilots and feedback need a precoder that lasts, so on OFDM they get one for the whole band,
    unless the channel has subbands.
    """
    groups = channel.precoder_groups(grid.blocks)
    has_pilots = settings.pilots is not None and settings.pilots.precoded
    if not (has_pilots or feeds_back(Guarded("design", settings.design))):
        return groups
    if channel.subcarriers is None or getattr(channel.block, "subband", None) is not None:
        return groups
    has_own = groups is not None and not has_hook(channel.block, "subband")
    return groups if has_own else np.zeros(grid.blocks, int)


def fit_csi(
    block: Any, is_precoded: bool, grid: Grid, propagation: Propagation, precoding: Precoding
) -> ExactCSI | NoisyCSI | EstimatedCSI:
    """How the receiver gets its knowledge, with the estimator `block`."""
    channel = propagation.channel
    if channel.estimation_error:
        return NoisyCSI(channel.estimation_error, *channel.moments(grid.blocks))
    if block is None or type(block) is Perfect:
        return ExactCSI()
    pilots = _pilot_grid(grid, is_precoded, channel, precoding.design.goal.groups)
    mean, variance = channel.moments(grid.blocks)
    by_antenna = (abs(mean) ** 2 + variance).mean(axis=0)
    is_measured = pilots.precoded and channel.tx > 1
    if pilots.precoded and precoding.design.is_blind:
        power, is_measured = by_antenna @ abs(precoding.design.blind_choice()[0]) ** 2, False
    else:
        power = by_antenna[: pilots.values.shape[2]]
    pilots = replace(pilots, power=power)

    @lru_cache(maxsize=16)
    def pilots_at(noise_var: float) -> PilotGrid:
        if not is_measured:
            return pilots
        return replace(pilots, power=_precoded_power(propagation, precoding, noise_var))

    estimator = EstimatorAdapter(block)
    estimator.check(pilots)
    return EstimatedCSI(estimator, pilots_at, float(by_antenna.mean()))


def _pilot_grid(
    grid: Grid, is_precoded: bool, channel: ChannelAdapter, groups: np.ndarray | None
) -> PilotGrid:
    """All but its `power`."""
    assert grid.layout is not None
    values, is_data, cdm_groups = grid.layout
    values.flags.writeable = is_data.flags.writeable = False  # every frame gets the same arrays
    pilots = PilotGrid(values, is_data, is_precoded, np.empty(0))
    if grid.subcarriers is None:
        return pilots
    subbands = np.zeros(grid.subcarriers, int)
    if is_precoded:
        by_symbol = (np.arange(grid.blocks) if groups is None else groups).reshape(
            -1, subbands.size
        )
        if (by_symbol != (subbands := by_symbol[0])).any():
            raise InputError(f"pilots: the precoder groups of {channel} must last a whole frame")
    return replace(
        pilots,
        subcarriers=grid.subcarriers,
        subbands=subbands,
        spacing_khz=getattr(channel.block, "spacing_khz", None),
        frequency_correlation=channel.correlation("frequency_correlation"),
        time_correlation=channel.correlation("time_correlation"),
        _cdm_groups=cdm_groups,
    )


def _precoded_power(propagation: Propagation, precoding: Precoding, noise_var: float) -> np.ndarray:
    """(streams,): the mean power of an entry of H·G where its stream is on.

    It depends on the design, so it is measured, on frames that belong to no campaign.
    """
    point, total, count = FrameRandomness(0, 0, "pilot power"), 0, 0
    for index in range(max(_SAMPLED_PRECODERS // precoding.design.goal.fades, 8)):
        random = BatchRandomness(point, np.array([index], np.uint64))
        fade = propagation.fading(random)(0, np.arange(1))
        g = precoding.choose(random, fade.earlier, noise_var).precoders
        total = total + (abs(precoded(fade.h, g)) ** 2).mean(axis=2).sum(axis=(0, 1))
        count = count + g.any(axis=2).sum(axis=(0, 1))
    power = total / np.maximum(count, 1)
    return np.where(count, power, np.max(power))
