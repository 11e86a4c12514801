"""The grid of a run's ticks. Every tick is computed from the start, so none drifts."""

import math
from collections.abc import Sequence

from dryerdaq.analysis.kind import Stage

_MICROSECONDS = 1_000_000  # whole numbers keep 0.1 s steps exact over weeks


class Schedule:
    """Ticks at 0, then every interval of each stage up to and including that stage's end."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages: list[tuple[int, int, float]] = []
        start = 0
        for stage in stages:
            length = None if stage.for_s is None else round(stage.for_s * _MICROSECONDS)
            end = math.inf if length is None else start + length
            self._stages.append((start, round(stage.every_s * _MICROSECONDS), end))
            start += length or 0
        self.end_s = self._stages[-1][2] / _MICROSECONDS

    def tick_after(self, elapsed_s: float) -> float | None:
        """The first tick later than `elapsed_s`, or None once the schedule has ended."""
        now = round(elapsed_s * _MICROSECONDS)
        if now < 0:
            return 0.0
        for start, every, end in self._stages:
            if now < end:
                return min(start + ((now - start) // every + 1) * every, end) / _MICROSECONDS
        return None

    def ticks_until(self, elapsed_s: float) -> int:
        """How many ticks there are up to and including `elapsed_s`."""
        now = round(elapsed_s * _MICROSECONDS)
        if now < 0:
            return 0
        return 1 + sum(
            (now - start) // every if now < end else math.ceil((end - start) / every)
            for start, every, end in self._stages
            if now >= start
        )
