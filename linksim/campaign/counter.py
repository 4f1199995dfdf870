"""Counts the frames of one series in order, whatever order they arrive in."""

import heapq

import numpy as np

from linksim.campaign.statistics.batch import Batch
from linksim.campaign.statistics.stopping import Stop
from linksim.campaign.statistics.tally import Tally
from linksim.campaign.workers.worker import Series
from linksim.identity.fingerprint import fingerprint


def series_id(series: Series) -> str:
    """The name of a series in the store. Stop limits are no part of it."""
    return fingerprint(series)


class Counter:
    """A point's answer is its shortest run of frames from index 0 that meets a stop rule.

    Attributes:
        tally: The sums over that run, or over as much of it as has arrived.
        reason: The rule that ended it, or None so far.
        failed: In a pilot, the indices of the failed frames that are counted.
    """

    def __init__(self, series: Series, stop: Stop) -> None:
        self.series, self.stop, self.id = series, stop, series_id(series)
        self.tally, self.weighted = Tally(), series.family == "importance"
        self.reason: str | None = None
        self.failed = np.empty(0, np.int64)
        self.expected = stop.expected_frames(self.tally, self.weighted)
        self.seconds_per_frame: float | None = None
        self._early: list[tuple[int, int, Batch]] = []
        self._dealt = 0
        self._gaps: list[tuple[int, int]] = []

    def restore(self, batch: Batch) -> None:
        """Take a stored batch; they come in order of their start, and may leave gaps or overlap."""
        self.give_back(range(self._dealt, batch.start))
        self._dealt = max(self._dealt, batch.stop)
        self.add(batch)

    def add(self, batch: Batch) -> None:
        """Take a batch that has been run."""
        self.seconds_per_frame = batch.seconds / batch.frames
        heapq.heappush(self._early, (batch.start, id(batch), batch))
        while not self.reason and self._early and self._early[0][0] <= self.tally.frames:
            batch = heapq.heappop(self._early)[2]
            if batch.stop > self.tally.frames:
                self._count(batch.between(self.tally.frames, batch.stop))
        if self.reason:
            self._early.clear()
        else:
            self.expected = self.stop.expected_frames(self.tally, self.weighted)

    def deal(self, count: int) -> range:
        """Up to `count` frames that nobody has; none if those dealt will probably be enough."""
        if self._gaps:
            start, stop = heapq.heappop(self._gaps)
            self.give_back(range(start + count, stop))
            return range(start, min(start + count, stop, self.stop.max_frames))
        frames = range(self._dealt, min(self._dealt + count, self.expected))
        self._dealt += len(frames)
        return frames

    def give_back(self, frames: range) -> None:
        """Frames that were dealt but not run."""
        if frames:
            heapq.heappush(self._gaps, (frames.start, frames.stop))

    def _count(self, batch: Batch) -> None:
        end = self.stop.first_met(self.tally, batch, self.weighted)
        if end:
            batch = batch.between(batch.start, end[0])
        if self.series.family == "pilot":
            self.failed = np.concatenate([self.failed, batch.failed])
        self.tally, self.reason = self.tally.extended(batch), end[1] if end else None
