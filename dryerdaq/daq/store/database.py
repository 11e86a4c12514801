"""The connection to the store: one at a time, durable, and with one kind of error."""

import math
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from dryerdaq.daq.store import schema
from dryerdaq.daq.store.records import StoreError
from dryerdaq.daq.store.tally import Tally

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_BUSY_MS = 5000
_READERS_MS = 250  # how long a checkpoint waits for readers, and a tick for it
_CHECKPOINT_RETRY_S = 2.0


class Database:
    """Threads share it. With `writable`, the caller must hold the data folder's lock."""

    def __init__(self, path: Path, *, writable: bool) -> None:
        self.path = path
        self.damaged = False
        self.lock = threading.RLock()
        self.tallied = False
        """Whether the tally follows each commit. Set it only once the old one was compared."""
        self._writable = writable
        self._checkpoint_by, self._checkpoint_after = math.inf, 0.0
        self._connection: sqlite3.Connection | None = None

    @contextmanager
    def connected(self) -> Iterator[sqlite3.Connection]:
        """The connection, opened on first use, for one transaction."""
        with self.lock:
            try:
                if self._connection is None:
                    opener = open_for_writing if self._writable else open_for_reading
                    self._connection = opener(self.path)
                changes = self._connection.total_changes
                with self._connection:
                    yield self._connection
                if self.tallied and self._connection.total_changes != changes:
                    Tally.of(self._connection).write(self.path)
            except sqlite3.DatabaseError as error:
                self.damaged |= getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE
                raise StoreError(f"{self.path}: {error}. {self._cure()}") from None

    def rows(self, query: str, parameters: Sequence[Any] = ()) -> list[Any]:
        with self.connected() as connection:
            return connection.execute(query, parameters).fetchall()

    def checkpoint(self, within_s: float = math.inf) -> None:
        """Move what is committed from the log into the main file, in `within_s` at the latest.

        Call it again and again: a reader or a full disk can put it off.
        """
        with self.lock:
            now = time.monotonic()
            self._checkpoint_by = min(self._checkpoint_by, now + within_s)
            if now < max(self._checkpoint_by, self._checkpoint_after):
                return
            self._checkpoint_after = now + _CHECKPOINT_RETRY_S
            with suppress(StoreError), self.connected() as connection:
                if _leave_the_log(connection):
                    self._checkpoint_by, self._checkpoint_after = math.inf, 0.0
                    if self.tallied:
                        Tally.of(connection).write(self.path, sync=True)

    def close(self) -> None:
        with self.lock:
            if self._connection is not None:
                self._connection.close()
            self._connection = None

    def _cure(self) -> str:
        if self.damaged:
            return "The store is damaged: the daemon rescues what it can, or restore a backup."
        return "Check the disk's free space and the folder's permissions."


def open_for_reading(path: Path) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?mode=ro"
    connection = sqlite3.connect(uri, uri=True, check_same_thread=False, timeout=30)
    try:
        try:
            schema.read_as_present(connection, path)
        except sqlite3.OperationalError:
            if _has_a_log(path):
                raise
            # A closed store on a full disk, or in a folder that we may not write.
            connection.close()
            connection = sqlite3.connect(f"{uri}&immutable=1", uri=True, check_same_thread=False)
            schema.read_as_present(connection, path)
    except BaseException:
        connection.close()
        raise
    return connection


def open_for_writing(path: Path) -> sqlite3.Connection:
    if path.exists():
        # Looked at first without the means to change it, in case a newer version wrote it.
        mode = "mode=ro" if _has_a_log(path) else "immutable=1"
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as look:
            schema.stored_version(look, path)
    connection = sqlite3.connect(path, check_same_thread=False, timeout=_BUSY_MS / 1000)
    try:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")  # a commit outlives a power cut
        connection.execute("PRAGMA journal_size_limit = 16000000")
        schema.migrate(connection, path)
    except BaseException:
        connection.close()
        raise
    return connection


def _leave_the_log(connection: sqlite3.Connection) -> bool:
    connection.execute(f"PRAGMA busy_timeout = {_READERS_MS}")
    try:
        if connection.execute("PRAGMA wal_checkpoint(RESTART)").fetchone()[0]:
            return False
    finally:
        connection.execute(f"PRAGMA busy_timeout = {_BUSY_MS}")
    # Any write now starts the log afresh. Until then its old frames count, and if a later one is
    # garbled they hide the main file's newer pages. Truncating would make each later sync dearer.
    connection.execute(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")
    return True


def _has_a_log(path: Path) -> bool:
    """Whether some commits are only in the write-ahead log."""
    log = path.with_name(f"{path.name}-wal")
    return log.exists() and log.stat().st_size > 0
