"""Brings an older store to the present format.

A new file is written beside the old one, and one rename puts it in its place. So a kill or a full
disk leaves the old store whole, and the next try starts afresh.
"""

import logging
import shutil
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from dryerdaq.daq.store import samples, schema
from dryerdaq.daq.store.records import StoreError
from dryerdaq.portable import take_the_place

log = logging.getLogger(__name__)

_ROWS_AT_ONCE = 2000
_SHARE_NEEDED = 0.5  # of the old store's size. Most need about a third


def migrate(path: Path, version: int, beat: Callable[[], None]) -> None:
    """The old store stays, as PATH.format-VERSION. `beat` is called while the work goes on."""
    fresh = path.with_name(f"{path.name}.migrating")
    size = path.stat().st_size
    try:
        fresh.unlink(missing_ok=True)
        if shutil.disk_usage(path.parent).free < _SHARE_NEEDED * size:
            raise StoreError(_failure(path, "the disk is too full", size))
        log.info("Migrating %s (%.0f MB). Logging begins when that is done.", path, size / 1e6)
        with closing(sqlite3.connect(path)) as old, closing(sqlite3.connect(fresh)) as new:
            old.execute("PRAGMA journal_mode = DELETE")  # its log must not outlive it
            schema.read_as_present(old, path)
            old.text_factory = lambda text: text.decode(errors="replace")
            new.execute(schema.SET_PAGE_SIZE)
            new.execute("PRAGMA journal_mode = OFF")  # a file that is not finished is thrown away
            schema.create(new)
            with new:
                _copy(old, new, beat)
            kept = _keep(old, path, version)
        take_the_place(fresh, path)
    except (sqlite3.OperationalError, OSError) as error:
        raise StoreError(_failure(path, str(error), size)) from None
    finally:
        with suppress(OSError):
            fresh.unlink(missing_ok=True)
    log.info("The store is migrated. The old one is kept as %s.", kept.name)


def _copy(old: sqlite3.Connection, new: sqlite3.Connection, beat: Callable[[], None]) -> None:
    """Every row keeps its id, so each follower goes on where it was."""
    for table in schema.PLAIN_TABLES:
        columns = schema.columns(new, table)
        rows = old.execute(f"SELECT {', '.join(columns)} FROM {table} ORDER BY rowid")
        new.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(columns))})", rows)
    rows = old.execute(f"{samples.SELECT} ORDER BY id")
    while some := rows.fetchmany(_ROWS_AT_ONCE):
        samples.add_with_ids(new, [(row[0], samples.unpacked(row)) for row in some])
        beat()
    new.execute("DELETE FROM sqlite_sequence")
    last_ids = old.execute("SELECT name, seq FROM main.sqlite_sequence")
    new.executemany("INSERT INTO sqlite_sequence VALUES (?, ?)", last_ids)


def _keep(old: sqlite3.Connection, path: Path, version: int) -> Path:
    """A second name for the file takes no room. An earlier copy is never overwritten."""
    kept = path.with_name(f"{path.name}.format-{version}")
    if kept.exists():
        if kept.samefile(path):
            return kept
        kept = kept.with_name(f"{kept.name}-{time.time_ns()}")
    try:
        kept.hardlink_to(path)
    except OSError:  # FAT has no links
        schema.copy_store(old, kept)
    return kept


def _failure(path: Path, cause: str, size: int) -> str:
    cure = f"It needs about {_SHARE_NEEDED * size / 1e6 + 1:.0f} MB of free disk space."
    if "locked" in cause:
        cure = "Close the program that has it open."
    return (
        f"{path} could not be migrated to format {schema.FORMAT}: {cause}. {cure} Nothing is "
        "lost, and `runs`, `export` and `report` still read it."
    )
