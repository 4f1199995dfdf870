"""Runs a campaign: feeds the workers, stores what they return, and shows how it goes."""

import contextlib
import os
import shlex
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from linksim.campaign.plan.campaign_file import Source, default_folder, read_plan
from linksim.campaign.plan.plan import Plan
from linksim.campaign.progress import Progress
from linksim.campaign.sampling.floor import floor_notes
from linksim.campaign.sampling.outage import outage_limit_of
from linksim.campaign.schedule import FrameFailure, Schedule
from linksim.campaign.store import provenance
from linksim.campaign.store.database import Store, writing
from linksim.campaign.store.outputs import Outputs
from linksim.campaign.store.records import PointRecord, results_of
from linksim.campaign.workers.cluster import DaskPool
from linksim.campaign.workers.packing import pack
from linksim.campaign.workers.pools import InProcessPool, LocalPool, Pool
from linksim.results.table import Results
from linksim.support.errors import InputError, LinksimError, PluginError, whole_number

_MAX_WORKERS = 1024
_COMMIT_SECONDS = 1.0
_POLL_SECONDS = 0.2
# Each core has a task waiting behind the one it runs, so it never idles on the coordinator.
_TASKS_PER_CORE = 2


def run(
    campaign: Source,
    *,
    snr_db: Any = None,
    ebn0_db: Any = None,
    stop: Mapping[str, float] | None = None,
    seed: int | None = None,
    sampling: str | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> Results:
    """Run or continue a campaign, and return its results.

    Args:
        campaign: A campaign file, a `Link`, or a dict from curve names to links.
        snr_db, ebn0_db, stop, seed, sampling: As in a campaign file, whose values they replace.
        out: The results folder. A file's default is results/NAME; links given in Python are
            stored only if it is set.
        workers: Local processes; all cores by default, and 0 runs in this process.
        client: A Dask client, or a scheduler's address, in place of local workers.
        progress: Show a table or lines on standard output.

    Raises:
        InputError: Before any work, for a mistake in the campaign.
        PluginError: When a block fails. Finished frames are stored first, as on Ctrl-C.
    """
    if workers is not None:
        workers = whole_number("workers", workers, 0, _MAX_WORKERS)
        if client is not None:
            raise InputError("give a number of workers or a Dask scheduler, not both")
    plan = read_plan(
        campaign, snr_db=snr_db, ebn0_db=ebn0_db, stop=stop, seed=seed, sampling=sampling
    )
    links = {curve.link_id: pack(curve.link) for curve in plan.curves}
    folder = default_folder(campaign) if out is None else Path(out)
    with writing(folder) as store, contextlib.closing(_pool(links, workers, client)) as pool:
        try:
            return _Run(plan, store, pool, folder).to_end(progress)
        except FrameFailure as failure:
            raise _explained(failure, campaign, folder) from None


class _Run:
    def __init__(self, plan: Plan, store: Store, pool: Pool, folder: Path | None) -> None:
        self._plan, self._store, self._pool, self._folder = plan, store, pool, folder
        self._schedule = Schedule(plan, store)
        self._outputs = Outputs(folder, plan.figures) if folder else None
        self._superseded = sum(not plan.holds(record) for record in store.points())
        self._saved: set[PointRecord] = set()
        self._feed()  # the workers start while the run is recorded
        self._record()

    def to_end(self, progress: bool) -> Results:
        try:
            with Progress(self._schedule, progress) as display:
                if self._superseded:
                    display.note(
                        f"{self._superseded} stored points have other settings, seeds or SNRs; "
                        "they are kept, and shown by: linksim plot --superseded"
                    )
                self._loop(display)
                for note in floor_notes(self._schedule):
                    display.note(note)
        except (KeyboardInterrupt, LinksimError):
            self._save()
            if self._outputs:
                self._outputs.finish(self._so_far(), figures=False)
            raise
        self._save()
        self._pool.close()
        results = self._store.results()
        if self._outputs:
            self._outputs.finish(results)
        return results

    def _loop(self, display: Progress) -> None:
        schedule, next_commit = self._schedule, 0.0
        while not schedule.finished:
            self._feed()
            display.update(self._pool.cores())
            ended = [schedule.file(*each) for each in self._pool.collect(_POLL_SECONDS)]
            if any(ended):
                schedule.advance()
            if time.monotonic() > next_commit:
                self._save()
                next_commit = time.monotonic() + _COMMIT_SECONDS
            if self._outputs and self._outputs.due:
                self._outputs.refresh(self._so_far())

    def _so_far(self) -> Results:
        limits = self._store.limits(curve.link_id for curve in self._plan.curves)
        return results_of(self._saved, limits, axis=self._plan.axis, info=self._store.curves())

    def _feed(self) -> None:
        room = _TASKS_PER_CORE * self._pool.cores() - self._schedule.in_flight
        self._pool.submit(self._schedule.deal(room, self._pool.batch_seconds))

    def _record(self) -> None:
        self._store.add_run(provenance.versions(), provenance.describe_plan(self._plan))
        for curve in self._plan.curves:
            link, outage = curve.link, outage_limit_of(curve.link)
            self._store.add_link(curve.link_id, provenance.describe(link.settings()), outage)
            self._store.add_curve(curve.name, curve.link_id, curve.info)
        self._save()

    def _save(self) -> None:
        records = set(self._schedule.records())
        # A point that a lower one has since made needless leaves the results, not the store.
        self._store.save_points(self._saved - records, current=False)
        self._store.save_points(records - self._saved)
        self._store.commit()
        self._saved = records


def _pool(links: dict[str, bytes], workers: int | None, client: Any) -> Pool:
    if client is not None:
        return DaskPool(links, client)
    if workers == 0:
        return InProcessPool(links)
    from loky import cpu_count

    return LocalPool(links, workers or cpu_count())


def _explained(failure: FrameFailure, campaign: Source, folder: Path | None) -> LinksimError:
    """A block's failure, with the way to see it again."""
    series, cause = failure.series, failure.cause
    where = f"curve {failure.curve!r} at {failure.snr_db:g} dB"
    if not isinstance(cause, PluginError) or cause.frame is None:
        return LinksimError(f"{where}: {cause}")
    pilot = series.family == "pilot"
    if isinstance(campaign, str | os.PathLike):
        words = ["linksim", "replay", str(campaign), f"--curve={failure.curve}"]
        words += [f"--snr-db={failure.snr_db!r}", f"--frame={cause.frame}", f"--out={folder}"]
        words += [f"--seed={series.seed}", *["--pilot"] * pilot]
        again = shlex.join(words)
    else:
        options = f", sampling='importance', pilot={pilot}" if series.proposal else ""
        again = (
            f"linksim.replay(link, snr_db={failure.snr_db!r}, frame={cause.frame}, "
            f"seed={series.seed}{options})"
        )
    kept = f"Finished frames are kept in {folder}. " if folder else ""
    error = PluginError(f"{where}, frame {cause.frame}: {cause}\n{kept}To replay it: {again}")
    error.frame = cause.frame
    return error
