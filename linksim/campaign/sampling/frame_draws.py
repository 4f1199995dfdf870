"""Draws of all the fades of a frame, with weights, from any built-in channel."""

import math
from typing import Any, NamedTuple

import numpy as np

from linksim.campaign.sampling.tilts import Tilts, energy_families, ladder, mixed, ratios_of

# The channel is analysed if it has at most this many Gaussians, and this many times its entries.
_MAX_GAUSSIANS = 512
_MAX_RESPONSES = 1 << 21
# The tilts reach probabilities of about e^−20, or 2e-9.
_RAREST = 20.0
_MOST_TILTS = 14


class Draws(NamedTuple):
    """Matrices (count, blocks, rx, tx), and the true density over the drawn one (count,)."""

    matrices: np.ndarray
    weights: np.ndarray


class PlainDraws:
    """The channel's own draws."""

    def __init__(self, channel: Any, blocks: int) -> None:
        self._channel, self._blocks = channel, blocks

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        """The fades of `count` frames."""
        if self._blocks == 1:
            return Draws(self._channel.draw(rng, count)[:, None], np.ones(count))
        frames = [self._channel.draw(rng, self._blocks) for _ in range(count)]
        return Draws(np.array(frames), np.ones(count))


class TiltedDraws:
    """Draws of a channel that is made from Gaussians, which are tilted towards a low energy."""

    def __init__(self, channel: Any, blocks: int) -> None:
        self._channel, self._blocks = channel, blocks
        self._basis, gains, centre = _energy_form(channel, blocks)
        # Two real coordinates, whose gains are equal but for rounding, make a complex one.
        centre, families = centre.view(complex) / math.sqrt(2), energy_families(gains[::2])
        ladders = [ladder(each, centre, _RAREST, _MOST_TILTS, _RAREST) for each in families]
        of_law = np.repeat(np.arange(len(ladders)), [each.strengths.size for each in ladders])
        strengths = np.concatenate([each.strengths for each in ladders])
        self._tilts = Tilts(centre, families, of_law, strengths)

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        """The fades of `count` frames; the tilts take turns."""
        tilts = self._tilts
        laws = np.arange(count) % tilts.strengths.size
        laws[: count // 4] = 0  # the true law, for the top of the curve
        shares = np.bincount(laws, minlength=tilts.strengths.size) / count
        tilted = tilts.draw(rng, laws)
        values = math.sqrt(2) * (tilted - tilts.centre).view(float)
        if self._basis is not None:
            values = values @ self._basis.T
        weights = 1 / mixed(ratios_of(tilts.log_ratios(tilted)), shares)
        return Draws(self._channel.from_gaussians(values, self._blocks), weights)


def _energy_form(channel: Any, blocks: int) -> tuple[np.ndarray | None, np.ndarray, np.ndarray]:
    """A basis, gains and a centre with which a frame's energy is Σ gains · (x + centre)² + const.

    x holds the channel's Gaussians in that basis; None stands for their own.
    """
    count, entries = channel.gaussians(blocks), blocks * channel.rx * channel.tx
    if count > _MAX_GAUSSIANS or count * entries > _MAX_RESPONSES:
        return None, np.ones(count), np.zeros(count)
    probes = channel.from_gaussians(np.eye(count + 1, count, -1), blocks)
    probes = np.ascontiguousarray(probes, complex).reshape(count + 1, -1).view(float)
    mean, responses = probes[0], probes[1:] - probes[0]
    gains, basis = np.linalg.eigh(responses @ responses.T)
    felt = gains > 1e-9 * gains[-1]
    centre = np.divide(basis.T @ (responses @ mean), gains, np.zeros(count), where=felt)
    return basis, gains, centre
