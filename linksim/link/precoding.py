"""The stage that chooses each frame's precoders and input distribution. Frames come first."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linksim.kernels.batch_randomness import BatchRandomness
from linksim.link.coded_modulation import BICM, PAS
from linksim.link.distributions import Distribution, Distributions
from linksim.plugins.adapters.design import DesignAdapter
from linksim.support.randomness import Purpose


class Choice(NamedTuple):
    """Precoders (frames, blocks, tx, streams), the inputs, and any indices that were fed back."""

    precoders: np.ndarray
    inputs: Distributions
    feedback: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Precoding:
    """A design at work. Its goal says which blocks share a precoder, and the error on its H."""

    design: DesignAdapter
    scheme: BICM | PAS

    def choose(
        self,
        random: BatchRandomness,
        h: np.ndarray,
        noise_var: float,
        settled: Distributions | None = None,
    ) -> Choice:
        """The choice for `h` (frames, blocks, rx, tx). A retransmission keeps `settled` inputs."""
        design, groups = self.design, self.design.goal.groups
        if design.is_blind:
            precoder = self._only_choice[0]
            everywhere = np.broadcast_to(precoder, (*h.shape[:2], *precoder.shape))
            return Choice(everywhere, self.blind_inputs(len(h)), None)
        known = self._known(random, h)
        if settled is None:
            precoders, chosen, feedback = design.design(random, known, noise_var)
            each = [self.scheme.distribution(*pair, design) for pair in chosen]
            settled = Distributions.of(each, len(h))
        else:
            constellations = [settled.at(row).constellation for row in range(len(h))]
            precoders, _, feedback = design.precode(random, known, noise_var, constellations)
        if groups is not None and design.goal.fades > 1:
            return Choice(precoders.take(groups, axis=1), settled, feedback)
        by_block = np.broadcast_to(precoders, (*h.shape[:2], *precoders.shape[2:]))
        return Choice(precoders if groups is None else by_block, settled, feedback)

    def blind_inputs(self, frames: int) -> Distributions:
        """The inputs under a design that `is_blind`."""
        return Distributions.of([self._only_choice[1]], frames)

    def _known(self, random: BatchRandomness, h: np.ndarray) -> np.ndarray:
        """What the design sees. A group has one error, since its blocks would average theirs."""
        goal = self.design.goal
        if goal.groups is None or not self.design.per_block:
            pooled = h if goal.groups is None else _pooled(h, goal.groups)
            return random.with_error(Purpose.TX_ESTIMATE, pooled, goal.tx_error)
        if not goal.tx_error:
            return h
        white = random.complex_normals(Purpose.TX_ESTIMATE, (goal.fades, *h.shape[2:]))
        return h + np.sqrt(goal.tx_error) * white.take(goal.groups, axis=1)

    @cached_property
    def _only_choice(self) -> tuple[np.ndarray, Distribution]:
        precoder, chosen = self.design.blind_choice()
        return precoder, self.scheme.distribution(*chosen, self.design)


def _pooled(h: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """A matrix for each group, with the strongest eigenmodes of the group's mean HᴴH."""
    frames, _, rx, tx = h.shape
    if frames > 1 and h.strides[0] == 0:
        return np.broadcast_to(one := _pooled(h[:1], groups), (frames, *one.shape[1:]))
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    starts = sizes.cumsum() - sizes
    firsts = h.take(order[starts], axis=1)
    # As on a subcarrier that stays constant. The first entry settles most other cases at once.
    if all(
        np.array_equal(firsts[part].take(groups, 1), h[part]) for part in (np.s_[..., 0, 0], ())
    ):
        return firsts
    rows = h.take(order, axis=1).reshape(frames, -1, tx)
    if sizes.min() * rx < 32:
        each = rows.reshape(h.shape)
        grams = np.add.reduceat(np.einsum("fbri,fbrj->fbij", each.conj(), each), starts, axis=1)
    else:
        parts = np.split(rows, rx * starts[1:], axis=1)
        grams = np.stack([part.conj().swapaxes(1, 2) @ part for part in parts], axis=1)
    gains, directions = np.linalg.eigh(grams / sizes[:, None, None])
    modes = (directions * np.sqrt(gains.clip(0))[..., None, :]).conj().swapaxes(2, 3)[:, :, ::-1]
    return np.pad(modes[:, :, :rx], [(0, 0), (0, 0), (0, max(rx - tx, 0)), (0, 0)])
