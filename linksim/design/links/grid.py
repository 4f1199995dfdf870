"""A lazy table of two-mode designs, which makes the design of a fading frame a look-up.

A design depends on the channel only through two gains. The nodes lie on a grid of the stronger
gain (the *scale*) and its excess over the weaker (the *ratio*), both in dB. A node with even
coordinates is found by a search, and any other as the best blend of the even ones around it, so
each depends on nothing but its coordinates. The best design jumps where one local optimum
overtakes another, so a channel does not just take the nearest node: each node also records how
its rate changes around it, and the node around the cell that promises most for that channel wins.
"""

import itertools
import math
import threading
from dataclasses import dataclass
from functools import cache

import numpy as np

from linksim.design.links.node_store import NodeStore
from linksim.design.rates.points import Sampling
from linksim.design.solvers.pair import PairProblem
from linksim.design.solvers.pair_search import QUICK, PairSearch
from linksim.design.waterfilling import waterfilling_rate
from linksim.kernels.jit import kernel, kernel_array

_STEP_DB = 1.25
_LOWEST_SCALE_DB = -12.0
# A mode this weak carries about 0.01 bit with all the power, and is designed for as dead.
_DEAD_DB = -21.0
# The corner is chosen once for each of 20×20 patches of a cell. Where two optima cross, their rates
# part by up to 0.2 bit a dB, so the border must be placed to a few hundredths of a dB.
_PATCHES = 20
# Away from the rates that matter, only every sixth scale and fourth ratio is solved.
_COARSE_SCALES, _COARSE_RATIOS = 6, 4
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
    point: np.ndarray
    number: int

    @property
    def rate(self) -> float:
        return float(self.rates[1, 1])


