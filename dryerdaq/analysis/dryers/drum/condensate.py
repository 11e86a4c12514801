"""Steam use from a balance under the condensate, which gets emptied."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from dryerdaq.analysis.interval import Interval, student_95
from dryerdaq.analysis.signals import LONG_GAP

_FEWEST_GAINS = 3
_READINGS_IN_WINDOW = 60


class Gain(NamedTuple):
    """What the vessel gained over `duration_s` up to `end_s`, while nobody touched it."""

    end_s: float
    duration_s: float
    mass: float


class Flow:
    """The mean flow over some gains."""

    def __init__(self, gains: Iterable[Gain] = ()) -> None:
        self._count = 0
        self.end_s = -math.inf
        self.duration_s = self.mass = self._mass2 = self._cross = self._duration2 = 0.0
        for gain in gains:
            self.add(gain)

    def add(self, gain: Gain) -> None:
        self._count += 1
        self.end_s = gain.end_s
        self.duration_s += gain.duration_s
        self.mass += gain.mass
        self._mass2 += gain.mass**2
        self._cross += gain.mass * gain.duration_s
        self._duration2 += gain.duration_s**2

    def rate(self) -> Interval | None:
        """kg/s. Taking the gains as independent errs wide for a balance's noise, as it does for
        a trap that discharges in bursts."""
        if self._count < _FEWEST_GAINS:
            return None
        rate = self.mass / self.duration_s
        squares = max(self._mass2 - 2 * rate * self._cross + rate**2 * self._duration2, 0.0)
        deviation = math.sqrt(squares * self._count / (self._count - 1)) / self.duration_s
        error = student_95(self._count - 1) * deviation
        return Interval(rate, rate - error, rate + error)


class CondensateMeter:
    """Counts the gains between emptyings. A gain counts once the next reading shows that no
    emptying had begun in it."""

    def __init__(self, window_s: float, emptying_drop: float) -> None:
        self._window_s = window_s
        self._drop = emptying_drop
        self._last: tuple[float, float] | None = None
        self._usual_s = math.inf
        self._peak = -math.inf
        self._bottom: float | None = None  # the lowest reading of an emptying that is under way
        self._pending: Gain | None = None
        self._leapt = False
        self._counted_to_s = self._recent_s = self._recent_mass = 0.0
        self.recent: deque[Gain] = deque()
        self.emptyings = 0
        self.total: float | None = None
        """kg so far. Time that was not weighed counts at the rate on either side of it."""
        self.bridged_s = 0.0

    def update(self, elapsed_s: float, mass: float) -> None:
        if self._last is None:
            self._last, self._peak, self._counted_to_s = (elapsed_s, mass), mass, elapsed_s
            return
        gain = Gain(elapsed_s, elapsed_s - self._last[0], mass - self._last[1])
        if gain.duration_s < self._window_s / _READINGS_IN_WINDOW:
            return
        self._last = (elapsed_s, mass)
        # A long gap could hide an emptying.
        gap, self._usual_s = gain.duration_s > LONG_GAP * self._usual_s, gain.duration_s
        confirmed, self._pending = self._pending, None
        if self._bottom is not None or mass < self._peak - self._drop:
            self._follow_emptying(mass)
            return
        self._peak = max(self._peak, mass)
        if not (gap or self._is_leap(gain)):
            self._pending = gain
        if confirmed:
            self._count(confirmed)

    def _follow_emptying(self, mass: float) -> None:
        # The first rise may be the vessel coming back, so counting starts after it.
        if self._bottom is None or mass <= self._bottom + self._drop:
            self._bottom = mass if self._bottom is None else min(self._bottom, mass)
        else:
            self.emptyings += mass < self._peak
            self._bottom, self._peak = None, mass

    def _is_leap(self, gain: Gain) -> bool:
        """Whether more came at once than in the whole window, as when a lid is put on."""
        usual = self._recent_mass / self._recent_s if self._recent_mass > self._drop else math.inf
        limit = usual * max(self._window_s, 3 * gain.duration_s)
        self._leapt = gain.mass > limit and not self._leapt
        return self._leapt

    def _count(self, gain: Gain) -> None:
        self.recent.append(gain)
        self._recent_s += gain.duration_s
        self._recent_mass += gain.mass
        unweighed_s = gain.end_s - gain.duration_s - self._counted_to_s
        bridge = unweighed_s * max(self._recent_mass, 0.0) / self._recent_s
        self.total = (self.total or 0.0) + gain.mass + bridge
        self.bridged_s += unweighed_s
        self._counted_to_s = gain.end_s
        while self.recent[0].end_s <= gain.end_s - self._span_s():
            old = self.recent.popleft()
            self._recent_s -= old.duration_s
            self._recent_mass -= old.mass

    def _span_s(self) -> float:
        return max(self._window_s, (_FEWEST_GAINS + 1) * self.recent[-1].duration_s)

    def rate(self, now_s: float) -> Interval | None:
        """kg/s over the last window; None once the last gain is older than that."""
        if not self.recent or now_s - self.recent[-1].end_s > self._span_s():
            return None
        return Flow(self.recent).rate()
