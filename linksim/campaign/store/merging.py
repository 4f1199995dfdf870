"""Joins stores."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from linksim.campaign.store.collecting import is_learned
from linksim.campaign.store.database import Store, reading, writing
from linksim.campaign.store.outputs import Outputs
from linksim.campaign.store.records import PointRecord
from linksim.results.table import Results
from linksim.support.errors import InputError


def merge(folders: Iterable[str | os.PathLike[str]], out: str | os.PathLike[str]) -> Results:
    """Add the stores in `folders` to the one in `out`, which is made if need be.

    Counts of one curve add up over different seeds. With the same seed the frames are the same,
    so the longest run of them is kept. Curves with different settings are never added.

    >>> import linksim
    >>> link = linksim.Link(modulation="qpsk", code={"kind": "none", "n": 8})
    >>> options = {"snr_db": 20, "stop": {"max_frames": 50}, "workers": 0, "progress": False}
    >>> runs = [linksim.run(link, seed=seed, out=f"seed{seed}", **options) for seed in (1, 2)]
    >>> merge(["seed1", "seed2"], out="both").points[0].frames
    100
    """
    sources = [folders] if isinstance(folders, str | os.PathLike) else list(folders)
    if not sources:
        raise InputError("give at least one results folder to merge")
    for source in sources:  # refuse a bad one before `out` is touched
        with reading(source):
            pass
    with writing(Path(out)) as merged:
        for source in sources:
            if not Path(source).samefile(out):
                with reading(source) as stored, merged.reconciled_with(stored) as other:
                    _absorb(merged, other)
                merged.commit()
        results = merged.results()
        Outputs(Path(out), merged.figures()).finish(results)
    return results


def _absorb(merged: Store, other: Store) -> None:
    # Points first: a run that is still writing stores frames before it counts them.
    theirs, their_old = other.points(), other.points(current=False)
    merged.copy_frames_from(other)
    ours = merged.curves()
    for key, info in other.curves().items():
        if key in ours:
            info = replace(
                info,
                target_fers=_joined(info.target_fers, ours[key].target_fers)[::-1],
                target_throughputs=_joined(info.target_throughputs, ours[key].target_throughputs),
                width_db=info.width_db or ours[key].width_db,
                signalling=info.signalling or ours[key].signalling,
            )
        merged.add_curve(key.name, key.link_id, info)
    current = merged.points() + sorted(theirs, key=lambda record: record.position)
    positions: dict[str, int] = {}
    for record in sorted(merged.points(), key=lambda record: record.position) + current:
        positions.setdefault(record.curve, len(positions))
    merged.save_points(_longest_last(merged.points(current=False) + their_old), current=False)
    merged.save_points(replace(r, position=positions[r.curve]) for r in _longest_last(current))


def _joined(first: tuple[float, ...], second: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted({*first, *second}))


def _longest_last(records: list[PointRecord]) -> list[PointRecord]:
    """Saving replaces a point, so of several runs of the same frames the longest stays.

    An earlier sampler's point never replaces a learned one.
    """
    return sorted(
        records, key=lambda r: (is_learned(r), r.tally.frames, r.stop_reason != "unfinished")
    )
