"""A few matrices that stand for a frame's channel, and fades from a link's channel law."""

from typing import Any

import numpy as np

from linksim.protocols import DesignGoal
from linksim.support.errors import InputError

_GOLDEN = (5**0.5 - 1) / 2
# The frames of a campaign come from other generators, so these fades are never among them.
_SEED = 0x66616465


def groups_of(goal: DesignGoal, blocks: int) -> np.ndarray:
    """(blocks,): the number of the precoder that each block uses."""
    return np.arange(blocks) if goal.groups is None else np.asarray(goal.groups)[:blocks]


def representatives(groups: np.ndarray, most: int) -> np.ndarray:
    """The indices (groups, matrices) of at most `most` blocks of each group."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)[:, None]
    count = np.arange(min(most, sizes.max()))
    # Equal steps could meet the same few subcarriers in every OFDM symbol.
    spread = ((0.5 + _GOLDEN * count) % 1 * sizes).astype(int)
    return order[sizes.cumsum()[:, None] - sizes + np.where(sizes > most, spread, count % sizes)]


def channel_of(goal: DesignGoal) -> Any:
    """The link's channel; raises InputError for a goal that was made without one."""
    if goal.channel is None:
        raise InputError("this design needs a goal with the link's channel")
    return goal.channel


def draw_fades(goal: DesignGoal, count: int, blocks: np.ndarray, drawn: int) -> np.ndarray:
    """The matrices (count, *blocks.shape, rx, tx) of these blocks, in frames of `drawn` blocks.

    The frames are the same in each call.
    """
    channel, rng = channel_of(goal), np.random.default_rng(_SEED)
    return np.array([np.asarray(channel.draw(rng, drawn))[blocks] for _ in range(count)], complex)


def unit_norm(h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`h` (frames, ..., rx, tx) with ‖H‖² = 1 on average in each frame, and ln ‖H‖² (frames,)."""
    powers = (h.real**2 + h.imag**2).reshape(len(h), -1).mean(axis=1) * h.shape[-1] * h.shape[-2]
    powers = np.maximum(powers, 1e-200)
    return (h.T / np.sqrt(powers)).T, np.log(powers)


def draw_with_knowledge(
    goal: DesignGoal, count: int, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """H and the transmitter's estimate of it (count, len(blocks), rx, tx) on these blocks."""
    channel, rng = channel_of(goal), np.random.default_rng(_SEED)
    if goal.csi_correlation != 1 and getattr(channel, "csi_delay_ms", None):
        drawn = (channel.draw_with_past(rng, goal.blocks, 1) for _ in range(count))
        pairs = np.array([(now[0, blocks], past[0, blocks]) for now, past in drawn])
        h, earlier = pairs.swapaxes(0, 1)
    else:
        h = draw_fades(goal, count, blocks, goal.blocks)
        mean, kept = h.mean(axis=0), goal.csi_correlation
        unrelated = np.roll(h - mean, 1, axis=0)
        earlier = mean + kept * (h - mean) + np.sqrt(1 - abs(kept) ** 2) * unrelated
    _, groups = np.unique(groups_of(goal, goal.blocks)[blocks], return_inverse=True)
    white = np.random.default_rng(_SEED + 1).standard_normal((*h.shape, 2)) @ [1, 1j]
    return h, earlier + np.sqrt(goal.tx_error / 2) * white[:, groups]
