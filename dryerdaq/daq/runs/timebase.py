"""Ties a run's elapsed time to the steady clock, across restarts, reboots and clock steps."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from dryerdaq.drivers.clock import Clock
from dryerdaq.portable import boot_id

_SMALLEST_STEP_S = 1.0


class Timebase:
    """A run's origin is the steady clock's reading at its start; elapsed time counts from it."""

    def __init__(self, clock: Clock, wall: Callable[[], float] | None = None) -> None:
        """A `wall` of one's own marks simulated time, which no later process can continue."""
        self.clock = clock
        self.wall = wall or time.time
        self._boot = None if wall else boot_id()
        self._offset = self._first_offset = self._read_offset()

    def wall_ns(self, moment: float) -> int:
        """The wall clock at a steady clock's `moment`, in whole milliseconds."""
        return round((moment + self._read_offset()) * 1000) * 1_000_000

    def cautious_now_ns(self) -> int:
        """The wall clock without its forward steps, for deciding what is old enough to delete."""
        return round((self.clock.now() + min(self._offset, self._first_offset)) * 1e9)

    def anchor(self, origin: float) -> dict[str, Any]:
        return {"boot": self._boot, "origin": origin, "wall_origin": origin + self._read_offset()}

    def origin(self, anchor: Mapping[str, Any], last_s: float | None) -> tuple[float, str]:
        """A resumed run's origin, and a sentence on how far the pause's length can be trusted."""
        now = self.clock.now()
        same_boot = self._boot is not None and anchor["boot"] == self._boot
        if same_boot and (last_s is None or now - anchor["origin"] > last_s):
            return anchor["origin"], ""
        elapsed = self.wall() - anchor["wall_origin"]
        restarted = f"The {'machine' if self._boot else 'daemon'} restarted"
        if elapsed > (last_s or 0.0):
            return now - elapsed, f"{restarted}, so the wall clock timed the pause."
        return now - (last_s or 0.0) - _SMALLEST_STEP_S, (
            f"{restarted} and its clock is behind the last sample, so the pause's length "
            "is unknown: later elapsed times are too small by that much."
        )

    def step(self) -> float:
        """How far the wall clock has jumped since the last call, or 0."""
        before, self._offset = self._offset, self._read_offset()
        return self._offset - before if abs(self._offset - before) >= _SMALLEST_STEP_S else 0.0

    def _read_offset(self) -> float:
        # Of a few tries the quickest counts, as a thread may be paused between the two readings.
        tries = [(self.clock.now(), self.wall(), self.clock.now()) for _ in range(3)]
        before, wall, _ = min(tries, key=lambda each: each[2] - each[0])
        return wall - before
