"""The link's calls into its design: for one frame or for many, and with checked results."""

import inspect
from typing import Any, NamedTuple

import numpy as np

from linksim.kernels.jit import kernel_array
from linksim.link.draws import Draws
from linksim.link.geometry import folded, unfolded
from linksim.link.hooks import has_hook
from linksim.link.payload import ShapedPayload, UniformPayload
from linksim.link.source import Source, Sources
from linksim.modulation import Constellation
from linksim.plugins.guard import Guarded
from linksim.protocols import DesignGoal
from linksim.support.errors import PluginError
from linksim.support.randomness import Purpose


class Choice(NamedTuple):
    """Precoders (frames, blocks, tx, streams), and each frame's input distribution."""

    precoders: np.ndarray
    sources: Sources


def chooses_modulations(design: Guarded) -> bool:
    """Whether the design `loads`: it returns a Constellation in place of the pmfs."""
    return getattr(design.block, "loads", False) is True


class Designer:
    """A design behind its guard. With `groups` (blocks,), a group of blocks shares a precoder."""

    def __init__(
        self,
        design: Guarded,
        goal: DesignGoal,
        payload: UniformPayload | ShapedPayload,
        groups: np.ndarray | None,
    ) -> None:
        self._design, self._goal, self._payload, self._groups = design, goal, payload, groups
        self.loads, self.takes_rng = chooses_modulations(design), _has_rng(design.block.design)
        batched = design.option("batched", False)
        if callable(batched) and has_hook(design.block, "batched"):
            batched = design.call("batched", goal)
        self.batched = batched is True and not self.takes_rng

    def choose(self, draws: Draws, h: np.ndarray, noise_var: float) -> Choice:
        """The design for the channels (frames, blocks, rx, tx) that the transmitter knows."""
        frames, same_channel = len(h), h.strides[0] == 0
        if frames > 1 and same_channel and (self.batched or self._is_repeatable):
            precoders, sources = self.choose(draws[:1], h[:1], noise_var)
            everywhere = np.broadcast_to(precoders, (frames, *precoders.shape[1:]))
            return Choice(everywhere, sources[np.zeros(frames, int)])
        h = self._by_group(h)
        if self.batched or frames == 1:
            precoders, source = self._call(draws, folded(h), noise_var)
            sources = Sources([source], np.zeros(frames, int))
            return Choice(self._by_block(unfolded(precoders, frames)), sources)
        each = [self._call(draws[row : row + 1], h[row], noise_var) for row in range(frames)]
        precoders = np.stack([precoder for precoder, _ in each])
        return Choice(self._by_block(precoders), Sources.of([source for _, source in each]))

    def precode(
        self, draws: Draws, h: np.ndarray, noise_var: float, sources: Sources
    ) -> np.ndarray:
        """Precoders for new channels, for frames whose symbols are already settled."""
        if self.batched or not self._design.offers("precode"):
            return self.choose(draws, h, noise_var).precoders
        each = []
        for row, matrices in enumerate(self._by_group(h)):
            chosen = sources.at(row).constellation
            result = self._design.call("precode", matrices.copy(), noise_var, self._goal, chosen)
            each.append(self._checked_precoders(result, matrices, chosen))
        return self._by_block(np.stack(each))

    @property
    def _is_repeatable(self) -> bool:
        return self._design.trusted and not self.takes_rng

    def _call(self, draws: Draws, h: np.ndarray, noise_var: float) -> tuple[np.ndarray, Source]:
        design, constellation = self._design, self._goal.constellation
        extra = {"rng": next(draws.generators(Purpose.DESIGN))} if self.takes_rng else {}
        # A plug-in gets a copy, which it is free to overwrite.
        known = kernel_array(h, complex) if design.trusted else np.array(h)
        chosen = design.call("design", known, noise_var, self._goal, **extra)
        precoders, pmf = design.pair(chosen, "precoders, pmfs")
        if self.loads:
            if not isinstance(pmf, Constellation) or pmf.streams != constellation.streams:
                raise PluginError(
                    f"{design} has loads = True, so it must return a Constellation of "
                    f"{constellation.streams} streams after its precoders"
                )
            constellation, pmf = pmf, pmf.amplitude_pmf
        if pmf is not constellation.amplitude_pmf:
            pmf = design.numbers(pmf, "pmfs", constellation.amplitude_pmf.shape)
        precoders = self._checked_precoders(precoders, h, constellation)
        return precoders, self._payload.source(constellation.modulation, pmf, design)

    def _checked_precoders(self, result: Any, h: np.ndarray, chosen: Constellation) -> np.ndarray:
        design, (blocks, _, tx) = self._design, h.shape
        precoders = design.numbers(result, "precoders", (blocks, tx, chosen.streams))
        if not design.trusted:
            power = np.vecdot(*[precoders.reshape(blocks, -1)] * 2).real
            if abs((worst := power[abs(power - 1).argmax()]) - 1) > 1e-5:
                raise PluginError(f"{design} returned trace(G Gʰ) = {worst:.6g}; it must be 1")
        if 0 in chosen.stream_bits and precoders[..., ~chosen.active].any():
            raise PluginError(f"{design} gave power to a stream that is off in {chosen.name}")
        return precoders

    def _by_group(self, h: np.ndarray) -> np.ndarray:
        """A matrix for each group, with the strongest eigenmodes of the group's mean HᴴH."""
        if self._groups is None:
            return h
        order, sizes = np.argsort(self._groups, kind="stable"), np.bincount(self._groups)
        firsts = h[:, order[sizes.cumsum() - sizes]]
        if np.array_equal(firsts[:, self._groups], h):  # as on a subcarrier that stays constant
            return firsts
        grams = np.einsum("fbri,fbrj->fbij", h.conj(), h)[:, order]
        means = np.add.reduceat(grams, sizes.cumsum() - sizes, axis=1) / sizes[:, None, None]
        gains, directions = np.linalg.eigh(means)
        rows = (directions * np.sqrt(gains.clip(0))[..., None, :]).conj().swapaxes(2, 3)[:, :, ::-1]
        rx, tx = h.shape[2:]
        return np.pad(rows[:, :, :rx], [(0, 0), (0, 0), (0, max(rx - tx, 0)), (0, 0)])

    def _by_block(self, precoders: np.ndarray) -> np.ndarray:
        return precoders if self._groups is None else precoders[:, self._groups]


def _has_rng(method: Any) -> bool:
    try:
        return "rng" in inspect.signature(method).parameters
    except (TypeError, ValueError):  # a compiled function has no signature
        return False
