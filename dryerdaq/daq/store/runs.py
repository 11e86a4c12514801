"""Runs, samples and events: how they are written and read."""

import dataclasses
import math
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from dryerdaq.daq.store import samples as packing
from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.records import (
    HIDDEN,
    Batch,
    EventRecord,
    Origin,
    RunRecord,
    SampleRecord,
    from_json,
    to_json,
)

_PAGE = 2000
_ROWS_A_COMMIT = 500  # of long work, so that no tick waits long for the store
_PAUSE_S = 0.002  # between those commits, for a tick to take its turn
_LONGEST_IN_LOG_S = 60.0  # the most of an open run that a lost write-ahead log can cost
_RUN_COLUMNS = [field.name for field in dataclasses.fields(RunRecord)]
_EVENT_COLUMNS = [field.name for field in dataclasses.fields(EventRecord)]
_JSON_COLUMNS = {"settings", "schedule", "wiring", "anchor", "summary", "labels", "details"}
EVENT_COLUMNS = ", ".join(_EVENT_COLUMNS)


def _insert(verb: str, table: str, columns: Sequence[str]) -> str:
    return f"{verb} INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"


# A commit that reports a failure may still have reached the disk, so its repeat is ignored.
_PUT_RUN = _insert("INSERT", "runs", _RUN_COLUMNS) + (
    f" ON CONFLICT (id) DO UPDATE SET {', '.join(f'{c} = excluded.{c}' for c in _RUN_COLUMNS)}"
)
_ADD_EVENT = _insert("INSERT OR IGNORE", "events", _EVENT_COLUMNS)


def _to_row(record: RunRecord | EventRecord, columns: Sequence[str]) -> list[Any]:
    cells = [(column, getattr(record, column)) for column in columns]
    return [to_json(v) if name in _JSON_COLUMNS and v is not None else v for name, v in cells]


def _from_row(row: Sequence[Any], columns: Sequence[str]) -> dict[str, Any]:
    cells = zip(columns, row, strict=True)
    return {name: from_json(v) if name in _JSON_COLUMNS and v else v for name, v in cells}


def event_from_row(row: Sequence[Any]) -> EventRecord:
    return EventRecord(**_from_row(row, _EVENT_COLUMNS))


def add_events(db: sqlite3.Connection, events: Sequence[EventRecord]) -> None:
    db.executemany(_ADD_EVENT, [_to_row(event, _EVENT_COLUMNS) for event in events])


