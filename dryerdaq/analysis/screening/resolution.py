"""Learns a balance's resolution from its readings."""

import math

_SAME = 1e-6
"""Changes closer than this share differ only by the rounding of floats."""
_FINEST, _LEFT_OVER = 1e-4, 1e-2
"""Shares of a number: a divisor, and a remainder, so small are its rounding error."""


class Resolution:
    """The greatest step of which all changes are multiples: zero until the changes differ."""

    def __init__(self) -> None:
        self.step = 0.0
        self._change: float | None = None

    def note(self, change: float) -> float:
        """Take a change of the reading, and return the step."""
        last, self._change = self._change, change
        if last is not None and abs(change - last) > _SAME * abs(change):
            for multiple in (change - last, change, last):
                self.step = _common(self.step, abs(multiple))
        return self.step


def _common(a: float, b: float) -> float:
    """Euclid's greatest common divisor, for numbers that carry a rounding error."""
    a, b = max(a, b), min(a, b)
    while b > _FINEST * a:
        a, b = b, abs(math.remainder(a, b))
        if b < _LEFT_OVER * a:
            return a
    return b or a