class PairGrid:
    """The designs of one `PairProblem`, at full resolution for rates within `band`."""

    def __init__(self, problem: PairProblem, band: tuple[float, float] = (0.0, np.inf)) -> None:
        self._problem, inputs = problem, problem.objective.inputs
        if problem.pmf is not None:
            everything = float(inputs.entropy(problem.pmf))
        else:
            assert problem.entropy is not None, "a link always fixes the entropy"
            everything = inputs.alphabet.dimensions * (2 + problem.entropy)
        self._saturated = everything - _SATURATION_BITS
        self._hopeless, self._enough = band[0], min(band[1], self._saturated)
        # Enough for one mode to carry both streams, or to carry one on 1% of the power.
        self._top_db = 6.0 * inputs.uniform(2).bits + 24
        scales = round((self._top_db - _LOWEST_SCALE_DB) / _STEP_DB) + 1
        self._dead_ratio_db = self._top_db - _DEAD_DB + 30
        ratios = round(self._dead_ratio_db / _STEP_DB) + 1
        self._choices = np.full((scales * _PATCHES, ratios * _PATCHES), -1, np.int16)
        self._nodes: dict[tuple[int, int], _Node] = {}
        self._precoders = np.empty((0, 2, 2), complex)
        self._pmfs = np.empty((0, 2, inputs.width))
        self._store = NodeStore(problem, 8 + 9 + problem.unknowns + 2 * inputs.width)
        self._lock = threading.Lock()

    def look_up(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Σ_G·Φ (count, 2, 2) and pmfs (count, 2, amplitudes) for falling gains (count, 2)."""
        patches = np.empty(len(gains), np.int64)
        columns = self._choices.shape[1]
        _locate(kernel_array(gains, float), self._top_db, self._dead_ratio_db, columns, patches)
        choices = self._choices.take(patches)
        if choices[choices.argmin()] < 0:
            cells = np.stack(np.divmod(patches[choices < 0], columns), axis=1) // _PATCHES
            with self._lock:
                for scale, ratio in np.unique(cells, axis=0).tolist():
                    row, column = scale * _PATCHES, ratio * _PATCHES
                    chosen = self._choose(scale, ratio)
                    self._choices[row : row + _PATCHES, column : column + _PATCHES] = chosen
            choices = self._choices.take(patches)
        return self._precoders.take(choices, axis=0), self._pmfs.take(choices, axis=0)

    def _choose(self, scale: int, ratio: int) -> np.ndarray | int:
        """The number of the node that serves each patch of the cell above these coordinates."""
        if waterfilling_rate(_gains(scale + 1, ratio)) < self._hopeless:
            coarse_scale = _rounded_up(scale - 1, _COARSE_SCALES)
            return self._node(coarse_scale, _rounded_up(ratio, _COARSE_RATIOS)).number
        ample = self._ample_node(scale, ratio + 1)
        if ample is not None:
            return ample.number
        sides = [(0, 0), (0, 1), (1, 0), (1, 1)]
        if ratio:
            # The power split follows the weak gain. This node has the cell's highest, and stands
            # in for the corner that has it when that one lies on another branch.
            sides.append((0, -1))
        corners = [self._node(scale + up, ratio + across) for up, across in sides]
        promised = [
            _parabola(up) @ corner.rates @ _parabola(across).T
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
        edge = next((at for at in capable if self._has_enough(self._node(at, ratio))), None)
        if edge is None:
            return None
        best = self._node(edge, ratio)
        for rung in range(_rounded_up(edge + 1, _COARSE_SCALES), scale + 1, _COARSE_SCALES):
            if best.rate >= self._saturated:
                break
            coarse = self._node(rung, _rounded_up(ratio, _COARSE_RATIOS))
            best = coarse if coarse.rate > best.rate else best
        return best

    def _has_enough(self, node: _Node) -> bool:
        """Whether the node may serve every stronger channel.

        The mutual information saturates early with both streams on one mode, which a linear
        detector undoes at no SNR. The channel's own optimum drops that rotation once it gains
        nothing, and so must the grid, or it would add an error floor of its own.
        """
        is_mixed = np.count_nonzero(node.precoder) > np.count_nonzero(node.precoder.diagonal())
        return node.rate >= self._enough and (self._problem.objective.bitwise or not is_mixed)

    def _node(self, scale: int, ratio: int) -> _Node:
        if (scale, ratio) not in self._nodes:
            name = f"{scale}_{ratio}"
            values = self._store.load(name)
            if values is None:
                values = self._solve(scale, ratio)
                self._store.save(name, values)
            precoder, rates, point, pmf = np.split(
                values, np.cumsum([8, 9, self._problem.unknowns])
            )
            node = _Node(
                precoder.view("<c16").reshape(2, 2),
                pmf.reshape(2, -1),
                rates.reshape(3, 3),
                point,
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
        search = PairSearch(self._problem, _gains(scale, ratio), QUICK)
        if scale % 2 or ratio % 2:
            even = itertools.product(*({at - at % 2, at + at % 2} for at in (scale, ratio)))
            found = search.blend(np.array([self._node(*coordinates).point for coordinates in even]))
        else:
            found = search.solve()
        design = self._problem.exact(found, rounded=True)
        steps = np.arange(-1, 2)
        around = _gains(scale + steps[:, None], ratio + steps).reshape(-1, 2)
        rates = design.rates(self._problem.objective, around, _SURVEYING)
        _solved += 1
        parts = [design.precoder.ravel().view(float), rates, design.point, design.pmf.ravel()]
        return np.concatenate(parts).astype("<f8")


@kernel
def _locate(
    gains: np.ndarray, top_db: float, dead_ratio_db: float, columns: int, patches: np.ndarray
) -> None:
    """The flat index of the patch that each pair of gains lies in."""
    for pair in range(len(patches)):
        strong = min(10 * math.log10(gains[pair, 0] + 1e-30), top_db)
        weak = min(10 * math.log10(gains[pair, 1] + 1e-30), strong)
        ratio = strong - weak if weak > _DEAD_DB else dead_ratio_db
        row = int(max(strong - _LOWEST_SCALE_DB, 0.0) * _PATCHES / _STEP_DB)
        patches[pair] = row * columns + int(ratio * _PATCHES / _STEP_DB)


def _gains(scale: np.ndarray | int, ratio: np.ndarray | int) -> np.ndarray:
    """The two gains (..., 2) at grid coordinates."""
    strong = _LOWEST_SCALE_DB + _STEP_DB * np.asarray(scale)
    return 10 ** (np.stack(np.broadcast_arrays(strong, strong - _STEP_DB * ratio), axis=-1) / 10)


def _rounded_up(index: int, multiple: int) -> int:
    return index + -index % multiple


@cache
def _parabola(side: int) -> np.ndarray:
    """Weights (patches, 3) from rates a step apart around position `side` to a cell's patches."""
    at = (np.arange(_PATCHES) + 0.5) / _PATCHES - side
    return np.stack([at * (at - 1) / 2, 1 - at**2, at * (at + 1) / 2], axis=1)
