"""Stored points, and the results that are derived from them."""

import collections
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linksim.campaign.statistics.tally import Tally
from linksim.results.points import CurveInfo, Limit, Point
from linksim.results.table import Results
from linksim.support.decibels import ebn0_above_snr_db

if TYPE_CHECKING:
    from linksim.campaign.plan.plan import PlannedCurve


class CurveKey(NamedTuple):
    """A name can stand for several links in one store."""

    name: str
    link_id: str


@dataclass(frozen=True)
class PointRecord:
    """The counted frames of one curve at one SNR with one seed.

    The defaults are those of format 1, whose links had one pass and one transmission.
    """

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
    symbols: int | None = None
    max_passes: int = 1
    max_transmissions: int = 1

    @classmethod
    def of(
        cls,
        curve: "PlannedCurve",
        position: int,
        series_id: str,
        sampling: str,
        seed: int,
        snr_db: float,
        pilot_frames: int,
        stop_reason: str,
        tally: Tally,
    ) -> "PointRecord":
        """The record of a point, with what its rates need to know of the curve's link."""
        link = curve.link
        return cls(
            curve=curve.name,
            position=position,
            link_id=curve.link_id,
            series_id=series_id,
            sampling=sampling,
            seed=seed,
            snr_db=snr_db,
            rate=float(link.goal.rate),
            rx=link.rx,
            data_bits=int(link.payload.data_bits),
            pilot_frames=pilot_frames,
            stop_reason=stop_reason,
            tally=tally,
            symbols=getattr(link, "symbols", None),
            max_passes=getattr(link, "passes", 1),
            max_transmissions=getattr(link, "transmissions", 1),
        )


def results_of(
    records: Iterable[PointRecord],
    limits: Mapping[str, Limit] | None = None,
    failures: Callable[[PointRecord], np.ndarray] | None = None,
    axis: str = "snr_db",
    info: Mapping[CurveKey, CurveInfo] | None = None,
) -> Results:
    """Seeds add up. Records that share a name but not their settings stay separate curves.

    `limits` are by the ids of their links.
    """
    curves: dict[tuple[str, str, str], dict[float, list[PointRecord]]] = {}
    for record in sorted(records, key=lambda record: (record.position, record.seed)):
        by_snr = curves.setdefault((record.curve, record.link_id, record.sampling), {})
        by_snr.setdefault(record.snr_db, []).append(record)
    uses = collections.Counter(name for name, _, _ in curves)
    points, failed, described = [], {}, {}
    for (name, link_id, sampling), by_snr in curves.items():
        suffix = ""
        if uses[name] > 1:
            suffix = f" ({link_id[:6]}{', importance' if sampling == 'importance' else ''})"
        about = (info or {}).get(CurveKey(name, link_id), CurveInfo())
        name += suffix
        described[name] = replace(about.renamed(suffix=suffix), limit=(limits or {}).get(link_id))
        for snr_db in sorted(by_snr):
            points.append(_point(name, by_snr[snr_db]))
            if failures:
                failed[name, snr_db] = {each.seed: failures(each) for each in by_snr[snr_db]}
    drawn = (each.limit for each in described.values() if each.limit)
    return Results(points, drawn, failed, axis, described)


def _point(name: str, seeds: list[PointRecord]) -> Point:
    first, tally = seeds[0], sum((record.tally for record in seeds), Tally())
    weighted = first.sampling == "importance"
    low, high = tally.interval(weighted)
    ber_low, ber_high = tally.ber_interval(first.data_bits, weighted) or (None, None)
    transmissions = _mean(tally.transmissions, tally.frames, first.max_transmissions)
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
        ber=tally.ber(first.data_bits),
        mean_iterations=tally.iterations / tally.frames,
        seconds=round(tally.seconds, 3),
        stop_reason=first.stop_reason if len(seeds) == 1 else "merged",
        sampling=first.sampling,
        pilot_frames=sum(record.pilot_frames for record in seeds),
        throughput=transmissions and first.rate * (1 - tally.fer) / transmissions,
        ser=tally.ser(first.symbols) if first.symbols else None,
        ber_low=ber_low,
        ber_high=ber_high,
        floor_bound=tally.floor_bound(weighted),
        mean_passes=_mean(tally.passes, tally.frames, first.max_passes),
        mean_transmissions=transmissions,
        fer_after=_fer_after(tally, first.max_transmissions),
    )


def _mean(total: int | None, frames: int, most: int) -> float | None:
    """Passes or transmissions a frame. Where the most is one, no count is needed."""
    if total is None:
        return 1.0 if most == 1 else None
    return total / frames


def _fer_after(tally: Tally, transmissions: int) -> tuple[float, ...]:
    if transmissions == 1 or tally.errors_after is None:
        return ()
    errors = tally.errors_after + (0,) * (transmissions - len(tally.errors_after))
    return tuple(count / tally.frames for count in errors)
