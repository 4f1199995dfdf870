"""The SQLite store of a results folder. It holds numbers and JSON only, never code."""

import contextlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from linksim.campaign.statistics.batch import Batch
from linksim.campaign.statistics.tally import Tally
from linksim.campaign.store import restarts, rows, schema
from linksim.campaign.store.collecting import results_of
from linksim.campaign.store.records import CurveKey, PointRecord
from linksim.campaign.store.schema import Row
from linksim.results.plotting import Y_LABELS
from linksim.results.points import CurveInfo, Limit
from linksim.results.table import Results
from linksim.support.errors import InputError, LinksimError

FILE_NAME = "results.sqlite"


class Store:
    """Batches of frames, which are only ever added, and the points counted from them."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def commit(self) -> None:
        """Make all that was added survive a crash."""
        self._db.commit()

    def copy_to(self, folder: Path) -> Path:
        """Make `folder`, which is empty, a results folder with all of this store."""
        self.commit()
        with writing(folder) as copy:
            self._db.backup(copy._db)
        return folder

    def add_run(self, versions: object, campaign: object) -> None:
        """Record a run. The points of earlier ones are superseded until it saves them again."""
        row = {"versions": rows.as_json(versions), "campaign": rows.as_json(campaign)}
        schema.insert(self._db, "runs", {"started": restarts.now()} | row)
        self._db.execute("UPDATE points SET is_current = 0")

    def add_link(self, link_id: str, settings: object, outage: Limit | None) -> None:
        """Record what a link's id stands for."""
        limit = outage and rows.as_json(asdict(outage))
        row = {"id": link_id, "settings": rows.as_json(settings), "outage": limit}
        schema.insert(self._db, "links", row, replace=True)

    def add_curve(self, name: str, link_id: str, info: CurveInfo) -> None:
        """Record a curve's label, swept values and targets, in place of any earlier ones."""
        schema.insert(self._db, "curves", rows.curve_row(name, link_id, info), replace=True)

    def add_series(self, name: str, series: Any) -> None:
        """Record what a series' id stands for."""
        row = {key: getattr(series, key) for key in ("link_id", "seed", "snr_db", "family")}
        proposal = None if (fades := series.description()) is None else rows.as_json(fades)
        row |= {"id": name, "proposal": proposal, "created": restarts.now()}
        schema.insert(self._db, "series", row)

    def add_batch(self, series_id: str, batch: Batch) -> None:
        """Keep a batch for ever."""
        schema.insert(self._db, "batches", rows.batch_row(series_id, batch))

    def save_points(self, records: Iterable[PointRecord], current: bool = True) -> None:
        """Replace the counts of these points."""
        for record in records:
            schema.insert(self._db, "points", rows.point_row(record, current), replace=True)

    def restart(self, link_id: str) -> None:
        """Supersede every stored frame of a link."""
        restarts.restart(self._db, link_id)

    def batches(self, series_id: str) -> Iterator[Batch]:
        """A series' batches by their first frame. After a merge they may overlap."""
        return map(rows.batch_of, self._batch_rows(series_id))

    def series_at(self, link_id: str, seed: int, snr_db: float) -> list[Row]:
        """The rows of a link's series at one SNR."""
        clause = "WHERE link_id = ? AND seed = ? AND snr_db = ? ORDER BY id"
        return list(schema.select(self._db, "series", clause, link_id, seed, snr_db))

    def frames_held(self) -> dict[str, int]:
        """For each series, how many frames from index 0 are stored without a gap."""
        held: dict[str, int] = {}
        query = "SELECT series_id, start, frames FROM batches ORDER BY series_id, start"
        for name, start, frames in self._db.execute(query):
            if start <= held.setdefault(name, 0):
                held[name] = max(held[name], start + frames)
        return held

    def points(self, current: bool = True) -> list[PointRecord]:
        """The points of the last run or merge, or else those that it superseded."""
        found = list(schema.select(self._db, "points", "WHERE is_current = ?", current))
        return [self._completed(rows.point_of(row)) for row in found]

    def curves(self) -> dict[CurveKey, CurveInfo]:
        """What the campaigns said of their curves."""
        found = schema.select(self._db, "curves")
        return {CurveKey(row["name"], row["link_id"]): rows.curve_of(row) for row in found}

    def limits(self, link_ids: Iterable[str]) -> dict[str, Limit]:
        """The outage limits of those of the links that have one."""
        stored = dict(self._db.execute("SELECT id, outage FROM links WHERE outage IS NOT NULL"))
        tables = {name: json.loads(stored[name]) for name in set(link_ids) if name in stored}
        return {
            name: Limit(table["rate"], table["rx"], tuple(table["snr_db"]), tuple(table["fer"]))
            for name, table in tables.items()
        }

    def link_ids(self) -> set[str]:
        """Those of all links that were ever run here."""
        return {row["id"] for row in schema.select(self._db, "links")}

    def versions_behind(self, link_ids: set[str], seed: int) -> list[dict[str, str]]:
        """The versions of each run that may have added to the present frames of these links."""
        since = dict.fromkeys(link_ids, "")
        for row in schema.select(self._db, "restarts", "WHERE seed = ? ORDER BY time", seed):
            if row["link_id"] in since:
                since[row["link_id"]] = row["time"]
        versions = []
        for run in schema.select(self._db, "runs"):
            campaign = json.loads(run["campaign"])
            shared = link_ids & {curve["link_id"] for curve in campaign["curves"]}
            if campaign["seed"] == seed and any(run["started"] > since[each] for each in shared):
                versions.append(json.loads(run["versions"]))
        return versions

    def results(self, superseded: bool = False) -> Results:
        """The current points, with the superseded ones if asked."""
        records = self.points() + (self.points(current=False) if superseded else [])
        limits = self.limits(each.link_id for each in records)
        axis = self._last_campaign().get("axis", "snr_db")
        return results_of(records, limits, self._failures, axis, self.curves())

    def figures(self) -> list[str]:
        """The quantities that the last campaign asked to have drawn."""
        return [each for each in self._last_campaign().get("figures", []) if each in Y_LABELS]

    @contextlib.contextmanager
    def reconciled_with(self, other: "Store") -> Iterator["Store"]:
        """`other`, once each of the two stores has superseded what the other ran afresh."""
        with contextlib.closing(sqlite3.connect("")) as copy:
            if restarts.unknown_restarts(other._db, self._db):
                other._db.backup(copy)
                schema.upgrade(copy)
                restarts.learn_restarts(copy, self._db)
                other = Store(copy)
            restarts.learn_restarts(self._db, other._db)
            yield other

    def copy_frames_from(self, other: "Store") -> None:
        """Add all of another store but its curves and points."""
        for table in ("runs", "links", "series", "batches"):
            for row in schema.select(other._db, table):
                schema.insert(self._db, table, row)

    def _batch_rows(self, series_id: str) -> Iterator[Row]:
        clause = "WHERE series_id = ? ORDER BY start, frames"
        return schema.select(self._db, "batches", clause, series_id)

    def _last_campaign(self) -> dict[str, Any]:
        latest = self._db.execute("SELECT campaign FROM runs ORDER BY started DESC").fetchone()
        return json.loads(latest[0]) if latest else {}

    def _failures(self, record: PointRecord) -> np.ndarray:
        parts = (rows.array_of(row, "failed") for row in self._batch_rows(record.series_id))
        failed = np.unique(np.concatenate([np.empty(0, np.int64), *parts], dtype=np.int64))
        return failed[failed < record.tally.frames]

    def _completed(self, record: PointRecord) -> PointRecord:
        """Formats 1 and 2 kept fewer sums, but their batches hold the counts."""
        if record.tally.sums:
            return record
        recount = Tally()
        for batch in self.batches(record.series_id):
            if batch.start <= recount.frames < min(batch.stop, record.tally.frames):
                recount = recount.extended(batch.between(recount.frames, record.tally.frames))
        if recount.frames != record.tally.frames:
            return record
        tally = replace(record.tally, bit_error_squares=recount.bit_error_squares)
        return replace(record, tally=replace(tally, sums=recount.sums))


