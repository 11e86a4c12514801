"""The daemon's way into the store. What cannot be committed is held, and committed later."""

import logging
import time
from collections.abc import Callable

from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import Batch, EventRecord, RunRecord, SampleRecord, StoreError
from dryerdaq.daq.store.rescue import rescue
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.times import stamp_text

log = logging.getLogger(__name__)

MOST_HELD = 50_000
"""Samples kept in memory while the store fails, about 50 MB. Later ones are counted as lost."""

LOSS = "store loss"
"""The alarm of a loss that cannot be undone. Nothing clears it, so it is shown for a while."""

_LOSS_SHOWN_S = 24 * 3600
_RETRY_S = 2.0
_MOST_FRESH_REPORTS = 40  # ten minutes' worth, which is what a kill during an outage can cost


class Journal:
    """Not thread-safe: the recorder's lock guards it."""

    def __init__(self, runs: Runs, feed: Feed, shout: Callable[[EventRecord], None]) -> None:
        """`shout` must deliver an event without the store."""
        self.failure: str | None = None
        self.lost = 0
        self.progress = time.monotonic()
        """When the store last answered, with success or not. A hung disk stops it."""
        self.after_events: Callable[[], None] = lambda: None
        self._runs, self._feed, self._shout = runs, feed, shout
        self._batch = Batch()
        self._open_runs: dict[str, RunRecord] = {}
        self._retry_at = 0.0
        self._loss = runs.last_event(LOSS)

    @property
    def held(self) -> int:
        return len(self._batch.samples)

    def recent_loss(self) -> list[str]:
        loss = self._loss
        if loss is None or time.time() - loss.time_ns / 1e9 > _LOSS_SHOWN_S:
            return []
        return [f"{loss.message} Found {stamp_text(loss.time_ns)}."]

    def put_run(self, run: RunRecord) -> None:
        self._batch.runs[run.id] = run
        if run.ended_by is None:
            self._open_runs[run.id] = run
        else:
            self._open_runs.pop(run.id, None)

    def add_sample(self, sample: SampleRecord) -> None:
        if self.held < MOST_HELD:
            self._batch.samples.append(sample)
        else:
            self.lost += 1

    def put_sample(self, sample: SampleRecord) -> None:
        """Among earlier samples, or in the place of one. Followers take it for a new one."""
        self._batch.replacements.append(sample)

    def add_event(self, event: EventRecord) -> None:
        where = f"{event.rig}: " if event.rig else ""
        level = logging.WARNING if event.details.get("state") == "raised" else logging.INFO
        log.log(level, "%s%s", where, event.message)
        if len(self._batch.events) < MOST_HELD:
            self._batch.events.append(event)

    def add_health(self, time_ns: int, fields: str) -> None:
        """A report goes from memory to InfluxDB. Only those that have to wait long are stored."""
        self._feed.fresh_health[time_ns] = fields
        if len(self._feed.fresh_health) >= _MOST_FRESH_REPORTS:
            self.store_health()

    def store_health(self) -> None:
        waiting = dict(self._feed.fresh_health)
        for time_ns in waiting:
            self._feed.fresh_health.pop(time_ns, None)
        if self.failure is None:
            self._batch.health += waiting.items()

    def commit(self, *, insist: bool = False) -> None:
        """Write all that is waiting. After a failure this rests a moment, unless told to insist."""
        if insist or time.monotonic() >= self._retry_at:
            try:
                self._write()
            except StoreError as error:
                self._failed(error)
            self._runs.database.checkpoint()
        self._beat()

    def _write(self) -> None:
        if self._runs.database.damaged:
            outcome = rescue(self._runs.database, self._feed.positions, self._beat)
            self._batch.runs = self._open_runs | self._batch.runs
            self._loss = store_event(outcome, "raised", LOSS)
            self.add_event(self._loss)
        if not self._batch:
            return
        self._runs.write(self._batch)
        written, self._batch = self._batch, Batch()
        if written.events:
            self.after_events()
        if self.failure is not None:
            self.failure = None
            message = f"The store works again. {len(written.samples)} held samples were written"
            self.add_event(store_event(f"{message}, and {self.lost} were lost.", "cleared"))
            self.lost = 0
            self._write()

    def _failed(self, error: StoreError) -> None:
        self._retry_at = time.monotonic() + _RETRY_S
        if self.failure is None:
            message = (
                f"Samples cannot be stored: {error} Up to {MOST_HELD} are held in memory until "
                "they can, so do not restart the daemon."
            )
            log.error("%s", message)
            self._shout(store_event(message, "raised"))
        self.failure = str(error)

    def _beat(self) -> None:
        self.progress = time.monotonic()


def store_event(message: str, state: str, alarm: str | None = None) -> EventRecord:
    return EventRecord("store", time.time_ns(), message, {"state": state}, alarm=alarm)
