"""Weighings as they were read, in bounded memory."""

from array import array
from collections import deque

Weighing = tuple[float, float]
"""A time and a mass."""


class Thinned:
    """Keeps all weighings up to `most`, then every 2nd, 4th and so on; and the `latest` few."""

    __slots__ = ("_every", "_masses", "_most", "_times", "count", "latest")

    def __init__(self, most: int, latest: int) -> None:
        self._times, self._masses = array("d"), array("d")
        self._most, self._every, self.count = most, 1, 0
        self.latest: deque[Weighing] = deque(maxlen=latest)

    def add(self, weighing: Weighing) -> None:
        self.latest.append(weighing)
        if not self.count % self._every:
            if len(self._times) == self._most:
                del self._times[1::2], self._masses[1::2]
                self._every *= 2
            self._times.append(weighing[0])
            self._masses.append(weighing[1])
        self.count += 1

    def ending_with(self, count: int) -> list[Weighing]:
        """The evenly thinned weighings, up to the last `count`, which are all there."""
        end = list(self.latest)[-count:]
        kept = zip(self._times, self._masses, strict=True)
        return [weighing for weighing in kept if weighing[0] < end[0][0]] + end
