"""The curve from which a bed's periods are called: the sum of its transfer units over time.

They go with the wet surface, and fall sooner than the drying rate, as the later layers make up for
the first. They come from the air's cooling, which thermometers give far more steadily than
hygrometers give the water.
"""

import math
from collections import deque
from statistics import median

from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.points import Point
from dryerdaq.analysis.dryers.bed.steps import Steps
from dryerdaq.analysis.screening.curve import Curve, Record

_SHORT_OF_SATURATION = 0.95
"""Keeps the transfer units finite, and their noise small, where the air leaves saturated."""
_RESOLUTION = 0.002
"""Of the cooling: a twentieth of a kelvin in 25."""
_TAIL, _STILL, _STILL_FOR = 1 / 3, 0.03, 0.2
"""A cooling under a third of its peak, which takes up no water that the probes can tell, is the
wall's or a probe's error once it has kept within 3 % of the peak for a fifth of the run."""
_BENDS = 30
"""The scatter is judged from so many points: enough that a change of air does not move it."""
_MEDIAN_BEND = 0.6745 * math.sqrt(6)
"""The median size of a second difference of independent normal noise, in standard deviations."""


def _transfer_units(cooling: float) -> float:
    """Eq. 17."""
    return -math.log(1 - _SHORT_OF_SATURATION * min(max(cooling, 0.0), 1.0))


class BedCurve:
    def __init__(self, settings: BedSettings) -> None:
        self._settings = settings
        self.steps = Steps(settings.plateau_band)
        self.record = Record()
        self.first_s = self.began_s = math.inf
        """Of the first point, and of the first in which the bed dried."""
        self.seen_s = -math.inf
        """Of the last point."""
        self.total = 0.0
        self.water: float | None = None
        """The most that the load held, in the units of `total`."""
        self._units, self._spacing_s = 0.0, math.inf
        self._still, self._dry = (0.0, math.inf), False
        self._unsmoothed: deque[float] = deque(maxlen=_BENDS)

    def add(self, point: Point) -> None:
        since_s, self.seen_s = point.time - self.seen_s, point.time
        self.first_s = min(self.first_s, point.block.start_s)
        if not (self.record or self._is_drying(point)):
            return
        self._unsmoothed.append(_transfer_units(point.by_drying))
        cooling = self._less_tail(point, self.steps.cooling(point))
        before, self._units = self._units, _transfer_units(cooling)
        if self.record:
            self.total += (before + self._units) / 2 * since_s
            self._spacing_s = min(self._spacing_s, since_s)
        self.began_s = min(self.began_s, point.block.start_s)
        self.record.add(point.time, -self.total)
        self.water = None
        if point.moisture and point.flow and self._settings.dry_mass:
            left_s = point.moisture.high * self._settings.dry_mass / (point.flow * point.capacity)
            units_per_cooling = self._units / cooling if cooling > 0 else 1.0
            self.water = self.total + left_s * self.steps.scale * units_per_cooling

    def _is_drying(self, point: Point) -> bool:
        """An empty bed cools the air a little too, but adds no water."""
        error = math.sqrt(2) * self._settings.temperature_uncertainty / point.depression
        return point.cooling > max(error, _RESOLUTION) and point.saturation > point.cooling / 4

    def _less_tail(self, point: Point, cooling: float) -> float:
        peak, (since_s, level) = self.steps.peak, self._still
        if abs(cooling - level) > _STILL * peak:
            self._still = since_s, level = point.time, cooling
        still = point.time - since_s > _STILL_FOR * (since_s - self.began_s)
        no_water = point.saturation < point.saturation_error
        self._dry = cooling < _TAIL * peak and (self._dry or (still and no_water))
        return 0.0 if self._dry else cooling

    def scatter(self) -> float:
        """The standard deviation of one point's transfer units, as a share of them."""
        units = list(self._unsmoothed)
        threes = zip(units, units[1:], units[2:], strict=False)
        bends = [abs((a + c) / b - 2) for a, b, c in threes if b > 0]
        return median(bends) / _MEDIAN_BEND if bends else 0.0

    def curve(self) -> Curve:
        """Needs two points."""
        resolution = _RESOLUTION * self._spacing_s
        return self.record.curve(resolution, resolution)
