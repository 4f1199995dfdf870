"""What a worker does: run a range of frames of one link at one SNR."""

import pickle
import threading
import time
from dataclasses import asdict, dataclass
from functools import lru_cache

import numpy as np
from numba.core.event import install_timer

from linksim.campaign.sampling.importance import BiasedFading, Proposal
from linksim.campaign.statistics.batch import Batch
from linksim.design import nodes_solved
from linksim.link.assembly import Assembly
from linksim.link.chain import run_frames
from linksim.plugins.guard import own_traceback
from linksim.support.errors import LinksimError
from linksim.support.randomness import FrameRandomness, Purpose
from linksim.support.version import VERSION


@dataclass(frozen=True, eq=False)
class Series:
    """An endless, numbered sequence of frames. `family` is "plain", "pilot" or "importance"."""

    link_id: str
    seed: int
    snr_db: float
    family: str
    proposal: Proposal | None = None

    def description(self) -> dict | None:
        """How its fades are drawn, for the store."""
        return self.proposal and asdict(self.proposal)

    def randomness(self) -> FrameRandomness:
        """The source of its frames' random numbers."""
        return FrameRandomness(self.seed, self.snr_db, self.family)

    def fading(self, link: Assembly) -> BiasedFading | None:
        """What draws H in place of the link's channel, if anything does."""
        return BiasedFading(link.channel.block, self.proposal) if self.proposal else None

    def white_fades(self, indices: np.ndarray) -> np.ndarray:
        """The proposal's draws (len(indices), rx, tx) in these frames."""
        assert self.proposal is not None
        randomness = self.randomness()
        streams = (randomness.stream(index, Purpose.CHANNEL) for index in indices)
        return np.array([self.proposal.draw(stream) for stream in streams])


@dataclass(frozen=True, eq=False)
class Task:
    """Frames to run. The worker hands back what it has after `seconds`."""

    series: Series
    frames: range
    seconds: float
    version: str = VERSION


@dataclass(frozen=True, eq=False)
class Outcome:
    """The leading frames of a task, the designs solved on the way, and what stopped it."""

    batch: Batch
    designs: int = 0
    error: LinksimError | None = None


def run_task(task: Task, packed_link: bytes) -> Outcome:
    """Run the task's frames in order. A failure comes back as data, beside the finished frames."""
    series, solved, error = task.series, nodes_solved(), None
    iterations: list[int] = []
    failures: dict[int, int] = {}
    began = time.perf_counter()
    # Set-up is left out of a batch's time: it would eat a point's budget, and skew its speed.
    set_up: list[float] = []
    try:
        link = _unpacked(packed_link, task.version, threading.get_ident())
        set_up.append(time.perf_counter() - began)
        randomness, fading = series.randomness(), series.fading(link)
        with install_timer("numba:compiler_lock", set_up.append):
            for frame in run_frames(link, series.snr_db, randomness, task.frames, fading):
                iterations.append(frame.iterations)
                if frame.bit_errors:
                    failures[frame.index] = frame.bit_errors
                group_ends = len(iterations) % link.batch == 0
                if group_ends and time.perf_counter() - began > task.seconds:
                    break
    except LinksimError as failure:
        error = failure
    failed = np.array(list(failures), np.int64)
    weights = np.ones(failed.size)
    if series.proposal:
        # One at a time: a batched product could round differently with the batch's size.
        weights[:] = [series.proposal.weights(white) for white in series.white_fades(failed)]
    batch = Batch(
        task.frames.start,
        np.array(iterations, np.int64),
        failed,
        np.array(list(failures.values()), np.int64),
        weights,
        max(time.perf_counter() - began - sum(set_up), 1e-6),
    )
    return Outcome(batch, nodes_solved() - solved, error)


@lru_cache(maxsize=32)
def _unpacked(packed_link: bytes, version: str, thread: int) -> Assembly:
    """Each thread gets its own blocks, since plug-ins need not be thread-safe."""
    if version != VERSION:
        raise LinksimError(f"a worker has linksim {VERSION}, but the campaign runs {version}")
    keep_freed_memory()
    try:
        return pickle.loads(packed_link)
    except Exception as error:
        raise LinksimError(f"a worker cannot load the link:\n{own_traceback(error)}") from None


def keep_freed_memory() -> None:
    """Stop glibc from returning each frame's arrays to the system and faulting them back in.

    It raises its thresholds for that to the size of the largest block freed so far.
    """
    np.empty(30 << 20, np.uint8)
