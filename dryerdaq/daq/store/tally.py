"""A small file beside the store that says how far the store had got, so that a loss shows.

SQLite takes a deleted or garbled write-ahead log, or an emptied file, for a store that never held
those commits. The tally is written after each commit and not synced, so it may lag behind a sound
store, but is never ahead of one.
"""

import os
import sqlite3
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import orjson

from dryerdaq.daq.store.samples import last_id


@dataclass(frozen=True, slots=True)
class Tally:
    samples: int = 0
    events: int = 0
    """The last ids that were given out. Deleting rows does not lower them."""
    alerts: dict[str, int] = field(default_factory=dict)
    """The receivers' cursors. Set back with a lost log, they would repeat alerts."""

    @classmethod
    def of(cls, store: sqlite3.Connection) -> "Tally":
        last = dict(store.execute("SELECT name, seq FROM sqlite_sequence"))
        alerts = store.execute("SELECT name, position FROM cursors WHERE name LIKE 'alert-%'")
        return cls(last_id(store), last.get("events", 0), dict(alerts))

    @classmethod
    def beside(cls, store: Path) -> "Tally":
        """A tally that is missing or cannot be read claims nothing."""
        try:
            read = orjson.loads(_path(store).read_bytes())
            alerts = {name: int(position) for name, position in read["alerts"].items()}
            return cls(int(read["samples"]), int(read["events"]), alerts)
        except (OSError, ValueError, TypeError, LookupError, AttributeError):
            return cls()

    def write(self, store: Path, *, sync: bool = False) -> None:
        """In place and in one piece, so that a kill leaves it whole and the disk has no work."""
        with suppress(OSError):
            file = os.open(_path(store), os.O_WRONLY | os.O_CREAT, 0o644)
            try:
                os.write(file, orjson.dumps(self).ljust(os.fstat(file).st_size))
                if sync:
                    os.fsync(file)
            finally:
                os.close(file)

    def missing_from(self, found: "Tally") -> str | None:
        """What a store that now tallies as `found` has lost, in words."""
        samples, events = max(self.samples - found.samples, 0), max(self.events - found.events, 0)
        if not (samples or events):
            return None
        if not found.events:
            return f"{ALL_GONE} It held up to {samples} samples."
        if events:
            return (
                f"The store has lost its last {samples} samples and {events} events, so its last "
                "runs may be missing or cut short. It was damaged, or replaced by an older copy."
            )
        return (
            f"The store has lost its last {samples} samples, as its write-ahead log was deleted "
            "or damaged. They were of open runs: finished runs are whole."
        )

    def carry_into(self, store: sqlite3.Connection) -> None:
        """Go on from here, so that no id is given out twice and no alert is sent twice."""
        found = Tally.of(store)
        for table, last, has in (
            ("samples", self.samples, found.samples),
            ("events", self.events, found.events),
        ):
            if last > has:
                store.execute("DELETE FROM sqlite_sequence WHERE name = ?", (table,))
                store.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", (table, last))
        ahead = [(name, at) for name, at in self.alerts.items() if at > found.alerts.get(name, -1)]
        store.executemany("INSERT OR REPLACE INTO cursors VALUES (?, ?)", ahead)


ALL_GONE = "All runs are gone from the store: its file was emptied or deleted."


def _path(store: Path) -> Path:
    return store.with_name(f"{store.name}.tally")
