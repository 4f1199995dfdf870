"""The built-in belief-propagation decoders."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from linksim.coding import message_passing
from linksim.coding.frames import llr_frames
from linksim.coding.graph import TannerGraph
from linksim.coding.parity_check import as_parity_check
from linksim.protocols import Graph
from linksim.support.errors import InputError, one_of, real_number, whole_number
from linksim.support.options import settle

MAX_ITERATIONS = 10_000
MAX_OFFSET = 4.0


@dataclass(frozen=True)
class _BeliefPropagation:
    schedule: str = "layered"
    iterations: int = 50

    def __post_init__(self) -> None:
        schedule = one_of("schedule", self.schedule, ("layered", "flooding"))
        iterations = whole_number("iterations", self.iterations, 1, MAX_ITERATIONS)
        settle(self, schedule=schedule, iterations=iterations)

    def decode(self, llr: ArrayLike, graph: Graph) -> tuple[np.ndarray, np.ndarray]:
        """LLRs (..., columns), log P(0)/P(1), to bits (..., columns) and iterations (...).

        A frame stops as soon as its hard decisions meet every check, which may be before the
        first iteration.
        """
        if not isinstance(graph, TannerGraph):
            graph = TannerGraph(as_parity_check(graph.matrix))
        frames, shape = llr_frames(llr, graph.columns)
        bits, spent = self._propagate(frames, graph, self.schedule == "flooding")
        return bits.reshape(*shape, graph.columns), spent.reshape(shape)

    def _propagate(
        self, llr: np.ndarray, graph: TannerGraph, flooding: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError


@dataclass(frozen=True)
class SumProduct(_BeliefPropagation):
    """Belief propagation with the exact check-node rule.

    Args:
        schedule: "layered" updates the bits after each check; "flooding" after all of them,
            and needs about twice the iterations.
        iterations: The most that a frame gets.
    """

    def _propagate(
        self, llr: np.ndarray, graph: TannerGraph, flooding: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        return message_passing.sum_product(llr, graph, flooding, self.iterations)


@dataclass(frozen=True)
class MinSum(_BeliefPropagation):
    """8-bit offset min-sum: faster than sum-product, at a small loss.

    Args:
        schedule, iterations: As for `SumProduct`.
        offset: The LLR taken off every message, a multiple of 0.25. By default each check
            works it out from the gaps between its three weakest inputs, which holds up where
            reliabilities differ widely.
    """

    offset: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.offset is not None:
            offset = real_number("offset", self.offset, 0, MAX_OFFSET)
            if offset % message_passing.MIN_SUM_STEP:
                step = message_passing.MIN_SUM_STEP
                raise InputError(f"offset must be a multiple of {step}, not {offset}")
            settle(self, offset=offset)

    def _propagate(
        self, llr: np.ndarray, graph: TannerGraph, flooding: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        return message_passing.min_sum(llr, graph, flooding, self.iterations, self.offset)