@contextlib.contextmanager
def reading(folder: str | os.PathLike[str]) -> Iterator[Store]:
    """The store of a results folder, which a run may be writing to."""
    path = Path(folder) if Path(folder).is_file() else Path(folder, FILE_NAME)
    if not path.is_file():
        raise InputError(f"{folder}: no results here: there is no {FILE_NAME}")
    with _connected(path, write=False) as store:
        yield store


@contextlib.contextmanager
def writing(folder: Path | None) -> Iterator[Store]:
    """The store of a folder, made if need be and locked against other writers.

    With None, it is a temporary one.
    """
    if folder is None:
        with _connected(None, write=True) as store:
            yield store
        return
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0.2)
    except Timeout:
        raise InputError(f"{folder}: another run is using this folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write results there: {error.strerror}") from None
    try:
        with _connected(folder / FILE_NAME, write=True) as store:
            yield store
    finally:
        lock.release()


@contextlib.contextmanager
def _connected(path: Path | None, write: bool) -> Iterator[Store]:
    # The rollback journal, not WAL: it also works on the network file systems of clusters.
    try:
        with contextlib.closing(sqlite3.connect(path or "", timeout=60)) as connection:
            connection.execute("PRAGMA trusted_schema = OFF")
            (tables,) = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
            if tables or not write:
                schema.check_format(connection, path)
            if write:
                schema.upgrade(connection)
            yield Store(connection)
    except sqlite3.OperationalError as error:
        hint = ""
        if error.sqlite_errorname.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            hint = "; is the disk full? What was stored before is intact: make room and run again"
        raise LinksimError(f"{path or 'the temporary store'}: {error}{hint}") from None
    except (sqlite3.DatabaseError, zlib.error) as error:
        raise InputError(f"{path}: not a linksim store, or a damaged one: {error}") from None


def load(folder: str | os.PathLike[str], *, superseded: bool = False) -> Results:
    """The results stored in a folder by its last run or merge.

    `superseded` adds the points of earlier runs whose settings have since changed or gone.
    Curves that then share a name are told apart by a suffix, and other seeds add up.

    >>> import linksim, tempfile
    >>> link = linksim.Link(modulation="bpsk", code={"kind": "none", "n": 8})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = linksim.run(link, snr_db=[0, 2], out=folder, workers=0, progress=False)
    ...     [point.frame_errors for point in linksim.load(folder).points]
    [100, 100]
    """
    with reading(folder) as store:
        return store.results(superseded)
