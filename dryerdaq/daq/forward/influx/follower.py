"""Follows the store by a cursor, so that an outage of InfluxDB only delays it."""

import hashlib
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

from dryerdaq.daq.config.load import Influx
from dryerdaq.daq.forward.delivery import Unavailable, Verdict
from dryerdaq.daq.forward.influx import lines
from dryerdaq.daq.forward.influx.server import Server
from dryerdaq.daq.forward.influx.writer import DAMAGED, Line, Writer
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import EventRecord, Origin, SampleRecord, StoreError, from_json
from dryerdaq.daq.store.runs import Runs

log = logging.getLogger(__name__)

_LINES_AT_ONCE = 2000
_IDLE_S = 2.0
_LONGEST_RETRY_S = 5.0
_SAVE_EVERY_S = 30.0  # a cursor that lags only resends points, which overwrite themselves
_HOLE = 1.5  # an interval this many times its neighbour has room for a sample that is missing


class Follower(threading.Thread):
    def __init__(
        self,
        config: Influx,
        server: Server,
        site: str,
        runs: Runs,
        feed: Feed,
        told: Callable[[], None] = lambda: None,
    ) -> None:
        """`told` is called when the follower has stored an event."""
        super().__init__(name="influxdb", daemon=True)
        self.failure: str | None = None
        self.has_tried = False
        self._server, self._site, self._runs, self._feed = server, site, runs, feed
        self._writer = Writer(server, site, feed, told)
        self._stopping = threading.Event()
        self._saved_at = time.monotonic()
        self._series = lru_cache(maxsize=1024)(self._find_series)
        self._strays_up_to = feed.last_id("refused")
        self._cannot_delete: int | None = None
        # Another destination is another follower, and is sent everything.
        to = config.server
        place = (to.url, to.database, to.retention_policy, to.org, to.bucket)
        name = f"influx-{hashlib.sha256(repr(place).encode()).hexdigest()[:16]}"
        self._cursors = {table: f"{name}:{table}" for table in ("samples", "events", "health")}
        feed.enrol("influx-", dict.fromkeys(self._cursors.values(), 0))

    @property
    def refusals(self) -> list[tuple[str | None, int, str]]:
        return self._writer.refusals

    @property
    def lines_let_go(self) -> int:
        return self._writer.lines_let_go

    def backlog(self) -> int:
        """Samples that are stored and not yet forwarded."""
        return max(0, self._feed.last_id("samples") - self._position("samples"))

    def resend(self, run_id: str) -> None:
        self._feed.request_resend(run_id)
        self._writer.count_refusals()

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
                pause = getattr(error, "retry_after_s", 0.0) or retry_s
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
            if last_try:
                with suppress(StoreError):
                    self._writer.tell_what_was_let_go()
                return
            self._stopping.wait(pause)

    def forward(self) -> bool:
        """Send the next batches. True if more may be waiting."""
        self._writer.finish()
        more = [self._send_the_new(), self._resend_a_page(), self._resend_strays()]
        if time.monotonic() > self._saved_at + _SAVE_EVERY_S:
            self._feed.save()
            self._saved_at = time.monotonic()
        if not any(more):
            self._writer.tell_what_was_let_go()
        return any(more)

    def _send_the_new(self) -> bool:
        feed = self._feed
        last_sample, samples = feed.samples(self._position("samples"), _LINES_AT_ONCE)
        events = feed.events(self._position("events"), _LINES_AT_ONCE)
        health = feed.health(self._position("health"), _LINES_AT_ONCE)
        fresh = dict(feed.fresh_health)
        reached = {self._cursors["samples"]: last_sample}
        for table, rows in (("events", events), ("health", health)):
            if rows:
                reached[self._cursors[table]] = rows[-1][0]

        def sent() -> None:
            feed.positions.update(reached)
            for time_ns in fresh:
                feed.fresh_health.pop(time_ns, None)

        reports = self._health_lines([*(row[1:] for row in health), *fresh.items()])
        self._send([*self._sample_lines(samples), *self._event_lines(events), *reports], sent)
        return _LINES_AT_ONCE in (len(samples), len(events), len(health))

    def _resend_a_page(self) -> bool:
        if (request := self._feed.next_resend()) is None:
            return False
        number, run_id, after_s = request
        if after_s < 0:  # again, as a batch may have been under way when it was asked for
            self._feed.forget_refused_of(run_id)
        if page := self._runs.page(run_id, after_s):
            batch = self._sample_lines(page, check=True)
            self._delete_if_corrected(number, run_id, batch)
            self._send(batch, lambda: self._feed.advance_resend(number, page[-1].elapsed_s))
        else:
            self._strays_up_to = self._feed.last_id("refused")
            self._writer.count_refusals()
            batch = self._event_lines(self._feed.events_of(run_id))
            self._send(batch, lambda: self._feed.advance_resend(number, None))
        return True

    def _resend_strays(self) -> bool:
        """Lines set aside that no run's resend would send get a try at a start and at a resend."""
        strays = self._feed.strays(self._strays_up_to, _LINES_AT_ONCE) if self._strays_up_to else []
        if not strays:
            self._strays_up_to = 0
            return False

        def forget() -> None:
            self._feed.forget_refused([row[0] for row in strays])
            self._writer.count_refusals()

        self._send([Line.of(run, text) for _, run, text in strays], forget)
        return True

    def _delete_if_corrected(self, request: int, run_id: str, batch: Sequence[Line]) -> None:
        """A second write merges with the first, so a value that is now unknown would stay."""
        run = self._runs.get(run_id)
        if not run or request == self._cannot_delete or not self._feed.was_corrected(run_id):
            return
        tags = {"site": lines.as_stored(run.site), "run": lines.as_stored(run.id)}
        for first_ns, last_ns in _unbroken([line.time_ns for line in batch]):
            answer = self._server.delete("drying", tags, first_ns, last_ns)
            if answer.verdict is Verdict.AWAY:
                raise Unavailable(answer.reason, answer.retry_after_s)
            if answer.verdict is not Verdict.TAKEN:
                self._writer.tell(
                    f"InfluxDB did not delete the points of {run_id} from before its correction, "
                    "so a result that the run no longer has keeps its old values there. The store "
                    f"and exports are right, and `resend` tries again. The cause: {answer.reason}"
                )
                self._cannot_delete = request
                return

    def _send(self, batch: Sequence[Line], then: Callable[[], None]) -> None:
        def sent() -> None:
            then()
            if batch:
                if self.failure:
                    log.info("InfluxDB takes data again.")
                self.failure, self.has_tried = None, True

        self._writer.write(batch, sent)

    def _sample_lines(self, samples: Sequence[SampleRecord], check: bool = False) -> list[Line]:
        """Without `check`, which is slower, some damage is first noticed by the server."""
        made = []
        for sample in samples:
            key, simulated = self._series(sample.run)
            try:
                for stored in (sample.fields, sample.estimate) if check else ():
                    from_json(stored)
                text = lines.sample_line(key, sample, simulated)
                made.append(Line(sample.time_ns, text, sample.run))
            except StoreError:
                self._writer.let_go(sample.run, DAMAGED)
        return made

    def _event_lines(self, events: Sequence[tuple[int, EventRecord]]) -> list[Line]:
        made = []
        for row_id, event in events:
            if event.origin != Origin.RECOMPUTED:
                run = self._runs.get(event.run) if event.run else None
                text = lines.event_line(run.site if run else self._site, row_id, event)
                made.append(Line.of(event.run, text))
        return made

    def _health_lines(self, reports: Sequence[tuple[int, str]]) -> list[Line]:
        made = []
        for time_ns, fields in reports:
            try:
                made.append(
                    Line.of(None, lines.health_line(self._site, time_ns, from_json(fields)))
                )
            except StoreError:
                self._writer.let_go(None, DAMAGED)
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


def _unbroken(times: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The first and last of each stretch with no hole.

    InfluxDB may hold the only copy of samples that the store has lost, so a hole is never deleted.
    """
    steps = [math.inf, *(later - earlier for earlier, later in pairwise(times)), math.inf]
    first = 0
    for at, time_ns in enumerate(times):
        is_last = at + 1 == len(times) or len(times) < 3  # two alone have no neighbour to judge by
        if is_last or steps[at + 1] > _HOLE * min(steps[at], steps[at + 2]):
            yield times[first], time_ns
            first = at + 1
