"""Rescues what can be read from a damaged store into a new one, and keeps the damaged file."""

import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from dryerdaq.daq.store import samples, schema
from dryerdaq.daq.store.database import Database, open_for_writing
from dryerdaq.daq.store.records import StoreError

_SUFFIXES = ("", "-wal", "-shm")
_ROWS_AT_ONCE = 4096
_LONGEST_HOLE = 1_000_000
"""Unreadable ids in a row after which a table whose end is lost is given up."""


def rescue(database: Database, cursors: Mapping[str, int], beat: Callable[[], None]) -> str:
    """Replace the store with a sound one, and say in a sentence how that went."""
    path = database.path
    fresh = path.with_name(f"{path.name}.rescue")
    kept = path.with_name(f"{path.name}.damaged-{time.time_ns()}")
    with database.lock:
        database.close()
        try:
            _remove(fresh)
            with closing(open_for_writing(fresh, beat)) as new:
                count = _copy_all(path, new, cursors, beat)
            for suffix in _SUFFIXES:
                with suppress(FileNotFoundError):
                    Path(f"{path}{suffix}").rename(f"{kept}{suffix}")
            fresh.rename(path)
        except (sqlite3.Error, OSError) as error:
            raise StoreError(
                f"{path} is damaged and could not be rescued: {error}. Free as much disk space "
                "as the store takes."
            ) from None
        finally:
            _remove(fresh)
        database.damaged = False
    return (
        f"The store was damaged. {count} samples were rescued into a new one and logging goes "
        f"on, but others may be lost. The damaged file is kept as {kept.name}. Check the disk."
    )


def _remove(path: Path) -> None:
    for suffix in _SUFFIXES:
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def _copy_all(
    path: Path, new: sqlite3.Connection, cursors: Mapping[str, int], beat: Callable[[], None]
) -> int:
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as old, new:
        with suppress(sqlite3.DatabaseError):
            old.execute("PRAGMA writable_schema = ON")  # reads on in a file that was cut short
            schema.read_as_present(old, path)
        for table in schema.PLAIN_TABLES:
            columns = schema.columns(new, table)
            insert = f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(columns))})"
            select = f"SELECT rowid, {', '.join(columns)} FROM {table}"
            for rows in _readable(old, select, "rowid", beat):
                for row in rows:
                    with suppress(sqlite3.IntegrityError):
                        new.execute(insert, row[1:])
        for rows in _readable(old, samples.SELECT, "id", beat):
            found = ((row[0], samples.unpacked(row)) for row in rows)
            samples.add_with_ids(new, (each for each in found if each[1].fields != samples.DAMAGED))
        new.executemany("INSERT OR REPLACE INTO cursors VALUES (?, ?)", list(cursors.items()))
        # New rows must lie past every cursor, even where the rows before them were lost.
        for table in ("samples", "events", "health"):
            highest = new.execute(
                f"SELECT max((SELECT coalesce(max(id), 0) FROM {table}), "
                "(SELECT coalesce(max(position), 0) FROM cursors WHERE name LIKE ?))",
                (f"%:{table}",),
            ).fetchone()[0]
            new.execute("DELETE FROM sqlite_sequence WHERE name = ?", (table,))
            new.execute(
                "INSERT INTO sqlite_sequence VALUES (?, ?)", (table, highest + _ROWS_AT_ONCE)
            )
    count: int = new.execute("SELECT count(*) FROM samples").fetchone()[0]
    return count


def _readable(
    old: sqlite3.Connection, select: str, key: str, beat: Callable[[], None]
) -> Iterator[list[Any]]:
    """Rows in order of `key`, their first column, but for those of a page that cannot be read."""
    try:
        old.execute(f"{select} LIMIT 0")
    except sqlite3.DatabaseError:
        return
    after, hole = 0, 0
    while hole < _LONGEST_HOLE:
        beat()
        # Once a read has failed, single rows are tried, so that only the bad ones are lost.
        query = f"{select} WHERE {key} > ? ORDER BY {key} LIMIT ?"
        rows, failed = [], False
        try:
            for row in old.execute(query, (after, 1 if hole else _ROWS_AT_ONCE)):
                rows.append(row)
        except sqlite3.DatabaseError:
            failed = True
        if not rows and not failed:
            return
        if rows:
            yield rows
            after, hole = max(after + 1, rows[-1][0]), 0
        else:
            after, hole = after + (1 + hole // 1000 if hole else 0), hole + 1 + hole // 1000
