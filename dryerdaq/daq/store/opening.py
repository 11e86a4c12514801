"""Opens the store for the daemon, which waits out a full disk rather than crash in a loop."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.folder import locked
from dryerdaq.daq.store.journal import LOSS, store_event
from dryerdaq.daq.store.records import EventRecord, StoreError
from dryerdaq.daq.store.rescue import rescue
from dryerdaq.daq.store.runs import Runs, add_events
from dryerdaq.daq.store.samples import OF_RUN
from dryerdaq.daq.store.schema import FILE_NAME
from dryerdaq.daq.store.tally import ALL_GONE, Tally
from dryerdaq.errors import InputError

log = logging.getLogger(__name__)

_RETRY_S = 2.0
_REST = 5  # times the length of a failed try, since a migration on a full disk wears it
_LONGEST_REST_S = 20.0


@contextmanager
def writable_runs(folder: Path) -> Iterator[Runs]:
    """The store, for a command that changes it while no daemon runs. It does not wait."""
    with locked(folder), closing(Database(folder / FILE_NAME, writable=True)) as database:
        _Opening(database, lambda _: None, lambda: None).attempt()
        yield Runs(database)


def open_patiently(
    database: Database,
    shout: Callable[[EventRecord], None],
    still_starting: Callable[[], None],
    stop: threading.Event,
) -> Feed:
    def still_migrating() -> None:
        still_starting()
        if stop.is_set():
            raise StoreError("stopped before the store was migrated. It is as it was.")

    database.while_migrating = still_migrating
    opening, said = _Opening(database, shout, still_starting), False
    while True:
        began = time.monotonic()
        try:
            feed = opening.attempt()
        except StoreError as error:
            if not said and not stop.is_set():
                message = f"Nothing is being logged, as the store cannot be opened: {error}"
                log.error("%s", message)
                shout(store_event(message, "raised"))
            said = True
            still_starting()
            if stop.wait(_RETRY_S + min(_REST * (time.monotonic() - began), _LONGEST_REST_S)):
                raise
        else:
            if said:
                shout(store_event("The store is open, and logging begins.", "cleared"))
            return feed


class _Opening:
    """Keeps what is known of a loss from one attempt to the next."""

    def __init__(
        self, database: Database, shout: Callable[[EventRecord], None], beat: Callable[[], None]
    ) -> None:
        for path in (database.path.parent, database.path):
            if path.exists() and not os.access(path, os.R_OK | os.W_OK):
                raise InputError(
                    f"data_dir: {path} may not be written. Correct its owner, or name another "
                    "folder."
                )
        self._database, self._shout, self._beat = database, shout, beat
        self._tally = Tally.beside(database.path)
        is_gone = _set_aside_a_lone_log(database.path) and not self._tally.events
        self._loss = ALL_GONE if is_gone else None

    def attempt(self) -> Feed:
        database, known_damaged = self._database, self._database.damaged
        try:
            if known_damaged:
                self._loss = rescue(database, {}, self._beat)
            _read_through(database)
            if not database.tallied:
                _own_up(database, self._tally, self._loss, self._shout)
            return Feed(database)
        except StoreError:
            database.close()
            if database.damaged and not known_damaged:
                return self.attempt()
            raise


def _set_aside_a_lone_log(store: Path) -> bool:
    """SQLite deletes a log that it finds beside no store, though it is all that is left."""
    lone = store.with_name(f"{store.name}-wal")
    if (store.exists() and store.stat().st_size) or not (lone.exists() and lone.stat().st_size):
        return False
    lone.rename(store.with_name(f"{store.name}.damaged-{time.time_ns()}-wal"))
    return True


def _own_up(
    database: Database, tally: Tally, loss: str | None, shout: Callable[[EventRecord], None]
) -> None:
    """The commit that wipes out the signs of a loss also tells of it, so no crash can hide it."""
    with database.connected() as db:
        if not loss and (loss := tally.missing_from(Tally.of(db))):
            loss += " InfluxDB or a backup may still have them. Check the disk."
        tally.carry_into(db)
        told = [store_event(loss, "raised", LOSS)] if loss else []
        add_events(db, told)
        tally = Tally.of(db)
    tally.write(database.path, sync=True)
    database.tallied = True
    database.checkpoint(0.0)
    for event in told:
        log.error("%s", event.message)
        if not tally.alerts:  # receivers that the store does not know start after this event
            shout(event)


def _read_through(database: Database) -> None:
    """Reads all that a start needs, so that damage there shows now and not half way."""
    runs = Runs(database)
    runs.raised_alarms()
    for run in runs.unfinished():
        runs.events(run.id)
        query = "SELECT max(substr(template, -1)), max(substr(packed, -1)) FROM sample_rows"
        database.rows(f"{query} WHERE {OF_RUN}", {"run": run.id})
    feed = Feed(database)
    feed.refusals()
    feed.last_id("events")
