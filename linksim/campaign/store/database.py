"""The SQLite store of a results folder. It holds numbers and JSON only, never code."""

import contextlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Any

import numpy as np

from linksim.campaign.statistics.batch import Batch
from linksim.campaign.statistics.tally import UNKNOWN, Tally
from linksim.campaign.store.records import PointRecord, results_of
from linksim.results.table import Limit, Results
from linksim.support.errors import InputError, LinksimError

FILE_NAME = "results.sqlite"
FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"LNKS")

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE runs (started TEXT, versions TEXT, campaign TEXT, UNIQUE (started, campaign));
CREATE TABLE links (id TEXT PRIMARY KEY, settings TEXT, outage TEXT);
CREATE TABLE series (
    id TEXT PRIMARY KEY, link_id TEXT, seed INTEGER, snr_db REAL, family TEXT, proposal TEXT
);
CREATE TABLE batches (
    series_id TEXT, start INTEGER, frames INTEGER, seconds REAL,
    iterations BLOB, failed BLOB, bit_errors BLOB, weights BLOB,
    PRIMARY KEY (series_id, start, frames)
);
CREATE TABLE points (
    curve TEXT, position INTEGER, link_id TEXT, series_id TEXT, sampling TEXT, seed INTEGER,
    snr_db REAL, rate REAL, rx INTEGER, data_bits INTEGER, pilot_frames INTEGER, stop_reason TEXT,
    frames INTEGER, frame_errors INTEGER, bit_errors INTEGER, iterations INTEGER,
    weight_sum REAL, weight_squares REAL, weighted_bit_errors REAL, seconds REAL,
    is_current INTEGER,
    PRIMARY KEY (curve, link_id, sampling, seed, snr_db)
);
COMMIT;
"""
_BLOB_TYPES = ("<i8", "<i8", "<i8", "<f8")


class Store:
    """Batches of frames, which are only ever added, and the points counted from them."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def commit(self) -> None:
        """Make all that was added survive a crash."""
        self._db.commit()

    def add_run(self, started: str, versions: object, campaign: object) -> None:
        """Record a run. The points of earlier ones are superseded until it saves them again."""
        self._insert("runs", [(started, _json(versions), _json(campaign))])
        self._db.execute("UPDATE points SET is_current = 0")

    def add_link(self, link_id: str, settings: object, outage: Limit | None) -> None:
        """Record what a link's id stands for."""
        self._insert("links", [(link_id, _json(settings), outage and _json(asdict(outage)))])

    def add_series(self, name: str, series: Any) -> None:
        """Record what a series' id stands for."""
        proposal = series.proposal and _json(asdict(series.proposal))
        row = (name, series.link_id, series.seed, series.snr_db, series.family, proposal)
        self._insert("series", [row])

    def add_batch(self, series_id: str, batch: Batch) -> None:
        """Keep a batch for ever."""
        arrays = (batch.iterations, batch.failed, batch.bit_errors, batch.weights)
        blobs = [
            zlib.compress(array.astype(dtype).tobytes(), 1)
            for array, dtype in zip(arrays, _BLOB_TYPES, strict=True)
        ]
        self._insert("batches", [(series_id, batch.start, batch.frames, batch.seconds, *blobs)])

    def batches(self, series_id: str) -> Iterator[Batch]:
        """A series' batches by their first frame. After a merge they may overlap."""
        query = "SELECT * FROM batches WHERE series_id = ? ORDER BY start, frames"
        for _, start, _, seconds, *blobs in self._db.execute(query, (series_id,)):
            iterations, failed, bit_errors, weights = (
                np.frombuffer(zlib.decompress(blob), dtype)
                for blob, dtype in zip(blobs, _BLOB_TYPES, strict=True)
            )
            yield Batch(start, iterations, failed, bit_errors, weights, seconds)

    def save_points(self, records: Iterable[PointRecord], current: bool = True) -> None:
        """Replace the counts of these points."""
        rows = [(*astuple(record)[:-1], *astuple(record.tally)[:8], current) for record in records]
        self._insert("points", rows, on_conflict="REPLACE")

    def points(self, current: bool = True) -> list[PointRecord]:
        """The points of the last run or merge, or else those that it superseded."""
        split = len(fields(PointRecord)) - 1
        rows = self._db.execute("SELECT * FROM points WHERE is_current = ?", (current,))
        return [PointRecord(*row[:split] + (Tally(*row[split:-1], **UNKNOWN),)) for row in rows]  # noqa: RUF005

    def limits(self, link_ids: Iterable[str]) -> list[Limit]:
        """The outage limits of those of the links that have one."""
        stored = dict(self._db.execute("SELECT id, outage FROM links WHERE outage IS NOT NULL"))
        tables = (json.loads(stored[name]) for name in dict.fromkeys(link_ids) if name in stored)
        return [Limit(t["rate"], t["rx"], tuple(t["snr_db"]), tuple(t["fer"])) for t in tables]

    def results(self, superseded: bool = False) -> Results:
        """The current points, with the superseded ones if asked."""
        records = self.points() + (self.points(current=False) if superseded else [])
        records.sort(key=lambda record: record.position)
        limits = self.limits(each.link_id for each in records)
        return results_of(records, limits, self._failures, self._axis())

    def copy_frames_from(self, other: "Store") -> None:
        """Add all of another store but its points."""
        for table in ("runs", "links", "series", "batches"):
            self._insert(table, other._db.execute(f"SELECT * FROM {table}"))

    def _axis(self) -> str:
        latest = self._db.execute("SELECT campaign FROM runs ORDER BY started DESC").fetchone()
        return json.loads(latest[0]).get("axis", "snr_db") if latest else "snr_db"

    def _failures(self, record: PointRecord) -> np.ndarray:
        parts = [np.empty(0, np.int64), *(each.failed for each in self.batches(record.series_id))]
        failed = np.unique(np.concatenate(parts))
        return failed[failed < record.tally.frames]

    def _insert(self, table: str, rows: Iterable[tuple], on_conflict: str = "IGNORE") -> None:
        for row in rows:
            marks = ", ".join("?" * len(row))
            self._db.execute(f"INSERT OR {on_conflict} INTO {table} VALUES ({marks})", row)


