"""Turns a stream of samples into a few trustworthy numbers, in bounded work and memory."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Mapping
from statistics import median
from typing import NamedTuple

from dryerdaq.analysis.interval import student_95
from dryerdaq.analysis.model import Event, Values

LONG_GAP = 3.5
"""Readings are missing once the wait for one is this many times the usual."""
_MOST_IN_BLOCK = 600
_MOST_EVENTS = 1000


class Limits(NamedTuple):
    """What a role can read, and the largest step that is believed without a second reading."""

    low: float
    high: float
    step: float = math.inf


class Screen:
    """Drops error codes: readings that cannot be, and leaps that the next reading must confirm."""

    def __init__(self, limits: Mapping[str, Limits]) -> None:
        self._limits = limits
        self._last: dict[str, float] = {}
        self._leaps: dict[str, float] = {}
        self._dropped: Counter[str] = Counter()

    def passed(self, values: Values) -> dict[str, float]:
        """The believable readings of the roles that have limits."""
        kept = {}
        for role, value in values.items():
            if limits := self._limits.get(role):
                low, high, step = limits
                if low <= value <= high and (
                    abs(value - self._last.get(role, value)) <= step or self._confirms(role, value)
                ):
                    kept[role] = self._last[role] = value
                    self._leaps.pop(role, None)
                else:
                    self._dropped[role] += 1
        return kept

    def _confirms(self, role: str, value: float) -> bool:
        last, leap = self._last[role], self._leaps.get(role)
        self._leaps[role] = value
        return leap is not None and (leap > last) == (value > last)

    def warnings(self) -> list[str]:
        return [
            f"{role} was left out of {count} sample(s): it was impossible, or leapt unconfirmed."
            for role, count in sorted(self._dropped.items())
        ]


class Block(NamedTuple):
    """The median of each role from `start_s` to `end_s`."""

    start_s: float
    end_s: float
    values: dict[str, float]


class Blocks:
    """Gathers samples into blocks of `length_s`, so that verdicts do not hang on the schedule."""

    def __init__(self, length_s: float) -> None:
        # A little short, so that a schedule of the same interval closes one at every tick.
        self._length_s = 0.95 * length_s
        self._closed_s: float | None = None
        self._start_s = 0.0
        self._samples: list[Values] = []

    def add(self, elapsed_s: float, values: Values) -> Block | None:
        """Take a sample, and return the block that it completes."""
        if self._closed_s is None:
            self._closed_s = elapsed_s
        if not self._samples:
            self._start_s = elapsed_s
        if len(self._samples) < _MOST_IN_BLOCK:
            self._samples.append(values)
        if elapsed_s - self._closed_s < self._length_s:
            return None
        samples, self._samples, self._closed_s = self._samples, [], elapsed_s
        roles = sorted(set().union(*samples))
        medians = {role: median([s[role] for s in samples if role in s]) for role in roles}
        return Block(self._start_s, elapsed_s, medians)


class Alarm:
    """A fault that stands until it is well over, and is told once each way."""

    def __init__(self, kind: str, over: str) -> None:
        """`over` is the message when it clears."""
        self.kind, self._over = kind, over
        self.standing = False

    def sound(self, message: str, since_s: float, now_s: float, **details: float) -> list[Event]:
        was, self.standing = self.standing, True
        event = Event(self.kind, since_s, now_s, message, {"state": "raised", **details})
        return [] if was else [event]

    def clear(self, since_s: float, now_s: float) -> list[Event]:
        was, self.standing = self.standing, False
        return [Event(self.kind, since_s, now_s, self._over, {"state": "cleared"})] if was else []


class Means:
    """The running mean of each of some named values, with the 95 % error of that mean."""

    def __init__(self, rows: Iterable[Values] = ()) -> None:
        self.values: dict[str, float] = {}
        self._counts: dict[str, int] = {}
        self._squares: dict[str, float] = {}
        for row in rows:
            self.add(row)

    def add(self, row: Values) -> None:
        for name, value in row.items():
            count = self._counts[name] = self._counts.get(name, 0) + 1
            step = value - self.values.get(name, value)
            mean = self.values[name] = self.values.get(name, value) + step / count
            self._squares[name] = self._squares.get(name, 0.0) + step * (value - mean)

    def scatter(self) -> dict[str, float]:
        """Absent for a value that was seen fewer than three times."""
        return {
            name: student_95(count - 1) * math.sqrt(self._squares[name] / (count - 1) / count)
            for name, count in self._counts.items()
            if count > 2
        }


class EventLog:
    """A run's latest events, for its summary."""

    def __init__(self) -> None:
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self.counts: Counter[str] = Counter()

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            self._events.append(event)
            self.counts[event.kind] += 1

    def latest(self) -> list[Event]:
        return list(self._events)

    def warnings(self) -> list[str]:
        total = self.counts.total()
        return [f"Of {total} events, the last {_MOST_EVENTS} are listed."] * (total > _MOST_EVENTS)
