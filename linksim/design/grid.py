"""A lazy table of two-mode designs, which makes the design of a fading frame a look-up.

A design depends on the channel only through two gains. The nodes lie on a grid of the stronger
gain (the *scale*) and its excess over the weaker (the *ratio*), both in dB, and each is solved
from nothing but its coordinates. The best design jumps where one local optimum overtakes
another, so a channel does not just take the nearest node: each node also records how its rate
changes around it, and the corner of the cell that promises most for that channel wins.
"""

import threading
from dataclasses import dataclass

import numpy as np

from linksim.design.node_store import NodeStore
from linksim.design.pair import QUICK, PairProblem
from linksim.design.points import Sampling
from linksim.design.waterfilling import waterfilling_rate
from linksim.shaping import entropy

STEP_DB = 2.0
_LOWEST_SCALE_DB = -12.0
# A mode this weak carries about 0.01 bit with all the power, and is designed for as dead.
_DEAD_DB = -21.0
# The corner is chosen once for each of 8×8 patches of a cell.
_PATCHES = 8
# Away from the rates that matter, only every fourth scale and second ratio is solved.
_COARSE_SCALES, _COARSE_RATIOS = 4, 2
# Closer than this to H(X), errors are too rare for sampling to tell designs apart.
_SATURATION_BITS = 0.03
_SURVEYING = Sampling(4096, replicate=2)

_solved = 0


def nodes_solved() -> int:
    """How many grid nodes this process has solved; those read from the cache do not count."""
    return _solved


@dataclass(frozen=True)
class _Node:
    precoder: np.ndarray
    pmf: np.ndarray
    rates: np.ndarray  # (3, 3): here, and one step away in scale and in ratio
    number: int

    @property
    def rate(self) -> float:
        return float(self.rates[1, 1])