class Runs:
    def __init__(self, database: Database) -> None:
        self.database = database

    def write(self, batch: Batch) -> None:
        """A run's end, like any event, is in the main file before anyone is told of it."""
        with self.database.connected() as db:
            db.executemany(_PUT_RUN, [_to_row(run, _RUN_COLUMNS) for run in batch.runs.values()])
            packing.add(db, batch.samples)
            packing.add(db, batch.replacements, replace=True)
            add_events(db, batch.events)
            db.executemany("INSERT INTO health (time_ns, fields) VALUES (?, ?)", batch.health)
        later_s = _LONGEST_IN_LOG_S if batch.samples else math.inf
        self.database.checkpoint(0.0 if batch.runs or batch.events else later_s)

    def add_finished(
        self, run: RunRecord, samples: Iterable[SampleRecord], events: Sequence[EventRecord]
    ) -> None:
        """Store a run that was recorded elsewhere. It appears only once it is whole."""
        self.write(Batch({run.id: dataclasses.replace(run, ended_s=None, ended_by=HIDDEN)}))
        rest = iter(samples)
        while some := list(islice(rest, _ROWS_A_COMMIT)):
            self.write(Batch(samples=some))
            time.sleep(_PAUSE_S)
        self.write(Batch({run.id: run}, events=list(events)))

    def delete(self, run_id: str) -> None:
        """Delete a finished run, with whatever of it has yet to reach InfluxDB."""
        while self.delete_some(run_id):
            time.sleep(_PAUSE_S)
        self.database.checkpoint(0.0)

    def delete_some(self, run_id: str) -> bool:
        """Hide the run, and delete a little of it. True if more is left."""
        run = {"run": run_id, "hidden": HIDDEN}
        with self.database.connected() as db:
            db.execute("UPDATE runs SET ended_by = :hidden, recomputing = 0 WHERE id = :run", run)
            db.execute("DELETE FROM resends WHERE run = :run", run)
            if packing.delete_some(db, run_id, _ROWS_A_COMMIT):
                return True
            # Without the event that cleared it, an alarm raised before this run would stand again.
            db.execute(
                """
                UPDATE events SET run = NULL WHERE run = :run AND details LIKE '%"cleared"%'
                  AND id IN (SELECT max(id) FROM events WHERE alarm IS NOT NULL GROUP BY alarm
                             HAVING sum(run IS NOT :run))
                """,
                run,
            )
            for table in ("events", "refused"):
                db.execute(f"DELETE FROM {table} WHERE run = :run", run)
            db.execute("DELETE FROM runs WHERE id = :run", run)
        return False

    def hidden(self) -> list[str]:
        """The runs whose import or deletion is under way, or was cut short."""
        return [run.id for run in self._runs("WHERE ended_by = ?", (HIDDEN,))]

    def all(self) -> list[RunRecord]:
        """In the order in which they were started, whatever the wall clock said."""
        return self._runs("", ())

    def unfinished(self) -> list[RunRecord]:
        return self._runs("WHERE ended_by IS NULL OR recomputing", ())

    def get(self, run_id: str) -> RunRecord | None:
        return next(iter(self._runs("WHERE id = ?", (run_id,))), None)

    def _runs(self, where: str, parameters: Sequence[Any]) -> list[RunRecord]:
        query = f"SELECT {', '.join(_RUN_COLUMNS)} FROM runs {where} ORDER BY rowid"
        rows = [_from_row(row, _RUN_COLUMNS) for row in self.database.rows(query, parameters)]
        for row in rows:
            row.update(simulated=bool(row["simulated"]), recomputing=bool(row["recomputing"]))
        return [RunRecord(**row) for row in rows]

    def extent(self, run_id: str) -> tuple[int, float | None]:
        """How many samples a run has, and the elapsed time of its last."""
        query = f"SELECT count(*), max(elapsed_s) FROM samples WHERE {packing.OF_RUN}"
        count, last = self.database.rows(query, {"run": run_id})[0]
        return count, last

    def page(self, run_id: str, after_s: float) -> list[SampleRecord]:
        return self._samples(run_id, f"elapsed_s > :at ORDER BY elapsed_s LIMIT {_PAGE}", after_s)

    def sample_at(self, run_id: str, elapsed_s: float) -> SampleRecord | None:
        return next(iter(self._samples(run_id, "elapsed_s = :at", elapsed_s)), None)

    def _samples(self, run_id: str, where: str, at: float) -> list[SampleRecord]:
        query = f"{packing.SELECT} WHERE {packing.OF_RUN} AND {where}"
        return list(map(packing.unpacked, self.database.rows(query, {"run": run_id, "at": at})))

    def samples(self, run_id: str, after_s: float = -1.0) -> Iterator[SampleRecord]:
        """Read a page at a time, so neither memory nor a lock is held for a long run."""
        while page := self.page(run_id, after_s):
            yield from page
            after_s = page[-1].elapsed_s

    def events(self, run_id: str) -> list[EventRecord]:
        """A run's events under its present settings, in the order in which they were raised."""
        query = (
            f"SELECT {EVENT_COLUMNS} FROM events WHERE run = ? AND origin != ? "
            "ORDER BY raised_s, id"
        )
        return list(map(event_from_row, self.database.rows(query, (run_id, Origin.SUPERSEDED))))

    def raised_alarms(self) -> dict[str, EventRecord]:
        """The alarms whose last event raised them, each with that event."""
        rows = self.database.rows(
            f"SELECT {EVENT_COLUMNS}, max(id) FROM events WHERE alarm IS NOT NULL GROUP BY alarm"
        )
        last = [event_from_row(row[:-1]) for row in rows]
        return {e.alarm: e for e in last if e.alarm and e.details.get("state") == "raised"}

    def last_event(self, alarm: str, after_run: str | None = None) -> EventRecord | None:
        """The last event of an alarm, if it came after all the events of `after_run`."""
        query = (
            f"SELECT {EVENT_COLUMNS} FROM events WHERE alarm = ? "
            "AND id > (SELECT coalesce(max(id), 0) FROM events WHERE run = ?) "
            "ORDER BY id DESC LIMIT 1"
        )
        return next(map(event_from_row, self.database.rows(query, (alarm, after_run))), None)

    def replace_estimates(self, run_id: str, estimates: Sequence[tuple[float, str]]) -> None:
        """Estimates are derived, so a correction may replace them."""
        for start in range(0, len(estimates), _ROWS_A_COMMIT):
            with self.database.connected() as db:
                for elapsed_s, estimate in estimates[start : start + _ROWS_A_COMMIT]:
                    packing.replace_estimate(db, run_id, elapsed_s, estimate)
            time.sleep(_PAUSE_S)

    def finish_recomputing(self, run: RunRecord, events: Sequence[EventRecord]) -> None:
        with self.database.connected() as db:
            where = "WHERE run = ? AND origin = ?"
            db.execute(f"DELETE FROM events {where}", (run.id, Origin.RECOMPUTED))
            db.execute(
                f"UPDATE events SET origin = ? {where}",
                (Origin.SUPERSEDED, run.id, Origin.ANALYSIS),
            )
            add_events(db, events)
            db.execute(_PUT_RUN, _to_row(run, _RUN_COLUMNS))
        self.database.checkpoint(0.0)
