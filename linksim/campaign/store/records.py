"""Stored points, and the results that are derived from them."""

import collections
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from linksim.campaign.statistics.tally import Tally
from linksim.results.table import Limit, Point, Results
from linksim.support.decibels import ebn0_above_snr_db


@dataclass(frozen=True)
class PointRecord:
    """The counted frames of one curve at one SNR with one seed."""

    curve: str
    position: int
    link_id: str
    series_id: str
    sampling: str
    seed: int
    snr_db: float
    rate: float
    rx: int
    data_bits: int
    pilot_frames: int
    stop_reason: str
    tally: Tally


def results_of(
    records: Iterable[PointRecord],
    limits: Iterable[Limit] = (),
    failures: Callable[[PointRecord], np.ndarray] | None = None,
    axis: str = "snr_db",
) -> Results:
    """Seeds add up. Records that share a name but not their settings stay separate curves."""
    curves: dict[tuple[str, str, str], dict[float, list[PointRecord]]] = {}
    for record in sorted(records, key=lambda record: (record.position, record.seed)):
        by_snr = curves.setdefault((record.curve, record.link_id, record.sampling), {})
        by_snr.setdefault(record.snr_db, []).append(record)
    uses = collections.Counter(name for name, _, _ in curves)
    points, failed = [], {}
    for (name, link_id, sampling), by_snr in curves.items():
        if uses[name] > 1:
            name += f" ({link_id[:6]}{', importance' if sampling == 'importance' else ''})"
        for snr_db in sorted(by_snr):
            points.append(_point(name, by_snr[snr_db]))
            if failures:
                failed[name, snr_db] = {each.seed: failures(each) for each in by_snr[snr_db]}
    return Results(points, limits, failed, axis)


def _point(name: str, seeds: list[PointRecord]) -> Point:
    first, tally = seeds[0], sum((record.tally for record in seeds), Tally())
    low, high = tally.interval(first.sampling == "importance")
    return Point(
        curve=name,
        snr_db=first.snr_db,
        ebn0_db=round(first.snr_db + ebn0_above_snr_db(first.rx, first.rate), 8) + 0.0,
        rate=first.rate,
        frames=tally.frames,
        frame_errors=tally.frame_errors,
        bit_errors=tally.bit_errors,
        fer=tally.fer,
        fer_low=low,
        fer_high=high,
        ber=min(tally.weighted_bit_errors / (tally.frames * first.data_bits), tally.fer),
        mean_iterations=tally.iterations / tally.frames,
        seconds=round(tally.seconds, 3),
        stop_reason=first.stop_reason if len(seeds) == 1 else "merged",
        sampling=first.sampling,
        pilot_frames=sum(record.pilot_frames for record in seeds),
    )
