"""The receiver's choice among the entries of a codebook."""

from functools import cached_property

import numpy as np

from linksim.design.feedback.codebook import FeedbackCodebook
from linksim.design.margins.kernels import Entries
from linksim.design.margins.losses import stream_modulations
from linksim.design.margins.model import ThresholdModel
from linksim.design.margins.sampling import groups_of, representatives, unit_norm
from linksim.modulation import Constellation
from linksim.protocols import DesignGoal

_MATRICES_A_FRAME, _MATRICES_A_GROUP = 64, 12


class Selector:
    """A codebook in a link.

    Attributes:
        constellations: That of each entry.
    """

    def __init__(self, codebook: FeedbackCodebook, goal: DesignGoal) -> None:
        self.codebook, self._goal = codebook, goal
        self.constellations = codebook.constellations or (goal.constellation,) * len(codebook)
        self._active = np.array([each.active for each in self.constellations])
        self._judged: dict[int, np.ndarray] = {}

    def able_to_send(self, settled: Constellation | None) -> np.ndarray:
        """The indices of the entries whose precoders suit symbols that are already `settled`."""
        if settled is None:
            return np.arange(len(self.codebook))
        return np.flatnonzero((self._active == settled.active).all(axis=1))

    def best(self, h: np.ndarray, settled: Constellation | None) -> np.ndarray:
        """The entries (groups,) with which the channel `h` (blocks, rx, tx) needs the least SNR."""
        if len(h) not in self._judged:
            groups = groups_of(self._goal, len(h))
            most = max(_MATRICES_A_FRAME // (groups.max() + 1), _MATRICES_A_GROUP)
            self._judged[len(h)] = representatives(groups, most)
        judged, _ = unit_norm(h[self._judged[len(h)]][None])
        if settled is None:
            return self._model.best(judged, self._entries).entries[0]
        able = self.able_to_send(settled)
        curves = self._model.curves_of([settled]).repeat(len(able), axis=0)
        entries = Entries(self.codebook.precoders[able], curves)
        return able[self._model.best(judged, entries).entries[0]]

    @cached_property
    def _model(self) -> ThresholdModel:
        distinct = dict.fromkeys(self.constellations)
        modulations = (one for each in distinct for one in stream_modulations(each))
        return ThresholdModel(self._goal, dict.fromkeys(modulations))

    @cached_property
    def _entries(self) -> Entries:
        return Entries(self.codebook.precoders.copy(), self._model.curves_of(self.constellations))
