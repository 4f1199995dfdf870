"""What a run shows: a live table on a terminal, plain lines anywhere else."""

import time
from types import TracebackType

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from linksim.campaign.job import Job
from linksim.campaign.schedule import Schedule
from linksim.support.decibels import ebn0_above_snr_db

_LIVE_SECONDS = 0.5
_LINE_SECONDS = 10.0
_HEADINGS = ("frames", "errors", "FER", "frames/s", "time left")


class Progress:
    """A context in which `update` shows the state of a schedule."""

    def __init__(self, schedule: Schedule, enabled: bool) -> None:
        self._schedule, self._began = schedule, time.monotonic()
        self._console = Console(quiet=not enabled, markup=False, highlight=False, emoji=False)
        self._live = None
        if enabled and self._console.is_terminal and not self._console.is_dumb_terminal:
            self._live = Live(console=self._console, transient=True, refresh_per_second=4)
        self._spinner = Spinner("dots")
        self._next = 0.0
        self._in_ebn0 = schedule.plan.axis == "ebn0_db"
        self._reported: set[Job] = set()

    def __enter__(self) -> "Progress":
        if self._live:
            self._live.start()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        if self._live:
            self._live.stop()
            self._console.print(_table(self._schedule.jobs, self._in_ebn0))
        else:
            self._report_finished()

    def note(self, text: str) -> None:
        """Print a line that stays."""
        self._console.print(text, soft_wrap=True)

    def update(self, cores: int) -> None:
        """Show the state, if it is time to."""
        if not self._live:
            self._report_finished()
        if time.monotonic() < self._next:
            return
        self._next = time.monotonic() + (_LIVE_SECONDS if self._live else _LINE_SECONDS)
        if not self._live:
            self.note(self._status(cores))
            return
        jobs = self._schedule.jobs
        shown = set(sorted(jobs, key=lambda job: job.finished)[: max(self._console.height - 6, 3)])
        self._spinner.update(text=Text(self._status(cores)))
        table = _table([job for job in jobs if job in shown], self._in_ebn0)
        self._live.update(Group(table, self._spinner))

    def _report_finished(self) -> None:
        for job in self._schedule.jobs:
            if job.finished and job not in self._reported:
                self._reported.add(job)
                name, decibels, frames, errors, fer, speed, state = _cells(job, self._in_ebn0)
                counts = f"FER {fer}, {errors} errors in {frames} frames, {speed} frames/s"
                outcome = state if job.skipped else f"{counts} ({job.counter.reason})"
                self.note(f"{name} at {'Eb/N0 = ' * self._in_ebn0}{decibels} dB: {outcome}")

    def _status(self, cores: int) -> str:
        schedule, elapsed = self._schedule, time.monotonic() - self._began
        open_jobs = [job for job in schedule.jobs if not job.finished]
        links = {job.curve.link_id for job in open_jobs}
        parts = [f"{len(schedule.jobs) - len(open_jobs)} of {len(schedule.jobs)} points"]
        if not cores:
            parts.append("waiting for workers")
        elif links - schedule.links_ready:
            ready = len(links & schedule.links_ready)
            parts.append(f"compiling and designing: {ready} of {len(links)} links ready")
        else:
            parts.append(f"{schedule.frames_run / max(elapsed, 1e-3):.0f} frames/s")
            parts.append(f"about {_clock(sum(map(_seconds_left, open_jobs)) / cores)} left")
        if schedule.designs:
            parts.append(f"{schedule.designs} designs solved")
        return f"{_clock(elapsed)}  {', '.join(parts)}"


def _table(jobs: list[Job], in_ebn0: bool) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in ("curve", "Eb/N0 dB" if in_ebn0 else "SNR dB", *_HEADINGS):
        table.add_column(heading, justify="left" if heading == "curve" else "right", no_wrap=True)
    for job in jobs:
        table.add_row(*map(Text, _cells(job, in_ebn0)), style="dim" if job.finished else None)
    return table


def _cells(job: Job, in_ebn0: bool) -> tuple[str, ...]:
    """A row of the table. Speed and time left are those of one core."""
    counter, tally, link = job.running, job.running.tally, job.curve.link
    shift = ebn0_above_snr_db(link.rx, link.goal.rate) if in_ebn0 else 0
    point = (job.curve.name, f"{round(job.snr_db + shift, 6) + 0.0:g}")
    if job.skipped or not tally.frames:
        return (*point, "", "", "", "", "skipped" if job.skipped else "waiting")
    fer = (
        f"{tally.fer:.2e}" if tally.frame_errors else f"<{tally.interval(counter.weighted)[1]:.1e}"
    )
    state = "done" if job.finished else _clock(_seconds_left(job))
    if job.in_pilot:
        fer, state = "", "pilot"
    speed = tally.frames / max(tally.seconds, 1e-9)
    return (*point, str(tally.frames), str(tally.frame_errors), fer, f"{speed:.0f}", state)


def _seconds_left(job: Job) -> float:
    counter = job.counter
    return (counter.expected - counter.tally.frames) * (counter.seconds_per_frame or 0)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
