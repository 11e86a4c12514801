"""Follows the store by a cursor, so that an outage of InfluxDB only delays it."""

import hashlib
import logging
import threading
import time
from collections.abc import Sequence
from functools import lru_cache

from dryerdaq.daq.config.load import Influx
from dryerdaq.daq.forward.influx import lines
from dryerdaq.daq.forward.influx.server import Server, Unavailable
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import EventRecord, Origin, SampleRecord, StoreError, from_json
from dryerdaq.daq.store.runs import Runs

log = logging.getLogger(__name__)

_LINES_AT_ONCE = 2000
_IDLE_S = 2.0
_LONGEST_RETRY_S = 5.0
_SAVE_EVERY_S = 30.0  # a cursor that lags only resends points, which overwrite themselves

Line = tuple[str | None, str]
"""A line of line protocol, after the run that it belongs to."""


class Follower(threading.Thread):
    def __init__(self, config: Influx, server: Server, site: str, runs: Runs, feed: Feed) -> None:
        super().__init__(name="influxdb", daemon=True)
        self.failure: str | None = None
        self.has_tried = False
        self.refusals = feed.refusals()
        self._server, self._site, self._runs, self._feed = server, site, runs, feed
        self._stopping = threading.Event()
        self._saved_at = time.monotonic()
        self._series = lru_cache(maxsize=1024)(self._find_series)
        # Another destination is another follower, and is sent everything.
        to = config.server
        place = (to.url, to.database, to.retention_policy, to.org, to.bucket)
        name = f"influx-{hashlib.sha256(repr(place).encode()).hexdigest()[:16]}"
        self._cursors = {table: f"{name}:{table}" for table in ("samples", "events", "health")}
        feed.enrol("influx-", dict.fromkeys(self._cursors.values(), 0))

    def backlog(self) -> int:
        """Samples that are stored and not yet forwarded."""
        return max(0, self._feed.last_id("samples") - self._position("samples"))

    def resend(self, run_id: str) -> None:
        self._feed.request_resend(run_id)
        self.refusals = self._feed.refusals()

    def stop(self, patience_s: float) -> None:
        """Send what is left, if that can be done in time."""
        self._stopping.set()
        self.join(patience_s)
        self._feed.save()

    def run(self) -> None:
        retry_s = 0.5
        while True:
            last_try = self._stopping.is_set()
            try:
                while self.forward():
                    pass
                pause, retry_s = _IDLE_S, 0.5
            except Exception as error:
                self._failed(error)
                pause = max(retry_s, getattr(error, "retry_after_s", 0.0))
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
            if last_try:
                return
            self._stopping.wait(pause)

    def forward(self) -> bool:
        """Send the next batch. True if more may be waiting."""
        feed = self._feed
        last_sample, samples = feed.samples(self._position("samples"), _LINES_AT_ONCE)
        events = feed.events(self._position("events"), _LINES_AT_ONCE)
        health = feed.health(self._position("health"), _LINES_AT_ONCE)
        reports = [lines.health_line(self._site, at, from_json(each)) for _, at, each in health]
        self._send(
            [
                *self._sample_lines(samples),
                *self._event_lines(events),
                *((None, r) for r in reports),
            ]
        )
        feed.positions[self._cursors["samples"]] = last_sample
        for table, rows in (("events", events), ("health", health)):
            if rows:
                feed.positions[self._cursors[table]] = rows[-1][0]
        if time.monotonic() > self._saved_at + _SAVE_EVERY_S:
            feed.save()
            self._saved_at = time.monotonic()
        resending = self._resend_a_page()
        return resending or _LINES_AT_ONCE in (len(samples), len(events), len(health))

    def _resend_a_page(self) -> bool:
        if (request := self._feed.next_resend()) is None:
            return False
        number, run_id, after_s = request
        if page := self._runs.page(run_id, after_s):
            self._send(self._sample_lines(page))
        else:
            self._send(self._event_lines(self._feed.events_of(run_id)))
        self._feed.advance_resend(number, page[-1].elapsed_s if page else None)
        return True

    def _send(self, batch: Sequence[Line]) -> None:
        if not batch:
            return
        sound_line = lines.health_line(self._site, time.time_ns(), {"write_check": 1.0})
        refused = self._server.write([line for _, line in batch], sound_line)
        self._set_aside([(*batch[index], reason) for index, reason in refused])
        if self.failure:
            log.info("InfluxDB takes data again.")
        self.failure, self.has_tried = None, True

    def _set_aside(self, refused: Sequence[tuple[str | None, str, str]]) -> None:
        if refused:
            self._feed.set_aside(refused)
            before, self.refusals = self.refusals, self._feed.refusals()
            if len(self.refusals) > len(before):
                log.warning("InfluxDB refuses lines, which are set aside: %s", refused[0][2])

    def _sample_lines(self, samples: Sequence[SampleRecord]) -> list[Line]:
        made: list[Line] = []
        for sample in samples:
            key, simulated = self._series(sample.run)
            try:
                made.append((sample.run, lines.sample_line(key, sample, simulated)))
            except StoreError as error:
                self._set_aside([(sample.run, f"{key} {sample.time_ns}", str(error))])
        return made

    def _event_lines(self, events: Sequence[tuple[int, EventRecord]]) -> list[Line]:
        made: list[Line] = []
        for row_id, event in events:
            if event.origin != Origin.RECOMPUTED:
                run = self._runs.get(event.run) if event.run else None
                made.append(
                    (event.run, lines.event_line(run.site if run else self._site, row_id, event))
                )
        return made

    def _find_series(self, run_id: str) -> tuple[str, bool]:
        if run := self._runs.get(run_id):
            return lines.sample_series(run), run.simulated
        # A rescued store may have lost the run and kept its samples.
        return lines.series("drying", site=self._site, run=run_id), False

    def _position(self, table: str) -> int:
        return self._feed.positions[self._cursors[table]]

    def _failed(self, error: Exception) -> None:
        expected = isinstance(error, Unavailable | StoreError)
        reason = str(error) if expected else f"forwarding failed with {type(error).__name__}."
        if reason != self.failure:
            log.warning("InfluxDB: %s Samples wait in the store.", reason)
        self.failure, self.has_tried = reason, True