@contextlib.contextmanager
def reading(folder: str | os.PathLike[str]) -> Iterator[Store]:
    """The store of a results folder, which a run may be writing to."""
    path = Path(folder) if Path(folder).is_file() else Path(folder, FILE_NAME)
    if not path.is_file():
        raise InputError(f"{folder}: no results here: there is no {FILE_NAME}")
    with _connected(path, create=False) as store:
        yield store


@contextlib.contextmanager
def writing(folder: Path | None) -> Iterator[Store]:
    """The store of a folder, made if need be and locked against other writers; None: in memory."""
    if folder is None:
        with _connected(None, create=True) as store:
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
        with _connected(folder / FILE_NAME, create=True) as store:
            yield store
    finally:
        lock.release()


@contextlib.contextmanager
def _connected(path: Path | None, create: bool) -> Iterator[Store]:
    # The rollback journal, not WAL: it also works on the network file systems of clusters.
    try:
        with contextlib.closing(sqlite3.connect(path or ":memory:", timeout=60)) as connection:
            connection.execute("PRAGMA trusted_schema = OFF")
            (tables,) = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
            if create and not tables:
                connection.executescript(_SCHEMA)
            _check_format(connection, path)
            yield Store(connection)
    except sqlite3.OperationalError as error:
        hint = ""
        if error.sqlite_errorname.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            hint = "; is the disk full? What was stored before is intact: make room and run again"
        raise LinksimError(f"{path}: {error}{hint}") from None
    except (sqlite3.DatabaseError, zlib.error) as error:
        raise InputError(f"{path}: not a linksim store, or a damaged one: {error}") from None


def _check_format(connection: sqlite3.Connection, path: Path | None) -> None:
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if application != _APPLICATION_ID:
        raise InputError(f"{path}: not a linksim store")
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: the store has format version {version}, and this linksim reads version "
            f"{FORMAT_VERSION}; upgrade linksim"
        )


def _json(value: object) -> str:
    return json.dumps(value, default=lambda array: array.tolist())


def load(folder: str | os.PathLike[str], *, superseded: bool = False) -> Results:
    """The results stored in a folder by its last run or merge.

    `superseded` adds the points of earlier runs whose settings have since changed or gone.
    Curves that then share a name are told apart by a suffix, and other seeds add up.
    """
    with reading(folder) as store:
        return store.results(superseded)
