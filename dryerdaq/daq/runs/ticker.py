"""APScheduler fires the ticks, but the steady clock decides when they are due.

APScheduler follows the wall clock, which steps. So its one job only asks the recorder to serve
whatever is due, the trigger counts from the present, and a job that has gone quiet is woken.
"""

import time
from datetime import UTC, datetime, timedelta

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from dryerdaq.daq.runs.recorder import Recorder

_LONGEST_SLEEP_S = 1.0
_SHORTEST_SLEEP_S = 0.0002
_OVERDUE_S = 0.25


class _NextDue(BaseTrigger):  # type: ignore[misc]
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self.expected = time.monotonic()

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        delay = self._recorder.timebase.clock.delay_until(self._recorder.next_due)
        delay = min(delay, _LONGEST_SLEEP_S) + _SHORTEST_SLEEP_S
        self.expected = time.monotonic() + delay
        return max(now, datetime.now(UTC)) + timedelta(seconds=delay)


class Ticker:
    def __init__(self, recorder: Recorder) -> None:
        self._trigger = _NextDue(recorder)
        # This executor runs the job in the scheduler's own thread, so firings never overlap.
        self._scheduler = BackgroundScheduler(executors={"default": DebugExecutor()}, timezone=UTC)
        self._job = self._scheduler.add_job(recorder.tick, self._trigger, misfire_grace_time=None)

    def start(self) -> None:
        self._scheduler.start()

    def stop(self) -> None:
        self._scheduler.shutdown()

    def wake(self) -> None:
        """Fire now. Never call it within a turn of the recorder, for which the job may wait."""
        self._job.modify(next_run_time=datetime.now(UTC))

    def wake_if_overdue(self) -> None:
        if time.monotonic() > self._trigger.expected + _OVERDUE_S:
            self.wake()
