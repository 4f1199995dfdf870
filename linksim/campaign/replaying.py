"""Runs one frame of a campaign again."""

import os
from dataclasses import replace
from pathlib import Path

from linksim.campaign.plan.campaign_file import Source, default_folder, read_plan
from linksim.campaign.plan.plan import Plan, PlannedCurve
from linksim.campaign.sampling.importance import PILOT_FRAMES
from linksim.campaign.schedule import after_pilot, first_series, restored_counter
from linksim.campaign.store import database as store
from linksim.campaign.workers.packing import pack
from linksim.campaign.workers.worker import Series, Task, run_task
from linksim.link.chain import run_frames
from linksim.link.frame import Frame
from linksim.support.decibels import matching_snr
from linksim.support.errors import InputError, unknown, whole_number
from linksim.support.limits import MAX_SEED


def replay(
    campaign: Source,
    *,
    snr_db: float,
    frame: int,
    curve: str | None = None,
    seed: int | None = None,
    sampling: str | None = None,
    out: str | os.PathLike[str] | None = None,
    pilot: bool = False,
) -> Frame:
    """Frame number `frame` of a point, exactly as `run` simulates it, in this process.

    The other arguments are those of `run`; `curve` may be left out if there is only one. `seed`
    and `sampling` default to those with which the point is stored in `out`. Under importance
    sampling the point's pilot is read from there, or else run again; `pilot` asks for a frame of
    the pilot itself.
    """
    is_file = default_folder(campaign) is not None
    plan = read_plan(campaign, seed=seed, sampling=sampling, snr_db=None if is_file else snr_db)
    chosen, index = _curve(plan, curve), whole_number("frame", frame, 0, MAX_SEED)
    snr_db, folder = _snr(chosen, snr_db), default_folder(campaign) if out is None else Path(out)
    if folder and not (folder / store.FILE_NAME).is_file():
        folder = None
    if folder:
        plan = _as_stored(plan, chosen, snr_db, folder, seed, sampling)
    series = first_series(plan, chosen, snr_db)
    if plan.weighted and not pilot:
        series = _fitted(plan, chosen, series, folder)
    link, frames = chosen.link, range(index, index + 1)
    return next(run_frames(link, series.snr_db, series.randomness(), frames, series.fading(link)))


def _curve(plan: Plan, name: str | None) -> PlannedCurve:
    curves = {curve.name: curve for curve in plan.curves}
    if name is None and len(curves) > 1:
        raise InputError(f"say which curve: {', '.join(curves)}")
    if name is not None and name not in curves:
        raise unknown("curve", name, curves)
    return plan.curves[0] if name is None else curves[name]


def _snr(curve: PlannedCurve, snr_db: float) -> float:
    nearest = matching_snr(curve.snrs_db, snr_db)
    if nearest is None:
        known = ", ".join(f"{each:g}" for each in curve.snrs_db)
        raise InputError(f"curve {curve.name!r} has no point at {snr_db:g} dB; its SNRs: {known}")
    return nearest


def _as_stored(
    plan: Plan,
    curve: PlannedCurve,
    snr_db: float,
    folder: Path,
    seed: int | None,
    sampling: str | None,
) -> Plan:
    """The plan with the seed and the sampling of the point's stored run, unless they are given."""
    with store.reading(folder) as stored:
        runs = {
            (record.seed, record.sampling)
            for record in stored.points()
            if (record.curve, record.snr_db) == (curve.name, snr_db)
            and (seed is None or record.seed == plan.seed)
            and (sampling is None or record.sampling == plan.sampling)
        }
    if len(runs) > 1:
        listed = ", ".join(f"seed {number} ({kind})" for number, kind in sorted(runs))
        raise InputError(f"say which run; {folder} holds this point with {listed}")
    for number, kind in runs:
        plan = replace(plan, seed=number, sampling=kind)
    return plan


def _fitted(plan: Plan, curve: PlannedCurve, pilot: Series, folder: Path | None) -> Series:
    if folder:
        with store.reading(folder) as stored:
            counter = restored_counter(pilot, plan.stop, stored)
    else:
        counter = restored_counter(pilot, plan.stop, None)
    if not counter.reason:
        task = Task(pilot, range(counter.tally.frames, PILOT_FRAMES), float("inf"))
        outcome = run_task(task, pack(curve.link))
        if outcome.error:
            raise outcome.error
        counter.add(outcome.batch)
    return after_pilot(counter)
