"""Delivers events in order. Each recipient has its own thread and cursor."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from dryerdaq.daq.config.alerting import Route
from dryerdaq.daq.forward.alerts.receiver import Receiver, Recipient
from dryerdaq.daq.forward.delivery import Answer, Delivery, Unavailable, Verdict
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import Batch, EventRecord, Origin, StoreError
from dryerdaq.daq.store.runs import Runs

log = logging.getLogger(__name__)

_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 30.0
_EVENTS_AT_ONCE = 100
_DAY_NS = 86_400 * 10**9
# The only witness is a later alert, and there may be none. A try with no answer may have been a
# delivery. A receiver that fails at everything is more likely broken for a while: it gets a day.
_MOST_TRIES = {Verdict.REFUSED: 3, Verdict.UNANSWERED: 2, Verdict.FAILED: 2880}
_TRIES_IN_ORDER = 3  # before a later alert may go ahead, as the witness


class Outbox:
    def __init__(self, receivers: Sequence[Receiver], site: str) -> None:
        self._couriers: dict[str, _Courier] = {}
        for receiver in receivers:
            for recipient in receiver.recipients:
                courier = _Courier(recipient, receiver.identity, site, self.wake)
                self._couriers.setdefault(recipient.identity, courier).routes.append(receiver.route)

    def start(self) -> None:
        for courier in self._couriers.values():
            courier.start()

    def follow(self, feed: Feed) -> None:
        """A URL that is new starts at the present: it is not sent the past."""
        present, couriers = feed.last_id("events"), self._couriers.values()
        feed.enrol(
            "alert-", {c.cursor: feed.positions.get(c.url_cursor, present) for c in couriers}
        )
        for courier in couriers:
            courier.follow(feed)
        self.wake()

    def shout(self, event: EventRecord) -> None:
        """Deliver an event that the store cannot take."""
        for courier in self._couriers.values():
            courier.unstored.append(event)
        self.wake()

    def wake(self) -> None:
        for courier in self._couriers.values():
            courier.news.set()

    def failing(self) -> list[str]:
        return [courier.name for courier in self._couriers.values() if courier.failure]

    def problems(self) -> list[str]:
        return [problem for courier in self._couriers.values() for problem in courier.problems()]

    def stop(self, patience_s: float) -> None:
        """Try once more. What is left stays in the store for the next start."""
        for courier in self._couriers.values():
            courier.stopping.set()
        self.wake()
        self._join(patience_s)
        # An alert whose answer is not waited for would be sent again at the next start.
        for courier in self._couriers.values():
            courier.out_of_time = True
        self._join(patience_s)

    def _join(self, patience_s: float) -> None:
        deadline = time.monotonic() + patience_s
        for courier in self._couriers.values():
            courier.join(max(0.0, deadline - time.monotonic()))


class _Courier(threading.Thread):
    def __init__(
        self, recipient: Recipient, url_identity: str, site: str, wake_all: Callable[[], None]
    ) -> None:
        super().__init__(name=recipient.label, daemon=True)
        self.routes: list[Route] = []
        self.cursor = f"alert-{recipient.identity}:events"
        self.url_cursor = f"alert-{url_identity}:events"
        """A store may hold one cursor for all the recipients of a URL."""
        self.unstored: deque[EventRecord] = deque(maxlen=100)
        self.news, self.stopping = threading.Event(), threading.Event()
        self.out_of_time = False
        self.failure: str | None = None
        self._recipient, self._site, self._wake_all = recipient, site, wake_all
        self._subject = f"receiver {recipient.identity}"
        self._feed: Feed | None = None
        self._under_way: dict[str, Delivery[EventRecord]] = {}
        self._went_ahead: set[str] = set()
        self._given_up: list[EventRecord] = []
        self._pause_s = _FIRST_RETRY_S

    def follow(self, feed: Feed) -> None:
        told = feed.events_about(self._subject, time.time_ns() - _DAY_NS)
        self._given_up = [event for _, event in told]
        self._feed = feed

    def problems(self) -> list[str]:
        found = []
        if failure := self.failure:
            found.append(f"{self.name} does not take alerts; they wait: {failure}")
        if lately := self._given_up_lately():
            count = "1 alert was" if len(lately) == 1 else f"{len(lately)} alerts were"
            found.append(f"{count} given up in the last 24 h. {lately[-1].message}")
        return found

    def run(self) -> None:
        while True:
            last_try, done = self.stopping.is_set(), False
            self.news.clear()
            try:
                self._deliver_all()
                done = True
            except Unavailable as error:
                if not self.failure and not self.out_of_time:
                    log.warning("%s does not take alerts, so they wait: %s.", self.name, error)
                self.failure = str(error)
            except StoreError:
                pass
            except Exception as error:  # its text may hold the URL
                log.error("%s: sending failed with %s", self.name, type(error).__name__)
            if last_try or self.out_of_time:
                return
            if done:
                self.news.wait()
            else:
                self.stopping.wait(self._pause_s)
                self._pause_s = min(2 * self._pause_s, _LONGEST_RETRY_S)

    def _deliver_all(self) -> None:
        while self.unstored:
            self._deliver(self.unstored[0])
            self.unstored.popleft()
        while (feed := self._feed) and (events := self._stored()):
            for position, event in events:
                self._deliver(event)
                feed.positions[self.cursor] = position
                if self._wanted(event):
                    feed.save()  # at once, so that a crash repeats at most this one

    def _stored(self) -> list[tuple[int, EventRecord]]:
        feed = self._feed
        return feed.events(feed.positions[self.cursor], _EVENTS_AT_ONCE) if feed else []

    def _wanted(self, event: EventRecord) -> bool:
        if event.kind == "receiver" and (
            event.alarm == self._subject or event.details.get("given_up") != 1
        ):
            return False  # or two bad recipients would tell each other without end
        routed = any(route.wants(event.kind, event.rig) for route in self.routes)
        return routed and event.origin != Origin.RECOMPUTED

    def _deliver(self, event: EventRecord) -> None:
        if event.uid in self._went_ahead or not self._wanted(event):
            self._went_ahead.discard(event.uid)
            return
        fresh = Delivery([event], self._send, lambda n: self._witness(event, n), _MOST_TRIES)
        if given_up := self._under_way.setdefault(event.uid, fresh).finish():
            self._tell_given_up(event, given_up[0][1].reason)
        elif self.failure:
            log.info("%s takes alerts again.", self.name)
        del self._under_way[event.uid]
        self.failure, self._pause_s = None, _FIRST_RETRY_S

    def _send(self, events: Sequence[EventRecord]) -> Answer:
        if self.out_of_time:
            return Answer(Verdict.AWAY, "the daemon is stopping")
        return self._recipient.send(events[0], self._site)

    def _witness(self, suspect: EventRecord, failures: int) -> Answer | None:
        """Send a later alert: each in turn, as it too may be a bad one."""
        if self._went_ahead and not self.failure:
            return Answer(Verdict.TAKEN)  # one went ahead just now, past the alert before this too
        if failures < _TRIES_IN_ORDER:
            return None
        waiting = [*self.unstored, *(event for _, event in self._stored())]
        settled = {suspect.uid, *self._went_ahead}
        if not (later := [e for e in waiting if e.uid not in settled and self._wanted(e)]):
            return None
        witness = later[(failures - _TRIES_IN_ORDER) % len(later)]
        answer = self._send([witness])
        if answer.verdict is Verdict.TAKEN:
            self._went_ahead.add(witness.uid)
        return answer

    def _given_up_lately(self) -> list[EventRecord]:
        return [event for event in self._given_up if event.time_ns > time.time_ns() - _DAY_NS]

    def _tell_given_up(self, alert: EventRecord, reason: str) -> None:
        lately = self._given_up_lately()
        message = (
            f"Sending a `{alert.kind}` alert to {self.name} was given up: {reason}. "
            "Try `dryerdaq alert-test`."
        )
        details = {"alert_id": alert.uid, "given_up": len(lately) + 1}
        event = EventRecord("receiver", time.time_ns(), message, details, alarm=self._subject)
        log.warning("%s Its id is %s.", message, alert.uid)
        if self._feed:
            with suppress(StoreError):
                Runs(self._feed.database).write(Batch(events=[event]))
        self._given_up = [*lately, event]
        self._wake_all()
