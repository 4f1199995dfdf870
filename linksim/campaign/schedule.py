"""Decides which frames to run next, and files those that come back."""

import collections
from collections.abc import Iterator

from linksim.campaign.counter import Counter, series_id
from linksim.campaign.plan.plan import Plan, PlannedCurve
from linksim.campaign.sampling.importance import PILOT_FRAMES, Proposal
from linksim.campaign.statistics.stopping import Stop
from linksim.campaign.statistics.tally import Tally
from linksim.campaign.store.database import Store
from linksim.campaign.store.records import PointRecord
from linksim.campaign.workers.worker import Outcome, Series, Task
from linksim.support.errors import LinksimError

_MAX_LOSSES = 5


def first_series(plan: Plan, curve: PlannedCurve, snr_db: float) -> Series:
    """The series that a point starts with: its pilot, under importance sampling."""
    if not plan.weighted:
        return Series(curve.link_id, plan.seed, snr_db, "plain")
    broad = Proposal.broad(curve.link.rx, curve.link.tx, snr_db)
    return Series(curve.link_id, plan.seed, snr_db, "pilot", broad)


def after_pilot(pilot: Counter) -> Series:
    """The importance-sampled series that a finished pilot leads to."""
    series = pilot.series
    assert series.proposal is not None
    fitted = series.proposal.fitted(series.white_fades(pilot.failed))
    return Series(series.link_id, series.seed, series.snr_db, "importance", fitted)


class FrameFailure(LinksimError):
    """A block failed in a worker."""

    def __init__(self, curve: str, series: Series, cause: LinksimError) -> None:
        super().__init__(curve, series, cause)
        self.curve, self.series, self.cause = curve, series, cause


class Job:
    """One point of one curve."""

    def __init__(self, curve: PlannedCurve, counter: Counter, lower: "Job | None") -> None:
        self.curve, self.counter, self.lower = curve, counter, lower
        self.pilot = Tally()
        self.skipped = False

    @property
    def in_pilot(self) -> bool:
        return self.counter.series.family == "pilot"

    @property
    def finished(self) -> bool:
        return self.skipped or (self.counter.reason is not None and not self.in_pilot)

    def is_under(self, floor: float) -> bool:
        """Whether the point has ended, under the floor."""
        return self.finished and (self.skipped or self.counter.tally.fer < floor)

    def may_end_under(self, floor: float) -> bool:
        """Whether the point's interval still reaches under the floor."""
        counter = self.counter
        return not self.finished and (
            self.in_pilot or counter.tally.interval(counter.weighted)[0] < floor
        )


class Schedule:
    """Deals frames to the open points in turn, so that every curve takes shape early."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self._store = plan, store
        self._counters: dict[str, Counter] = {}
        self._dealt: dict[Task, Job] = {}
        self._losses: collections.Counter[tuple[str, int]] = collections.Counter()
        self.jobs: list[Job] = []
        self.designs, self.frames_run = 0, 0
        self.links_ready: set[str] = set()
        for curve in plan.curves:
            job = None
            for snr_db in curve.snrs_db:
                job = Job(curve, self._counter(first_series(plan, curve, snr_db)), job)
                self.jobs.append(job)
        self._open = collections.deque(sorted(self.jobs, key=lambda job: job.counter.series.snr_db))
        self.advance()

    @property
    def finished(self) -> bool:
        return not self._open

    @property
    def in_flight(self) -> int:
        return len(self._dealt)

    def advance(self) -> None:
        """End finished pilots, and close the points that have ended or are skipped."""
        floor = self.plan.stop.fer_floor
        for job in self.jobs:
            if job.lower and job.lower.is_under(floor):
                job.skipped = True
            elif job.in_pilot and job.counter.reason:
                job.pilot, job.counter = job.counter.tally, self._counter(after_pilot(job.counter))
        self._open = collections.deque(job for job in self._open if not job.finished)

    def deal(self, count: int, seconds: float) -> list[Task]:
        """Up to `count` tasks of about `seconds` each."""
        tasks: list[Task] = []
        refusals, floor = 0, self.plan.stop.fer_floor
        while len(tasks) < count and refusals < len(self._open):
            job = self._open[0]
            self._open.rotate(-1)
            refusals += 1
            if floor and job.lower and job.lower.may_end_under(floor):
                continue
            counter, group = job.counter, job.curve.link.batch
            pace = counter.seconds_per_frame or seconds / 16
            if frames := counter.deal(max(int(seconds / pace) // group, 1) * group):
                tasks.append(Task(counter.series, frames, 2 * seconds))
                self._dealt[tasks[-1]], refusals = job, 0
        return tasks

    def file(self, task: Task, outcome: Outcome | None) -> bool:
        """Store and count an outcome, and say whether it ended a series."""
        job, counter = self._dealt.pop(task), self._counters[series_id(task.series)]
        if outcome is None:
            self._lose(job, counter, task)
            return False
        batch, was_open = outcome.batch, counter.reason is None
        if batch.frames:
            self._store.add_batch(counter.id, batch)
            counter.add(batch)
            self.links_ready.add(task.series.link_id)
        self.designs += outcome.designs
        self.frames_run += batch.frames
        counter.give_back(range(batch.stop, task.frames.stop))
        if outcome.error and counter.reason is None:
            raise FrameFailure(job.curve.name, task.series, outcome.error)
        return was_open and counter.reason is not None

    def records(self) -> Iterator[PointRecord]:
        """The state of every point that has counted frames and is not skipped."""
        positions = {curve.name: position for position, curve in enumerate(self.plan.curves)}
        for job in self.jobs:
            counter, link = job.counter, job.curve.link
            if counter.tally.frames and not job.in_pilot and not job.skipped:
                yield PointRecord(
                    curve=job.curve.name,
                    position=positions[job.curve.name],
                    link_id=job.curve.link_id,
                    series_id=counter.id,
                    sampling=self.plan.sampling,
                    seed=self.plan.seed,
                    snr_db=counter.series.snr_db,
                    rate=link.goal.rate,
                    rx=link.rx,
                    data_bits=link.payload.data_bits,
                    pilot_frames=job.pilot.frames,
                    stop_reason=counter.reason or "unfinished",
                    tally=counter.tally + Tally(seconds=job.pilot.seconds),
                )

    def _counter(self, series: Series) -> Counter:
        """The counter of a series, with its stored frames. Curves with equal links share it."""
        if (name := series_id(series)) not in self._counters:
            self._counters[name] = restored_counter(series, self.plan.stop, self._store)
            self._store.add_series(name, series)
        return self._counters[name]

    def _lose(self, job: Job, counter: Counter, task: Task) -> None:
        counter.give_back(task.frames)
        self._losses[counter.id, task.frames.start] += 1
        if self._losses[counter.id, task.frames.start] >= _MAX_LOSSES:
            raise LinksimError(
                f"workers died {_MAX_LOSSES} times while frames {task.frames.start} to "
                f"{task.frames.stop - 1} of curve {job.curve.name!r} at {task.series.snr_db:g} dB "
                "were running; a plug-in may be crashing, or memory running out"
            )


def restored_counter(series: Series, stop: Stop, store: Store | None) -> Counter:
    """A counter that has taken as many stored frames as its rules need."""
    counter = Counter(series, Stop(max_frames=PILOT_FRAMES) if series.family == "pilot" else stop)
    for batch in store.batches(counter.id) if store else ():
        counter.restore(batch)
        if counter.reason:
            break
    return counter
