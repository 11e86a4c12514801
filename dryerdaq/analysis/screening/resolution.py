"""Learns a balance's resolution from its readings."""

import math


class Resolution:
    """The greatest step of which all changes are multiples: zero until the changes differ."""

    def __init__(self) -> None:
        self.step = 0.0
        self._reading: float | None = None
        self._change: float | None = None

    def note(self, reading: float) -> None:
        if self._reading is None:
            self._reading = reading
            return
        change, last = reading - self._reading, self._change
        self._reading, self._change = reading, change
        if last is not None and abs(change - last) > 1e-12 * (abs(reading) + abs(change)):
            self.step = _common(_common(self.step, abs(change - last)), abs(change))


def _common(a: float, b: float) -> float:
    """Euclid's greatest common divisor, for numbers that carry a rounding error."""
    a, b = max(a, b), min(a, b)
    while b > 1e-4 * a:
        a, b = b, abs(math.remainder(a, b))
        if b < 1e-2 * a:
            return a
    return b or a
