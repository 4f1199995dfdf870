"""The modulations of the streams that are on, in the form that rates and solvers work with."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from linksim.design.rates.alphabet import Alphabet, alphabet_of
from linksim.design.rates.points import draw_symbols
from linksim.modulation import Constellation
from linksim.modulation.qam import QAM
from linksim.shaping import entropy, maxwell_boltzmann

# Each call is a root search, and a grid asks for the same few entropies again and again.
_boltzmann = lru_cache(maxsize=256)(maxwell_boltzmann)


@dataclass(frozen=True)
class Inputs:
    """What the streams send, apart from their amplitude distributions.

    A pmf is (..., streams, width). A small QAM fills its row with zeros. If any stream is not QAM,
    all streams are uniform, and their pmfs are a column of ones.

    Attributes:
        modulation: In its canonical form: one item for any number of streams, or a tuple.
        qam: The QAM whose points include those of all streams, or None if there is none.
    """

    modulation: Any
    qam: str | None

    @classmethod
    def of(cls, constellation: Constellation) -> "Inputs":
        """Those of the streams of `constellation` that are on."""
        modulation = constellation.modulation
        if isinstance(modulation, tuple):
            modulation = _collapsed([item for item in modulation if item is not None])
        return cls(modulation, QAM(constellation.bits).name if constellation.is_qam else None)

    def select(self, streams: Any) -> "Inputs":
        """Those of the streams with these indices. Their pmfs keep their width."""
        if not self.mixed:
            return self
        return replace(self, modulation=_collapsed([self.modulation[at] for at in streams]))

    @property
    def mixed(self) -> bool:
        return isinstance(self.modulation, tuple)

    @property
    def alphabet(self) -> Alphabet:
        assert self.qam is not None, "only QAM has real dimensions that stand alone"
        return alphabet_of(self.qam)

    @property
    def width(self) -> int:
        """The length of a pmf."""
        return self.alphabet.uniform.size if self.qam else 1

    def items(self, streams: int) -> tuple[Any, ...]:
        """The modulation of each stream."""
        return self.modulation if self.mixed else (self.modulation,) * streams

    def uniform(self, streams: int) -> Constellation:
        """The streams with uniform input, in tables that are no larger than they need."""
        return _uniform(self.modulation, streams)

    def constellation(self, pmf: np.ndarray) -> Constellation:
        """The streams under `pmf` (streams, width), as a link gives them to its detector."""
        uniform = self.uniform(len(pmf))
        if not self.qam:
            return uniform
        return uniform.with_pmf(pmf[:, : uniform.amplitude_pmf.shape[1]])

    def entropy(self, pmfs: np.ndarray) -> np.ndarray:
        """(...): H(X) of all streams in bits."""
        if self.qam:
            return (self.alphabet.dimensions * (1 + entropy(pmfs))).sum(axis=-1)
        return np.full(pmfs.shape[:-2], self.uniform(pmfs.shape[-2]).entropy)

    def most_entropies(self, streams: int) -> np.ndarray:
        """(streams,): H(A) of each stream's uniform amplitudes."""
        if not self.qam:
            return np.zeros(streams)
        return np.array([alphabet_of(item).most_entropy for item in self.items(streams)])

    def shaped(self, entropies: np.ndarray) -> np.ndarray:
        """Maxwell–Boltzmann pmfs whose entropies (..., streams) are right to about 1e-6."""
        if self.modulation == self.qam:
            return self.alphabet.shaped(entropies)
        pmfs = np.zeros((*entropies.shape, self.width))
        for stream, item in enumerate(self.items(entropies.shape[-1])):
            own = alphabet_of(item).shaped(entropies[..., stream])
            pmfs[..., stream, : own.shape[-1]] = own
        return pmfs

    def exactly_shaped(self, entropies: Any) -> np.ndarray:
        """Maxwell–Boltzmann pmfs (streams, width) with exactly these entropies (streams,)."""
        pmf = np.zeros((len(entropies), self.width))
        for row, bits, most in zip(pmf, entropies, self.most_entropies(len(pmf)), strict=True):
            size = round(2**most)
            row[:size] = _boltzmann(size, float(bits))
        return pmf

    def draw(
        self, pmf: np.ndarray, proposal: np.ndarray, uniforms: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Labels (streams, count) of `constellation(pmf)` that follow `proposal`, and weights.

        `uniforms` has a row for each part of each stream's label.
        """
        uniform = self.uniform(len(pmf))
        if not self.qam:
            sizes = 2 ** np.array(uniform.stream_bits)[:, None]
            weights = np.full(uniforms.shape[1], 1 / uniforms.shape[1])
            return (uniforms[:: uniform.dimensions] * sizes).astype(np.intp), weights
        own = slice(uniform.amplitude_pmf.shape[1])
        alphabet = alphabet_of(QAM(uniform.bits).name)
        return draw_symbols(alphabet, pmf[:, own], proposal[:, own], uniforms)


def even_entropies(most: np.ndarray, total: float) -> np.ndarray:
    """The most even split of `total` in which no stream gets more than its `most` (streams,)."""
    for filled, room in enumerate(np.sort(most)):
        if (share := total / (most.size - filled)) <= room:
            break
        total -= room
    return np.minimum(share, most)


def _collapsed(items: list[Any]) -> Any:
    return items[0] if len(set(items)) == 1 else tuple(items)


@lru_cache(maxsize=256)
def _uniform(modulation: Any, streams: int) -> Constellation:
    return Constellation(modulation, streams)
