"""The weighings that have left the curve, kept until it is clear what they are."""

from dryerdaq.analysis.screening.stretch import SURPRISES, Weighing, joined_to_last, pace

_FEW = 8
_MOST = 48


class Hold:
    """However long it lasts, it keeps few weighings: the first, the latest and some between."""

    def __init__(self, began_s: float) -> None:
        self.began_s = began_s
        self.weighings: list[Weighing] = []
        self.off = self.furthest = 0.0
        """How far the last weighing was from the curve, and the furthest of all."""
        self.reported = self.replaced = False
        self._stray: Weighing | None = None
        self._level_since = self._next_s = began_s

    def add(self, weighing: Weighing, off: float, rate: float, tolerance: float) -> bool:
        """Returns whether there is something new to judge."""
        self.off, self.furthest = off, max(self.furthest, off, key=abs)
        (time, mass), kept = weighing, self.weighings
        stray, self._stray = self._stray, None
        if self.replaced:
            return False
        if kept and abs(mass - kept[-1][1]) > tolerance + 2 * abs(rate) * (time - kept[-1][0]):
            if stray:
                kept.append(stray)
            elif len(kept) >= _FEW:  # a lone spike must not crowd out the level
                self._stray = weighing
                return False
            self._level_since = time
        elif time < self._next_s:
            return False
        self._next_s = time + (time - self._level_since) / 12
        kept.append(weighing)
        if len(kept) > _MOST:
            del kept[_FEW : -2 * _FEW : 2]
        return len(kept) > 1

    def level(self, rate: float, tolerance: float) -> tuple[list[Weighing], float]:
        """The weighings that agree with the last, and the tolerance by which they do.

        The `rate` and `tolerance` from before serve until there are enough to tell their own.
        """
        own_rate, surprise = pace(self.weighings[-_FEW:])
        if len(self.weighings) > 3:
            rate = own_rate
        if len(self.weighings) > 5:
            tolerance = max(tolerance, SURPRISES * surprise)
        return joined_to_last(self.weighings, rate, tolerance), tolerance
