"""The connection to the store: one at a time, durable, and with one kind of error."""

import math
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from dryerdaq.daq.store import schema
from dryerdaq.daq.store.migration import migrate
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
        self.while_migrating: Callable[[], None] = lambda: None
        self._writable = writable
        self._file_id = 0
        self._checkpoint_by, self._checkpoint_after = math.inf, 0.0
        self._connection: sqlite3.Connection | None = None

    @contextmanager
    def connected(self) -> Iterator[sqlite3.Connection]:
        """The connection, opened on first use, for one transaction."""
        with self.lock:
            try:
                connection = self._connect()
                changes = connection.total_changes
                with connection:
                    yield connection
                if self.tallied and connection.total_changes != changes:
                    Tally.of(connection).write(self.path)
            except sqlite3.DatabaseError as error:
                self.damaged |= getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE
                raise StoreError(f"{self.path}: {error}. {self._cure()}") from None

    def rows(self, query: str, parameters: Sequence[Any] | dict[str, Any] = ()) -> list[Any]:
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

    def _connect(self) -> sqlite3.Connection:
        if self._writable:
            self._connection = self._connection or open_for_writing(self.path, self.while_migrating)
            return self._connection
        # A migration or a rescue replaces the file, and the old one must not meet the new log.
        with suppress(OSError):
            if (file_id := self.path.stat().st_ino) != self._file_id:
                self.close()
                self._file_id = file_id
        self._connection = self._connection or open_for_reading(self.path)
        return self._connection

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


def open_for_writing(path: Path, beat: Callable[[], None]) -> sqlite3.Connection:
    version = 0
    if path.exists():
        # Looked at first without the means to change it, in case a newer version wrote it.
        mode = "mode=ro" if _has_a_log(path) else "immutable=1"
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as look:
            version = schema.stored_version(look, path)
    if 0 < version < schema.FORMAT:
        migrate(path, version, beat)
    connection = sqlite3.connect(path, check_same_thread=False, timeout=_BUSY_MS / 1000)
    try:
        connection.execute(schema.SET_PAGE_SIZE)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")  # a commit outlives a power cut
        connection.execute("PRAGMA journal_size_limit = 16000000")
        if not schema.stored_version(connection, path):
            schema.create(connection)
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
    connection.execute(f"PRAGMA user_version = {schema.FORMAT}")
    return True


def _has_a_log(path: Path) -> bool:
    """Whether some commits are only in the write-ahead log."""
    log = path.with_name(f"{path.name}-wal")
    return log.exists() and log.stat().st_size > 0
