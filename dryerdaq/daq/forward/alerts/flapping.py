"""Tells a condition that keeps coming and going from one that has come, or gone."""

import math

TOLD_TIMES = 3
"""From this time on, a condition that comes back is counted and no longer told."""

_SHORTEST_CALM_S = 60.0
_LONGEST_CALM_S = 1800.0  # after this long, a condition that comes back is news again
_CALM_FACTOR = 3  # a calm this much longer than those between the flaps is unlikely to be one


class Episode:
    """One alarm's recent past. `now` is in seconds, on any steady clock."""

    def __init__(self, wrong: bool) -> None:
        self.wrong = wrong
        """Whether the condition is there now, and has been for its hold."""
        self.times = 0
        self._began = self._ended = self._longest_calm_s = 0.0
        self._pending = math.inf

    @property
    def flapping(self) -> bool:
        return self.times >= TOLD_TIMES

    @property
    def length_s(self) -> float:
        return self._ended - self._began

    def stands(self, wrong: bool, now: float, hold_s: float) -> bool:
        """Whether the alarm should stand. One that flaps does so until it has calmed down."""
        self._pending = min(self._pending, now) if wrong else math.inf
        if self.wrong and not wrong:
            self.wrong, self._ended = False, now
        elif not self.wrong and now - self._pending >= hold_s:
            if self.times and now - self._ended <= _LONGEST_CALM_S:
                self._longest_calm_s = max(self._longest_calm_s, self._pending - self._ended)
            else:
                self.times, self._began, self._longest_calm_s = 0, now, 0.0
            self.wrong, self.times = True, self.times + 1
        calm_s = min(max(_CALM_FACTOR * self._longest_calm_s, _SHORTEST_CALM_S), _LONGEST_CALM_S)
        return self.wrong or (self.flapping and now - self._ended < calm_s)
