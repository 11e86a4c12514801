"""The store's format, and the steps from each version of it to the next.

To change the format, append a script; never edit one that has been released. The format's
version is the number of scripts, and is kept in SQLite's `user_version`.
"""

import sqlite3
from collections.abc import Sequence
from pathlib import Path

from dryerdaq.errors import InputError

FILE_NAME = "dryerdaq.db"

# AUTOINCREMENT never reuses an id, which the followers' cursors rely on.
MIGRATIONS: Sequence[str] = (
    """
    CREATE TABLE runs (
        id TEXT PRIMARY KEY, site TEXT NOT NULL, rig TEXT NOT NULL, dryer TEXT NOT NULL,
        name TEXT NOT NULL, started_ns INTEGER NOT NULL, simulated INTEGER NOT NULL,
        settings TEXT NOT NULL, schedule TEXT NOT NULL, wiring TEXT NOT NULL, anchor TEXT NOT NULL,
        recomputing INTEGER NOT NULL, ended_s REAL, ended_by TEXT, summary TEXT
    );
    CREATE TABLE samples (
        id INTEGER PRIMARY KEY AUTOINCREMENT, run TEXT NOT NULL, elapsed_s REAL NOT NULL,
        time_ns INTEGER NOT NULL, fields TEXT NOT NULL, estimate TEXT NOT NULL, gaps TEXT,
        UNIQUE (run, elapsed_s)
    );
    CREATE TABLE events (
        id INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL UNIQUE, kind TEXT NOT NULL,
        time_ns INTEGER NOT NULL, message TEXT NOT NULL, details TEXT NOT NULL,
        rig TEXT, run TEXT, at_s REAL, raised_s REAL, origin TEXT NOT NULL, alarm TEXT
    );
    CREATE INDEX events_by_run ON events (run);
    CREATE INDEX events_by_alarm ON events (alarm) WHERE alarm IS NOT NULL;
    CREATE TABLE health (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time_ns INTEGER NOT NULL, fields TEXT NOT NULL
    );
    CREATE TABLE cursors (name TEXT PRIMARY KEY, position INTEGER NOT NULL);
    CREATE TABLE resends (
        id INTEGER PRIMARY KEY AUTOINCREMENT, run TEXT NOT NULL UNIQUE, after_s REAL NOT NULL
    );
    CREATE TABLE refused (
        id INTEGER PRIMARY KEY AUTOINCREMENT, run TEXT, line TEXT NOT NULL UNIQUE,
        reason TEXT NOT NULL
    );
    """,
    "ALTER TABLE runs ADD COLUMN labels TEXT NOT NULL DEFAULT '{}'",
)

_FORMAT_1_AS_2 = "CREATE TEMP VIEW runs AS SELECT rowid, *, '{}' AS labels FROM main.runs"


def stored_version(connection: sqlite3.Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path}: a newer dryerdaq wrote this store (format {version}; this one reads up to "
            f"{len(MIGRATIONS)}). It was left as it is. Upgrade dryerdaq."
        )
    return version


def read_as_present(connection: sqlite3.Connection, path: Path) -> None:
    """Let a reader see an older store in the present format, with no change to the file."""
    if stored_version(connection, path) == 1:
        connection.execute("PRAGMA temp_store = MEMORY")
        connection.execute(_FORMAT_1_AS_2)


def migrate(connection: sqlite3.Connection, path: Path) -> None:
    """Bring a store up to date, each step whole or not at all, and keep a copy of the old one."""
    version = stored_version(connection, path)
    copy = path.with_name(f"{path.name}.format-{version}")
    if 0 < version < len(MIGRATIONS) and not copy.exists():
        copy_store(connection, copy)
    for reached, script in enumerate(MIGRATIONS[version:], version + 1):
        with connection:
            connection.executescript(f"BEGIN; {script}; PRAGMA user_version = {reached};")


def copy_store(connection: sqlite3.Connection, target: Path) -> None:
    """A consistent copy, even while the daemon writes. `target` appears only once it is whole."""
    partial = target.with_name(f"{target.name}.partial")
    partial.unlink(missing_ok=True)
    try:
        copy = sqlite3.connect(partial)
        try:
            connection.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")  # one file, complete in itself
        finally:
            copy.close()
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
