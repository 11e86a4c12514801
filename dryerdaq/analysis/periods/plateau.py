"""A constant-rate period, as live calls and hindsight both describe it."""

import math
from dataclasses import dataclass
from enum import StrEnum

from dryerdaq.analysis.interval import Interval, around
from dryerdaq.analysis.periods.change_point import Knee
from dryerdaq.analysis.periods.trend import LEAST_POINTS, Trend
from dryerdaq.analysis.screening.curve import Curve

SCATTERS = 4.5
"""A curve has left a plateau's line only once it is this many times its scatter away."""
_SPACING_ERROR, _ROUNDED = 0.4, 1.5
"""A knee is unsure by this share of the spacing of the points. A rounded one begins before the
sharp one that is fitted to it, by up to so many times the time that it took to leave the band."""


class Ending(StrEnum):
    CRITICAL_MOISTURE = "critical_moisture"
    CONDITIONS_CHANGED = "conditions_changed"


@dataclass(frozen=True, slots=True)
class Plateau:
    start_s: float
    rate: Interval
    loss: float
    """The water removed while the rate was within the band."""
    end: Interval | None = None
    ended_by: Ending | None = None
    end_mass: Interval | None = None

    @property
    def end_s(self) -> float | None:
        return self.end.value if self.end else None


def ended(curve: Curve, start_s: float, loss: float, knee: Knee, ending: Ending) -> Plateau:
    """The plateau up to `knee`, with the intervals of its end in time and in mass."""
    after = max(curve.index(knee.time), 1)
    spacing = float(curve.time[after] - curve.time[after - 1])
    late = math.hypot(2 * knee.error, _SPACING_ERROR * spacing)
    early = math.hypot(late, _ROUNDED * knee.leaving_s)
    latest = min(knee.time + late, float(curve.time[-1]))
    end = Interval(knee.time, max(knee.time - early, start_s), latest)
    at, before, beyond = map(curve.loss_at, end)
    noise = 2 * math.sqrt(curve.noise) / float(curve.weight[after])
    mass = curve.first_mass - at
    under, over = math.hypot(beyond - at, noise), math.hypot(at - before, noise)
    rate = steady_rate(curve, start_s, knee.time)
    return Plateau(start_s, rate, loss, end, ending, Interval(mass, mass - under, mass + over))


def steady_rate(curve: Curve, start_s: float, end_s: float) -> Interval:
    """The slope, with an interval that allows for the noise and for where the ends were put."""
    first = min(curve.index(start_s), len(curve) - LEAST_POINTS)
    last = max(int(curve.time.searchsorted(end_s, side="right")) - 1, first + LEAST_POINTS - 1)
    # A warm-up dies away rather than ends, so a little more of the start is left out.
    settled = curve.index(start_s + (start_s - float(curve.time[0])) / 2)
    first += min(max(settled - first, 0), (last - first) // 8)
    count = last - first + 1
    rate = Trend(curve.part(first, last), (count,)).mean_rate(0)
    trim = min(round(count / 6), (count - LEAST_POINTS) // 2)
    inner = Trend(curve.part(first + trim, last - trim), (count - 2 * trim,)).mean_rate(0)
    return around(rate.value, math.hypot(rate.high - rate.value, inner.value - rate.value))
