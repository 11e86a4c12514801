"""A series of any length in bounded memory: sums over bins that widen as it grows."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

MOST_BINS = 96


Bin = tuple[int, float, float, float]
"""A count of readings, their mean time, the variance of their times, and their mean value."""


def _joined(first: Bin, second: Bin) -> Bin:
    (count, time, spread, value), (more, later, other_spread, other_value) = first, second
    share, apart = more / (count + more), later - time
    spread += share * (other_spread - spread + (1 - share) * apart * apart)
    return count + more, time + share * apart, spread, value + share * (other_value - value)


class Bins:
    """Each reading is its own bin until there are `MOST_BINS`; then neighbours merge in pairs.

    The lists hold the closed bins. `merges` counts how often they were rewritten. Bins up to
    the time `kept_until` do not merge, as long as they leave room for the others.
    """

    __slots__ = (
        "_closes",
        "_count",
        "_square",
        "_start",
        "_starts",
        "_time",
        "_value",
        "_width",
        "counts",
        "kept_until",
        "merges",
        "spreads",
        "times",
        "values",
    )

    def __init__(self) -> None:
        self.counts: list[int] = []
        self.times: list[float] = []
        self.spreads: list[float] = []  # the variance of the times within a bin
        self.values: list[float] = []
        self.merges = 0
        self.kept_until = -math.inf
        self._starts: list[float] = []
        self._width = 0.0
        self._closes = -math.inf
        self._count = 0
        self._start = self._time = self._square = self._value = 0.0

    def add(self, time: float, value: float) -> None:
        if time >= self._closes:
            self._open(time)
        time -= self._start
        self._count += 1
        self._time += time
        self._square += time * time
        self._value += value

    def __len__(self) -> int:
        return len(self.counts) + (self._count > 0)

    def newest(self) -> Bin:
        """The bin that is still open."""
        count = self._count
        time = self._time / count
        return count, self._start + time, self._square / count - time * time, self._value / count

    def columns(self) -> list[list[float]]:
        """The counts, times, spreads and values of all bins. One just begun joins the last."""
        closed: list[Sequence[float]] = [self.counts, self.times, self.spreads, self.values]
        newest, kept = self.newest(), len(self.counts)
        if kept and 2 * newest[0] < self.counts[-1]:
            last = self.counts[-1], self.times[-1], self.spreads[-1], self.values[-1]
            newest, kept = _joined(last, newest), kept - 1
        return [[*column[:kept], value] for column, value in zip(closed, newest, strict=True)]

    def _open(self, start: float) -> None:
        if self._count:
            self._append(self._start, *self.newest())
            if len(self.counts) >= MOST_BINS:
                self._merge()
        self._start, self._closes = start, start + self._width
        self._count = 0
        self._time = self._square = self._value = 0.0

    def _append(self, start: float, count: int, time: float, spread: float, value: float) -> None:
        self._starts.append(start)
        self.counts.append(count)
        self.times.append(time)
        self.spreads.append(spread)
        self.values.append(value)

    def _merge(self) -> None:
        starts = self._starts
        kept = min(bisect_right(self.times, self.kept_until), 2 * MOST_BINS // 3)
        spacing = median(b - a for a, b in pairwise(starts[kept:]))
        # A little under two spacings, so that jitter does not decide what a bin holds.
        self._width = max(self._width, 1.9 * spacing)
        old = list(zip(starts, self.counts, self.times, self.spreads, self.values, strict=True))
        self._starts, self.counts, self.times, self.spreads, self.values = [], [], [], [], []
        for start, count, time, spread, value in old:
            if len(self._starts) <= kept or start - self._starts[-1] > self._width:
                self._append(start, count, time, spread, value)
                continue
            last = self.counts[-1], self.times[-1], self.spreads[-1], self.values[-1]
            joined = _joined(last, (count, time, spread, value))
            self.counts[-1], self.times[-1], self.spreads[-1], self.values[-1] = joined
        self.merges += 1
