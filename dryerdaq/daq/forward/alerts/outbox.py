"""Delivers events at least once and in order. Each receiver has its own thread and cursor."""

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence

from dryerdaq.daq.forward.alerts.receiver import Receiver
from dryerdaq.daq.store.feed import Feed
from dryerdaq.daq.store.records import EventRecord, Origin, StoreError

log = logging.getLogger(__name__)

_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 30.0


class Outbox:
    def __init__(self, receivers: Sequence[Receiver], site: str) -> None:
        by_url: dict[str, list[Receiver]] = {}
        for receiver in receivers:
            by_url.setdefault(receiver.identity, []).append(receiver)
        self._couriers = [_Courier(same_url, site) for same_url in by_url.values()]

    def start(self) -> None:
        for courier in self._couriers:
            courier.start()

    def follow(self, feed: Feed) -> None:
        """A receiver that is new starts at the present: it is not sent the past."""
        present = feed.last_id("events")
        feed.enrol("alert-", {courier.cursor: present for courier in self._couriers})
        for courier in self._couriers:
            courier.feed = feed
        self.wake()

    def shout(self, event: EventRecord) -> None:
        """Deliver an event that the store cannot take."""
        for courier in self._couriers:
            courier.unstored.append(event)
        self.wake()

    def wake(self) -> None:
        for courier in self._couriers:
            courier.news.set()

    def failing(self) -> list[str]:
        return [courier.receiver.label for courier in self._couriers if courier.failing]

    def stop(self, patience_s: float) -> None:
        """Try once more. What is left stays in the store for the next start."""
        for courier in self._couriers:
            courier.stopping.set()
        self.wake()
        deadline = time.monotonic() + patience_s
        for courier in self._couriers:
            courier.join(max(0.0, deadline - time.monotonic()))


class _Courier(threading.Thread):
    def __init__(self, same_url: Sequence[Receiver], site: str) -> None:
        self.receiver = receiver = same_url[0]
        super().__init__(name=receiver.label, daemon=True)
        self._routes = [each.route for each in same_url]
        self.cursor = f"alert-{receiver.identity}:events"
        self.feed: Feed | None = None
        self.unstored: deque[EventRecord] = deque(maxlen=100)
        self.news, self.stopping = threading.Event(), threading.Event()
        self.failing = False
        self._site = site

    def run(self) -> None:
        pause = _FIRST_RETRY_S
        while True:
            last_try = self.stopping.is_set()
            self.news.clear()
            try:
                done = self._deliver_all()
            except StoreError:
                done = False
            except Exception as error:  # its text may hold the URL
                log.error("%s: sending failed with %s", self.name, type(error).__name__)
                done = False
            if last_try:
                return
            if done:
                pause = _FIRST_RETRY_S
                self.news.wait()
            else:
                self.stopping.wait(pause)
                pause = min(2 * pause, _LONGEST_RETRY_S)

    def _deliver_all(self) -> bool:
        while self.unstored:
            if not self._deliver(self.unstored[0]):
                return False
            self.unstored.popleft()
        feed = self.feed
        while feed and (events := feed.events(feed.positions[self.cursor], 100)):
            for position, event in events:
                if not self._deliver(event):
                    return False
                feed.positions[self.cursor] = position
                if self._wanted(event):
                    feed.save()  # at once, so that a crash repeats at most this one
        return True

    def _wanted(self, event: EventRecord) -> bool:
        routed = any(route.wants(event.kind, event.rig) for route in self._routes)
        return routed and event.origin != Origin.RECOMPUTED

    def _deliver(self, event: EventRecord) -> bool:
        if not self._wanted(event):
            return True
        sent = self.receiver.send(event, self._site)
        if sent and self.failing:
            log.info("%s takes alerts again.", self.name)
        elif not sent and not self.failing:
            log.warning("%s does not take alerts. They wait; try `dryerdaq alert-test`.", self.name)
        self.failing = not sent
        return sent
