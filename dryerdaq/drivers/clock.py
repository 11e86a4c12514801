"""The time by which buses poll and runs tick. It never steps, whatever the wall clock does."""

import threading
import time

from dryerdaq.portable import steady_s


class Clock:
    """Real time, in seconds since the machine started."""

    speed = 1.0

    def now(self) -> float:
        return steady_s()

    def delay_until(self, moment: float) -> float:
        """Real seconds to wait for `moment`, or 0 once it has come. Ask again after waiting."""
        return max(0.0, moment - self.now())

    def hold(self, owner: object, moment: float | None) -> None:
        """Say that `owner` next has work at `moment`, or with None that it has no more."""


class FastClock(Clock):
    """Simulated time: up to `speed` times real time, but never past work that is still due.

    A slow machine therefore plays a demo more slowly, and loses no poll or tick.
    """

    _SHORTEST_WAIT_S = 0.0005

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self._lock = threading.Lock()
        self._holds: dict[object, float] = {}
        self._now = 0.0
        self._real = time.monotonic()

    def now(self) -> float:
        with self._lock:
            return self._advance()

    def delay_until(self, moment: float) -> float:
        ahead = moment - self.now()
        return max(ahead / self.speed, self._SHORTEST_WAIT_S) if ahead > 0 else 0.0

    def hold(self, owner: object, moment: float | None) -> None:
        with self._lock:
            self._advance()
            if moment is None:
                self._holds.pop(owner, None)
            else:
                self._holds[owner] = moment

    def _advance(self) -> float:
        real = time.monotonic()
        free = self._now + (real - self._real) * self.speed
        self._now = max(self._now, min([free, *self._holds.values()]))
        self._real = real
        return self._now
