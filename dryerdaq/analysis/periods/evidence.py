"""The questions that the calls of the periods put to one fit of the curve."""

import math

import numpy as np
from numpy.typing import NDArray

from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.periods import bend as bends
from dryerdaq.analysis.periods.bend import Bend, fit_bend
from dryerdaq.analysis.periods.plateau import Plateau, at_rest, first_pace
from dryerdaq.analysis.periods.trend import Trend
from dryerdaq.analysis.screening.curve import Curve

_KNEE_GROWTH = 0.25
_SLOWEST_FALL = 8000
"""A falling curve whose time constant is more weighings than this is taken to be unlikely."""
_QUICK_FALL_S = 3600.0
"""A stretch that may be the start of a falling curve with a shorter time constant is not called."""
_MOST_OF_LOSS = 0.6
_FLAT, _FLAT_IF_PLAIN = 0.6, 0.9
"""The part of the band that a flat stretch may drift by, at most."""
_PLAIN = 8.0
"""A weighing tells the rate plainly if it loses this many times its noise."""


class Evidence:
    """`water` is all that the load held at the start, if known; `swing_s` the pan's period or 0."""

    def __init__(self, curve: Curve, band: float, water: float | None, swing_s: float) -> None:
        self.curve, self.water, self._band = curve, water, band
        self.trend = Trend(curve)
        self.rate = self.trend.rate(least_span=3 * swing_s)
        self.time, self.lost = self.rate.time, curve.lost()
        self._levelness = self.trend.levelness(band)
        self._removed = self.trend.mean * self.trend.spans

    def _level(self, since: float, margin: float) -> NDArray[np.bool_]:
        """The windows after `since` that are within the band by `margin` standard errors."""
        return (self._levelness > margin) & (self.trend.spans <= self.time - since)

    def level_stretch(self, since: float) -> Plateau | None:
        """The longest stretch up to now that is probably level."""
        if not len(level := np.flatnonzero(self._level(since, 0.5))):
            return None
        window = int(level[-1])
        start_s = self.time - float(self.trend.spans[window])
        return Plateau(start_s, self.trend.mean_rate(window), float(self._removed[window]))

    def removed_while_level(self, since: float, margin: float) -> float:
        return float(self._removed[self._level(since, margin)].max(initial=0.0))

    def _surely_level(self, since: float) -> tuple[NDArray[np.bool_], Array, Array]:
        """The windows that are, and hold most of the loss; their greatest drift and weighings."""
        drift, error = self.trend.drift()
        weighings = (self.curve.weight[::-1] ** 2).cumsum()[np.array(self.trend.lengths) - 1]
        level = (
            self._level(since, 2.0)
            & (self._removed >= _MOST_OF_LOSS * self.lost)
            & (weighings >= 8)
        )
        most_drift = np.abs(drift) + self.trend.student * error
        return level & (self.trend.spans > _QUICK_FALL_S * most_drift), most_drift, weighings

    def is_flat(self, since: float) -> bool:
        """Whether the rate is far steadier than the band asks, or else level and plain to see."""
        level, most_drift, weighings = self._surely_level(since)
        plain = self._removed > _PLAIN * math.sqrt(self.curve.noise) * weighings
        return bool(
            (level & (most_drift < np.where(plain, _FLAT_IF_PLAIN, _FLAT) * self._band)).any()
        )

    def is_flat_for_long(self, since: float) -> bool:
        level, most_drift, weighings = self._surely_level(since)
        return bool((level & (weighings > _SLOWEST_FALL * most_drift)).any())

    def bend_from(self, stretch: Plateau, scatters: float) -> Bend | None:
        """How the rate has left a stretch, if the curve is off its line by that many `scatters`."""
        first = self.curve.index(stretch.start_s)
        first += (len(self.curve) - first) // 8  # the last of the warm-up is no bend
        part = self.curve.part(first, len(self.curve))
        if len(part) < bends.LEAST_POINTS:
            return None
        time, loss = part.time, part.loss
        _, scatter = part.off_line(stretch.start_s + 0.8 * stretch.duration)
        # Against the stretch's own rate, which is steadier than the slope of a part of it.
        short = np.abs(loss[-1] - loss - stretch.rate.value * (time[-1] - time))
        least = np.maximum(
            scatters * scatter, self._band / 4 * stretch.rate.value * (time[-1] - time)
        )
        if not (short > least).any():
            return None
        return fit_bend(part, _KNEE_GROWTH, self._band / 3)

    def interval(self) -> float:
        """The time between the latest weighings."""
        time, counts = self.curve.time[-3:], self.curve.weight[-3:] ** 2
        return float((time[-1] - time[0]) / (2 * counts.mean()))

    def share_of(self, stretch: Plateau, bend: Bend, caution: float) -> float:
        """The stretch's share of all that the run will lose.

        What is to come is forecast as if the rate went on falling in step with the water, at the
        bend's steepness less `caution` times its error.
        """
        steepness = bend.mean(bend.steepness)
        variance = bend.mean((bend.steepness - steepness) ** 2 + (bend.drop_error / bend.age) ** 2)
        steepness -= caution * math.sqrt(variance)
        left = max(1 - bend.mean(bend.drop), 0.0)
        to_come = stretch.rate.value * left * left / steepness if steepness > 0 else math.inf
        return stretch.loss / min(self.lost + to_come, self.water or math.inf)

    def slowed_since(self, since: float, fraction: float) -> float | None:
        """When drying began, if the rate is surely under that `fraction` of its first pace."""
        curve, trend = self.curve.part(self.curve.index(since), len(self.curve)), self.trend
        if len(curve) < 6 or (pace := first_pace(curve)) is None:
            return None
        late = (trend.spans >= (self.time - pace.since) / 10) & (
            trend.spans <= self.time - pace.half_s
        )
        slow = trend.mean + trend.student * trend.mean_error < fraction * pace.rate
        return pace.since if (late & slow).any() else None

    def is_far_under(self, stretch: Plateau) -> bool:
        """Whether the rate is surely under 60 % of a level stretch's, and is falling still."""
        far = self.rate.interval.high < 0.6 * stretch.rate.low
        return far and self.is_falling(stretch.start_s)

    def is_falling(self, since: float) -> bool:
        """Whether the rate fell in the later part of the time `since`, or has come to rest."""
        drift, error = self.trend.drift()
        falling = drift + self.trend.student * error < -self._band
        late = self.trend.spans < 0.7 * (self.time - since)
        return bool((falling & late).any()) or at_rest(self.curve, self.trend) is not None
