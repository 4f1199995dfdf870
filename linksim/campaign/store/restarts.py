"""Sets the stored frames of a link aside, so that a run with `fresh` starts from none.

The old rows move to an id of their own. The link keeps its id, so its new frames merge with those
of other folders, and replay finds them.
"""

import datetime
import sqlite3

from linksim.campaign.store.schema import Row, insert, select
from linksim.identity.fingerprint import fingerprint


def now() -> str:
    """The time as the store writes it; such texts sort by time."""
    return datetime.datetime.now(datetime.UTC).isoformat()


def restart(connection: sqlite3.Connection, link_id: str) -> None:
    """Supersede all frames of a link, whatever their seed."""
    time, series = now(), list(select(connection, "series", "WHERE link_id = ?", link_id))
    for seed in {row["seed"] for row in series}:
        insert(connection, "restarts", {"link_id": link_id, "seed": seed, "time": time})
    _set_aside(connection, link_id, time, series)


def unknown_restarts(connection: sqlite3.Connection, other: sqlite3.Connection) -> list[Row]:
    """The restarts that only `other` knows of, the earliest first."""
    known = list(select(connection, "restarts"))
    return [row for row in select(other, "restarts", "ORDER BY time") if row not in known]


def learn_restarts(connection: sqlite3.Connection, other: sqlite3.Connection) -> None:
    """Supersede the frames that `other` has since run afresh, so that no merge revives them."""
    for row in unknown_restarts(connection, other):
        clause = "WHERE link_id = ? AND seed = ? AND coalesce(created, '') < ?"
        older = list(select(connection, "series", clause, row["link_id"], row["seed"], row["time"]))
        insert(connection, "restarts", row)
        _set_aside(connection, row["link_id"], row["time"], older)


def _set_aside(connection: sqlite3.Connection, link_id: str, time: str, series: list[Row]) -> None:
    if not series:
        return
    old_link = fingerprint((link_id, time))
    for table, column in (("links", "id"), ("curves", "link_id")):
        for row in list(select(connection, table, f"WHERE {column} = ?", link_id)):
            insert(connection, table, row | {column: old_link})
    for row in series:
        names = {"id": row["id"], "moved": fingerprint((row["id"], time)), "link": old_link}
        for statement in (
            "series SET id = :moved, link_id = :link WHERE id = :id",
            "batches SET series_id = :moved WHERE series_id = :id",
            "points SET series_id = :moved, link_id = :link, is_current = 0 WHERE series_id = :id",
        ):
            connection.execute(f"UPDATE OR REPLACE {statement}", names)
