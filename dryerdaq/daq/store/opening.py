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
from dryerdaq.daq.store.schema import FILE_NAME
from dryerdaq.daq.store.tally import ALL_GONE, Tally
from dryerdaq.errors import InputError

log = logging.getLogger(__name__)

_RETRY_S = 2.0


@contextmanager
def writable_runs(folder: Path) -> Iterator[Runs]:
    """The store, for a command that changes it while no daemon runs. It does not wait."""
    at_once = threading.Event()
    at_once.set()
    with locked(folder), closing(Database(folder / FILE_NAME, writable=True)) as database:
        open_patiently(database, lambda _: None, lambda: None, at_once)
        yield Runs(database)


def open_patiently(
    database: Database,
    shout: Callable[[EventRecord], None],
    still_starting: Callable[[], None],
    stop: threading.Event,
) -> Feed:
    for path in (database.path.parent, database.path):
        if path.exists() and not os.access(path, os.R_OK | os.W_OK):
            raise InputError(
                f"data_dir: {path} may not be written. Correct its owner, or name another folder."
            )

    tally, said = Tally.beside(database.path), False
    loss = ALL_GONE if _set_aside_a_lone_log(database.path) and not tally.events else None
    while True:
        known_damaged = database.damaged
        try:
            if known_damaged:
                loss = rescue(database, {}, still_starting)
            _read_through(database)
            if not database.tallied:
                _own_up(database, tally, loss, shout)
            feed = Feed(database)
            if said:
                shout(store_event("The store is open, and logging begins.", "cleared"))
            return feed
        except StoreError as error:
            database.close()
            if database.damaged and not known_damaged:
                continue
            if stop.is_set():
                raise
            if not said:
                message = f"Nothing is being logged, as the store cannot be opened: {error}"
                log.error("%s", message)
                shout(store_event(message, "raised"))
            said = True
            still_starting()
            if stop.wait(_RETRY_S):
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
        database.rows("SELECT sum(length(gaps)), count(*) FROM samples WHERE run = ?", (run.id,))
    feed = Feed(database)
    feed.refusals()
    feed.last_id("events")
