"""What followers see of the store: its rows in order, and a cursor for each follower."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.records import EventRecord, Origin, SampleRecord, StoreError
from dryerdaq.daq.store.runs import EVENT_COLUMNS, event_from_row
from dryerdaq.daq.store.samples import SELECT, unpacked

_PUT_CURSOR = """
    INSERT INTO cursors VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET position = excluded.position
"""


class Feed:
    """A cursor is named FOLLOWER:TABLE and holds the id of the last row that was dealt with."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.positions: dict[str, int] = dict(database.rows("SELECT name, position FROM cursors"))
        self.fresh_health: dict[int, str] = {}
        """The daemon's reports by time, in memory alone, so that an idle daemon writes nothing."""
        self._saved = dict(self.positions)

    def enrol(self, family: str, starts: dict[str, int]) -> None:
        """Make `starts` the cursors whose names begin with `family`. Known ones stay put."""
        with self.database.lock:
            for name in list(self.positions):
                if name.startswith(family) and name not in starts:
                    del self.positions[name]
            for name, start in starts.items():
                self.positions.setdefault(name, start)
            self.save()

    def save(self) -> None:
        """A cursor that cannot be saved costs a repeat after a restart, and never a loss."""
        with suppress(StoreError), self.database.lock:
            if (positions := dict(self.positions)) == self._saved:
                return
            with self.database.connected() as db:
                gone = [(name,) for name in self._saved if name not in positions]
                db.executemany("DELETE FROM cursors WHERE name = ?", gone)
                db.executemany(_PUT_CURSOR, positions.items())
                db.execute("DELETE FROM health WHERE id <= ?", (self.slowest("health") or 0,))
            self._saved = positions

    def slowest(self, table: str) -> int | None:
        """The least position of any follower of `table`."""
        cursors = list(self.positions.items())
        return min((at for name, at in cursors if name.endswith(f":{table}")), default=None)

    def last_id(self, table: str) -> int:
        last: int = self.database.rows(f"SELECT coalesce(max(id), 0) FROM {table}")[0][0]
        return last

    def samples(self, after: int, limit: int) -> tuple[int, list[SampleRecord]]:
        """The next samples, after the id of the last of them."""
        rows = self.database.rows(f"{SELECT} WHERE id > ? ORDER BY id LIMIT ?", (after, limit))
        return rows[-1][0] if rows else after, list(map(unpacked, rows))

    def events(self, after: int, limit: int) -> list[tuple[int, EventRecord]]:
        return self._events("id > ? ORDER BY id LIMIT ?", after, limit)

    def events_of(self, run_id: str) -> list[tuple[int, EventRecord]]:
        return self._events("run = ? AND origin != ? ORDER BY id", run_id, Origin.RECOMPUTED)

    def events_about(self, alarm: str, since_ns: int) -> list[tuple[int, EventRecord]]:
        return self._events("alarm = ? AND time_ns > ? ORDER BY id", alarm, since_ns)

    def was_corrected(self, run_id: str) -> bool:
        """Whether results that were once sent have been recomputed since."""
        late = "kind = 'record' AND json_extract(details, '$.late')"
        where = f"run = ? AND (kind IN ('corrected', 'struck') OR {late}) LIMIT 1"
        return bool(self._events(where, run_id))

    def _events(self, where: str, *parameters: object) -> list[tuple[int, EventRecord]]:
        query = f"SELECT id, {EVENT_COLUMNS} FROM events WHERE {where}"
        return [(row[0], _readable(row[1:])) for row in self.database.rows(query, parameters)]

    def health(self, after: int, limit: int) -> list[tuple[int, int, str]]:
        query = "SELECT id, time_ns, fields FROM health WHERE id > ? ORDER BY id LIMIT ?"
        return self.database.rows(query, (after, limit))

    def request_resend(self, run_id: str) -> None:
        with self.database.connected() as db:
            db.execute("DELETE FROM refused WHERE run = ?", (run_id,))
            db.execute("INSERT OR REPLACE INTO resends (run, after_s) VALUES (?, -1)", (run_id,))

    def next_resend(self) -> tuple[int, str, float] | None:
        """The oldest request: its id, its run, and the elapsed time that it has reached."""
        rows = self.database.rows("SELECT id, run, after_s FROM resends ORDER BY id LIMIT 1")
        return next(iter(rows), None)

    def advance_resend(self, request: int, after_s: float | None) -> None:
        """Note the progress of a request, or with None that it is done."""
        if after_s is None:
            self.database.rows("DELETE FROM resends WHERE id = ?", (request,))
        else:
            self.database.rows("UPDATE resends SET after_s = ? WHERE id = ?", (after_s, request))

    def set_aside(self, refusals: Collection[tuple[str | None, str, str]]) -> None:
        """Keep (run, line, reason) for lines that InfluxDB will not take."""
        with self.database.connected() as db:
            query = "INSERT OR REPLACE INTO refused (run, line, reason) VALUES (?, ?, ?)"
            db.executemany(query, refusals)

    def refusals(self) -> Sequence[tuple[str | None, int, str]]:
        """How many lines are set aside for each run and reason, the earliest first."""
        query = "SELECT run, count(*), reason FROM refused GROUP BY run, reason ORDER BY min(id)"
        return self.database.rows(query)

    def strays(self, up_to: int, limit: int) -> list[tuple[int, str | None, str]]:
        """(id, run, line) of lines set aside that no resend of a run can clear.

        They belong to no stored run, or an earlier version kept them though they are too old.
        """
        query = """
            SELECT id, run, line FROM refused WHERE id <= ?
              AND (run IS NULL OR run NOT IN (SELECT id FROM runs)
                   OR reason LIKE '%beyond retention%' OR reason LIKE '%outside%retention%')
            ORDER BY id LIMIT ?
        """
        return self.database.rows(query, (up_to, limit))

    def forget_refused_of(self, run_id: str) -> None:
        self.database.rows("DELETE FROM refused WHERE run = ?", (run_id,))

    def forget_refused(self, ids: Collection[int]) -> None:
        with self.database.connected() as db:
            db.executemany("DELETE FROM refused WHERE id = ?", [(each,) for each in ids])


def _readable(row: Sequence[Any]) -> EventRecord:
    """An event whose details are damaged still has its message, and must not block the next."""
    try:
        return event_from_row(row)
    except StoreError:
        at = EVENT_COLUMNS.split(", ").index("details")
        return event_from_row([*row[:at], "{}", *row[at + 1 :]])
