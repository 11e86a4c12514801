"""Opens the store for the daemon, which waits out a full disk rather than crash in a loop."""

import logging
import os
import threading
from collections.abc import Callable

from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.journal import store_event
from dryerdaq.daq.store.records import EventRecord, StoreError
from dryerdaq.daq.store.rescue import rescue
from dryerdaq.daq.store.runs import Runs
from dryerdaq.errors import InputError

log = logging.getLogger(__name__)

_RETRY_S = 2.0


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

    def say(message: str) -> None:
        log.error("%s", message)
        shout(store_event(message, "raised"))

    said = False
    while True:
        known_damaged = database.damaged
        try:
            if known_damaged:
                say(rescue(database, {}, still_starting))
            feed = _read_through(database)
            if said:
                shout(store_event("The store is open, and logging begins.", "cleared"))
            return feed
        except StoreError as error:
            database.close()
            if database.damaged and not known_damaged:
                continue
            if not said:
                say(f"Nothing is being logged, as the store cannot be opened: {error}")
            said = True
            still_starting()
            if stop.wait(_RETRY_S):
                raise


def _read_through(database: Database) -> Feed:
    """Reads all that a start needs, so that damage there shows now and not half way."""
    runs = Runs(database)
    runs.raised_alarms()
    for run in runs.unfinished():
        runs.events(run.id)
        database.rows("SELECT sum(length(gaps)), count(*) FROM samples WHERE run = ?", (run.id,))
    feed = Feed(database)
    feed.refusals()
    feed.last_id("events")
    return feed
