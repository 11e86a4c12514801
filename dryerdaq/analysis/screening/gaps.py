"""Tells a gap in the weighings from a change of schedule."""

import math

from dryerdaq.analysis.screening.disturbances import Cause, Disturbances
from dryerdaq.analysis.wording import duration

_FACTOR = 5.0
"""A hand that weighs late, or a few lost samples, stay under this."""
_SHRINK = 0.8
"""The usual interval shrinks by steps, as one early weighing is no new schedule."""


class Gaps:
    """A gap is an interval five times as long as both the usual one and the next."""

    __slots__ = ("_disturbances", "_last", "_longest", "_shortest", "_suspect", "usual")

    def __init__(self, disturbances: Disturbances) -> None:
        self._disturbances = disturbances
        self._last = -math.inf
        self._shortest = self._longest = self._suspect = 0.0
        self.usual = math.inf

    def note(self, time: float) -> None:
        interval = time - self._last
        self._last = time
        if not self._shortest < interval < self._longest:
            self._unusual(time, interval)

    def overdue(self, waited: float) -> bool:
        return waited > _FACTOR * self.usual

    def _unusual(self, time: float, interval: float) -> None:
        suspect, self._suspect = self._suspect, 0.0
        if suspect > _FACTOR * interval:
            began = time - interval - suspect
            self._disturbances.note(Cause.GAP, began, time, f"for {duration(suspect)}")
        elif not suspect and interval > _FACTOR * self.usual:
            self._suspect, self._longest = interval, 0.0
            return
        shrunk = _SHRINK * self.usual if self.usual < math.inf else 0.0
        self.usual = interval if suspect else max(interval, shrunk)
        self._shortest, self._longest = self.usual / 2, 2 * self.usual