class PairGrid:
    """The designs of one `PairProblem`, at full resolution for rates within `band`."""

    def __init__(self, problem: PairProblem, band: tuple[float, float] = (0.0, np.inf)) -> None:
        alphabet = problem.objective.alphabet
        self._problem = problem
        amplitude_bits = entropy(problem.pmf).sum() if problem.pmf is not None else problem.entropy
        assert amplitude_bits is not None, "a link always fixes the entropy"
        self._saturated = alphabet.dimensions * (2 + amplitude_bits) - _SATURATION_BITS
        self._hopeless, self._enough = band[0], min(band[1], self._saturated)
        # Enough for one mode to carry both streams, or to carry one on 1% of the power.
        self._top_db = 6.0 * alphabet.bits + 24
        scales = round((self._top_db - _LOWEST_SCALE_DB) / STEP_DB) + 1
        self._dead_ratio_db = self._top_db - _DEAD_DB + 30
        ratios = round(self._dead_ratio_db / STEP_DB) + 1
        self._choices = np.full((scales * _PATCHES, ratios * _PATCHES), -1, np.int16)
        self._nodes: dict[tuple[int, int], _Node] = {}
        self._precoders = np.empty((0, 2, 2), complex)
        self._pmfs = np.empty((0, 2, alphabet.uniform.size))
        self._store = NodeStore(problem, 8 + 9 + 2 * alphabet.uniform.size)
        self._lock = threading.Lock()

    def look_up(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Σ_G·Φ (count, 2, 2) and pmfs (count, 2, amplitudes) for falling gains (count, 2)."""
        levels = np.minimum(10 * np.log10(gains + 1e-30), self._top_db)
        strong, weak = levels[:, 0], levels[:, 1]
        ratio = np.where(weak > _DEAD_DB, strong - weak, self._dead_ratio_db)
        rows = (np.maximum(strong - _LOWEST_SCALE_DB, 0) * (_PATCHES / STEP_DB)).astype(np.intp)
        columns = (ratio * (_PATCHES / STEP_DB)).astype(np.intp)
        choices = self._choices[rows, columns]
        if choices.min() < 0:
            cells = np.stack([rows, columns], axis=1)[choices < 0] // _PATCHES
            with self._lock:
                for scale, step in np.unique(cells, axis=0).tolist():
                    row, column = scale * _PATCHES, step * _PATCHES
                    patches = self._choose(scale, step)
                    self._choices[row : row + _PATCHES, column : column + _PATCHES] = patches
            choices = self._choices[rows, columns]
        return self._precoders.take(choices, axis=0), self._pmfs.take(choices, axis=0)

    def _choose(self, scale: int, ratio: int) -> np.ndarray | int:
        """The number of the node that serves each patch of the cell above these coordinates."""
        if waterfilling_rate(_gains(scale + 1, ratio)) < self._hopeless:
            coarse_scale = _rounded_up(scale - 1, _COARSE_SCALES)
            return self._node(coarse_scale, _rounded_up(ratio, _COARSE_RATIOS)).number
        ample = self._ample_node(scale, ratio + 1)
        if ample is not None:
            return ample.number
        centres = (np.arange(_PATCHES) + 0.5) / _PATCHES
        sides = [(0, 0), (0, 1), (1, 0), (1, 1)]
        corners = [self._node(scale + up, ratio + across) for up, across in sides]
        promised = [
            _parabola(centres - up) @ corner.rates @ _parabola(centres - across).T
            for corner, (up, across) in zip(corners, sides, strict=True)
        ]
        return np.array([corner.number for corner in corners])[np.argmax(promised, axis=0)]

    def _ample_node(self, scale: int, ratio: int) -> _Node | None:
        """A node with rate to spare whose gains are both at most those at these coordinates.

        A stronger channel only adds to that rate. Coarse nodes follow it up to saturation, or a
        stream that was not worth its power at the band's edge would stay off at any SNR.
        """
        scales = np.arange(scale + 1)
        capable = scales[waterfilling_rate(_gains(scales, ratio)) >= self._enough].tolist()
        edge = next((at for at in capable if self._node(at, ratio).rate >= self._enough), None)
        if edge is None:
            return None
        best = self._node(edge, ratio)
        for rung in range(_rounded_up(edge + 1, _COARSE_SCALES), scale + 1, _COARSE_SCALES):
            if best.rate >= self._saturated:
                break
            coarse = self._node(rung, _rounded_up(ratio, _COARSE_RATIOS))
            best = coarse if coarse.rate > best.rate else best
        return best

    def _node(self, scale: int, ratio: int) -> _Node:
        if (scale, ratio) not in self._nodes:
            name = f"{scale}_{ratio}"
            values = self._store.load(name)
            if values is None:
                values = self._solve(scale, ratio)
                self._store.save(name, values)
            precoder, rates, pmf = np.split(values, [8, 17])
            node = _Node(
                precoder.view("<c16").reshape(2, 2),
                pmf.reshape(2, -1),
                rates.reshape(3, 3),
                number=len(self._precoders),
            )
            self._precoders, self._pmfs, self._nodes[scale, ratio] = (
                np.concatenate([self._precoders, node.precoder[None]]),
                np.concatenate([self._pmfs, node.pmf[None]]),
                node,
            )
        return self._nodes[scale, ratio]

    def _solve(self, scale: int, ratio: int) -> np.ndarray:
        global _solved
        found = self._problem.solve(_gains(scale, ratio), effort=QUICK)
        design = self._problem.exact(found, rounded=True)
        steps = np.arange(-1, 2)
        around = _gains(scale + steps[:, None], ratio + steps).reshape(-1, 2)
        rates = design.rates(self._problem.objective, around, _SURVEYING)
        _solved += 1
        parts = [design.precoder.ravel().view(float), rates, design.pmf.ravel()]
        return np.concatenate(parts).astype("<f8")


def _gains(scale: np.ndarray | int, ratio: np.ndarray | int) -> np.ndarray:
    """The two gains (..., 2) at grid coordinates."""
    strong = _LOWEST_SCALE_DB + STEP_DB * np.asarray(scale)
    return 10 ** (np.stack(np.broadcast_arrays(strong, strong - STEP_DB * ratio), axis=-1) / 10)


def _rounded_up(index: int, multiple: int) -> int:
    return index + -index % multiple


def _parabola(at: np.ndarray) -> np.ndarray:
    """The weights (len(at), 3) that interpolate values given at −1, 0 and 1."""
    return np.stack([at * (at - 1) / 2, 1 - at**2, at * (at + 1) / 2], axis=1)
