"""Tells a reading that has frozen from a load at rest: drying dies away, but a freeze is abrupt."""

import numpy as np

from dryerdaq.analysis.model import Values
from dryerdaq.analysis.screening.curve import LATEST
from dryerdaq.analysis.screening.hold import is_small
from dryerdaq.analysis.screening.thinned import Weighing
from dryerdaq.analysis.screening.track import CLEAR_LOSS, OUTLIER, ROUNDING, Track, roughness

_HIDDEN = 2.01
"""In steps of the display and mean residuals. Rounding and noise seldom hide a greater loss."""
_REPEATS = 3
"""Fewer come by chance on a quiet balance, when drying really stops."""
_STILL_DRYING = 0.7
"""The last rate, as a share of the one before. Even one that falls straight to 0 ends under 2/3."""
_CATCH_UP = 0.501
"""Just over half of the loss that was due: nearer to all of it than to none."""
_JITTER = 1.5
"""A reading that is renewed seldom may be so many times later than it was last time."""
_IDLE_AIR = {"air_temperature": (20.0, 5.0), "air_speed": (0.0, 0.1)}
"""The value of a room's air, and how far from it is still idle."""
_SWITCHED = 1.6
"""A thermostat's cycle moves the air by a smaller factor."""


def dries_harder(air: Values, other: Values) -> bool:
    """Whether a heater or fan is on in `air` that is off in `other`."""
    return any(
        air[role] - room > _SWITCHED * max(other[role] - room, idle)
        for role, (room, idle) in _IDLE_AIR.items()
        if role in air and role in other
    )


def catches_up(still: Weighing, weighing: Weighing, rate: float) -> bool:
    """Whether the load dried on, at about its `rate`, while the reading stood `still`."""
    return still[1] - weighing[1] > _CATCH_UP * rate * (weighing[0] - still[0])


def _was_drying(track: Track, mass: float, residual: float) -> bool:
    """Whether the rate was holding up as the reading reached `mass`."""
    weighings = track.record.kept.ending_with(LATEST)
    times, masses = np.array(weighings).T
    # The interval in which it froze is left out: only a part of it was weighed.
    end, slopes = int(np.flatnonzero(masses != mass).max(initial=0)), []
    if end <= 3:
        return False
    noise = min(residual, roughness(weighings[: end + 1][-LATEST // 4 :]))
    noise = CLEAR_LOSS * OUTLIER * max(noise - track.resolution / 4, 0.0)  # beyond rounding
    for steps in (ROUNDING, CLEAR_LOSS * ROUNDING):
        loss = min(noise, track.lost() / 3) + steps * track.resolution
        start = int(np.flatnonzero(masses[:end] > masses[end] + loss).max(initial=0))
        if start == end:
            return False
        part, end = slice(start, end + 1), start
        slopes.append(-np.polyfit(times[part] - times[start], masses[part], 1)[0])
    return bool(slopes[0] > _STILL_DRYING * slopes[1] > 0)


class Repeats:
    """A reading that has stood still since the `first`. It took its value before at `earlier`."""

    def __init__(self, track: Track, earlier: Weighing, first: Weighing, air: list[Values]) -> None:
        self._track, self._first, self._air, self._last_s = track, first, air, first[0]
        self._usual_s, self._residual = first[0] - earlier[0], track.residual
        gain = first[1] - track.last[1]
        self._jump = gain + min(max(-gain, 0.0), track.rate * self._usual_s)
        self._leaps = abs(first[1] - earlier[1]) > _HIDDEN * track.resolution
        self._count, self._passed_over = 0, False
        self._abrupt: bool | None = None
        self.held = self.suspect = self.frozen = False
        """Whether it is kept out of the curve; may have frozen; has."""

    def add(self, time: float, air: Values) -> bool:
        """Returns whether this repeat shows the reading to be frozen."""
        track, still_s = self._track, time - self._first[0]
        self._count, self._last_s, self._passed_over = self._count + 1, time, False
        if self.frozen:
            return False
        due = track.rate * still_s
        if self._abrupt is None and due > _HIDDEN * (track.resolution + track.residual):
            # After a large jump, it is an empty pan or an error code that stands still.
            near = is_small(self._jump, track) and not track.at_rest()
            self._abrupt = near and _was_drying(track, self._first[1], self._residual)
        self.suspect = bool(self._abrupt) and not any(dries_harder(old, air) for old in self._air)
        # A reading that is renewed less often than it is logged stands still, and then leaps.
        on_time = _REPEATS * still_s / self._count <= self._usual_s > still_s / _JITTER
        self.held = self.suspect or (self._leaps and on_time and self._first == track.last)
        long = self._count >= _REPEATS and still_s >= _REPEATS * self._usual_s
        self.frozen = self.suspect and long and due > track.tolerance
        return self.frozen

    def passes_over(self, weighing: Weighing) -> bool:
        """Whether another value is a lone outlier, which does not end a freeze."""
        track, loss = self._track, self._first[1] - weighing[1]
        most = 2 * track.rate * (weighing[0] - self._first[0])
        outlier = not -track.tolerance <= loss <= most + track.tolerance
        self._passed_over = self.frozen and outlier and not self._passed_over
        return self._passed_over

    def were_stale(self, weighing: Weighing) -> bool:
        """Whether the next value shows that they were untrue, and no pause in the drying."""
        track = self._track
        most = 2 * track.fastest * (weighing[0] - self._last_s) + track.tolerance
        leapt = abs(self._first[1] - weighing[1]) > most or abs(self._jump) > track.tolerance
        return leapt or catches_up(self._first, weighing, track.rate)
