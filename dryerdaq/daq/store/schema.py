"""The store's format, whose version is kept in SQLite's `user_version`.

A new format needs views that show each older one as if it were the new. Tools that only read go
through those views, and so does the migration.
"""

import sqlite3
from pathlib import Path

from dryerdaq.errors import InputError

FILE_NAME = "dryerdaq.db"
FORMAT = 2

SET_PAGE_SIZE = "PRAGMA page_size = 2048"
"""It acts only on an empty file. A commit writes two pages or more, so the usual 4096 B would wear
the disk by half as much again. Smaller pages than these waste too much room at their ends."""

# No id is used twice, which the followers' cursors rely on. For samples, see `samples.last_id`.
_TABLES = """
    CREATE TABLE runs (
        id TEXT PRIMARY KEY, site TEXT NOT NULL, rig TEXT NOT NULL, dryer TEXT NOT NULL,
        name TEXT NOT NULL, started_ns INTEGER NOT NULL, simulated INTEGER NOT NULL,
        settings TEXT NOT NULL, schedule TEXT NOT NULL, wiring TEXT NOT NULL, anchor TEXT NOT NULL,
        recomputing INTEGER NOT NULL, ended_s REAL, ended_by TEXT, summary TEXT,
        labels TEXT NOT NULL
    );
    CREATE TABLE samples (
        id INTEGER PRIMARY KEY, run_key INTEGER NOT NULL, elapsed_s REAL NOT NULL,
        time_ns INTEGER NOT NULL, template INTEGER NOT NULL, nth INTEGER NOT NULL,
        packed BLOB NOT NULL, UNIQUE (run_key, elapsed_s)
    );
    CREATE TABLE templates (
        id INTEGER PRIMARY KEY, run TEXT NOT NULL, run_key INTEGER NOT NULL, text BLOB NOT NULL
    );
    CREATE INDEX templates_by_run ON templates (run, run_key);
    CREATE VIEW sample_rows AS
        SELECT samples.id, coalesce(run, '') AS run, samples.run_key, elapsed_s, time_ns,
               coalesce(text, x'') AS template, packed
        FROM samples LEFT JOIN templates ON templates.id = samples.template;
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
"""

PLAIN_TABLES = ("runs", "events", "health", "cursors", "resends", "refused")
"""All but those of `samples.py`. They are copied row for row, in the order of their `rowid`."""

# Format 1 has no labels, and a sample's run, fields, estimate and gaps are plain columns.
_FORMAT_1_VIEWS = (
    "runs AS SELECT rowid, *, '{}' AS labels FROM main.runs",
    "templates AS SELECT id AS run, id AS run_key FROM main.runs",
    "samples AS SELECT id, run AS run_key, elapsed_s FROM main.samples",
    """sample_rows AS
        SELECT id, run, run AS run_key, elapsed_s, time_ns, NULL AS template,
               CAST(fields || char(10) || estimate || char(10) || coalesce(gaps, '') AS BLOB)
               AS packed
        FROM main.samples""",
)


def stored_version(connection: sqlite3.Connection, path: Path) -> int:
    """0 for a file that holds no store yet."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        raise InputError(
            f"{path}: a newer dryerdaq wrote this store (format {version}; this one reads up to "
            f"{FORMAT}). It was left as it is. Upgrade dryerdaq."
        )
    return version


def create(connection: sqlite3.Connection) -> None:
    with connection:
        connection.executescript(f"BEGIN; {_TABLES} PRAGMA user_version = {FORMAT};")


def read_as_present(connection: sqlite3.Connection, path: Path) -> None:
    """Let a reader see an older store in the present format, with no change to the file."""
    if stored_version(connection, path) == 1:
        connection.execute("PRAGMA temp_store = MEMORY")
        for view in _FORMAT_1_VIEWS:
            connection.execute(f"CREATE TEMP VIEW {view}")


def columns(connection: sqlite3.Connection, table: str) -> list[str]:
    return [row[1] for row in connection.execute(f"PRAGMA table_info({table})")]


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
