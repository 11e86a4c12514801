"""The first weighings of a run, which can be judged only once the noise is known from them."""

from collections import deque
from itertools import pairwise

from dryerdaq.analysis.screening.stretch import SURPRISES, Weighing, pace

_FIRST_MOVES = 5
_SECOND_LOOKS = (12, 18, 32)


class Opening:
    def __init__(self) -> None:
        self.weighings: deque[Weighing] = deque(maxlen=64)
        self.surprise: float | None = None
        """The typical surprise of a weighing, once the readings have moved often enough to tell."""

    def add(self, time: float, reading: float, rise: float) -> bool:
        """Returns whether all should now be judged, or judged again.

        `rise` is the greatest gain in mass that has been let pass, beyond what rounding explains.
        """
        weighings = self.weighings
        if self.surprise is None:
            if len(weighings) > 8 and weighings[-1][1] == weighings[-2][1] == reading:
                weighings[-1] = (time, reading)
                return False
            weighings.append((time, reading))
            masses = [mass for _, mass in weighings]
            if sum(a != b for a, b in pairwise(masses)) < _FIRST_MOVES or len(set(masses)) < 3:
                return False
            self.surprise = pace(weighings)[1]
            return True
        if len(weighings) > _SECOND_LOOKS[-1]:
            return False
        weighings.append((time, reading))
        if len(weighings) not in _SECOND_LOOKS:
            return False
        # If most of the first few were disturbed, their jumps were taken for noise.
        surprise = pace(list(weighings)[len(weighings) // 3 :])[1]
        if surprise > self.surprise / 8 or rise <= 3 * SURPRISES * surprise:
            return False
        self.surprise = surprise
        return True

    def first_rate(self) -> float:
        return pace(list(self.weighings)[: _FIRST_MOVES + 1])[0]
