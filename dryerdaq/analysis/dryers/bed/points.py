"""A block of a bed's readings as one point, and many points in bounded memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.passage import pickup_error, read_passage
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.physics.humid_air import humidity_ratio, ratio_per_wet_bulb, wet_bulb
from dryerdaq.analysis.signals import Block

BLOCKS_IN_WINDOW = 10
_LEAST_DEPRESSION, _LEAST_CAPACITY = 0.5, 2e-4
"""K and kg/kg. Air that is nearer to saturation dries nothing that can be measured..."""
_PLAINLY_COOLED = 3.0
"""...but if it cools by so many kelvin, it only seems saturated, as with a dry wick."""
_LEVEL = 0.01
"""The share by which the cooling may differ from its median in a level stretch, noise apart."""


@dataclass(frozen=True, slots=True)
class Point:
    block: Block
    depression: float
    """Inlet dry bulb less its wet bulb: the air's power to dry."""
    cooling: float
    """How far the air cools, as a share of that. It is constant while the bed's surface is wet."""
    capacity: float
    """The most water that a kg of this air could take up."""
    saturation: float
    """What it does take up, as a share of that. It equals `cooling` on the adiabatic line."""
    saturation_error: float
    mismatch: float
    """Outlet wet bulb less the inlet's."""
    mismatch_error: float
    flow: float | None
    moisture: Interval | None

    @property
    def time(self) -> float:
        return self.block.end_s

    @property
    def by_drying(self) -> float:
        """The cooling, unless the water taken up cannot explain even half of it."""
        return min(self.cooling, 2 * (self.saturation + self.saturation_error))


def make_point(settings: BedSettings, block: Block, moisture: Interval | None) -> Point | None:
    """None where the air is unknown, still, or too near saturation to dry anything."""
    passage = read_passage(settings, block.values)
    if passage is None or passage.flow == 0:
        return None
    inlet, outlet, pressure = passage.inlet, passage.outlet, settings.pressure
    bulb = wet_bulb(inlet, pressure)
    depression = inlet.temperature - bulb
    capacity = humidity_ratio(bulb, 1.0, pressure) - inlet.ratio
    cooled = inlet.temperature - outlet.temperature
    if depression < _LEAST_DEPRESSION and cooled < _PLAINLY_COOLED:
        return None
    depression, capacity = max(depression, _LEAST_DEPRESSION), max(capacity, _LEAST_CAPACITY)
    error = pickup_error(settings, block.values, passage)
    return Point(
        block=block,
        depression=depression,
        cooling=cooled / depression,
        capacity=capacity,
        saturation=passage.pickup / capacity,
        saturation_error=error / capacity,
        mismatch=wet_bulb(outlet, pressure) - bulb,
        mismatch_error=error / ratio_per_wet_bulb(bulb, pressure),
        flow=passage.flow,
        moisture=moisture,
    )


class Thinned:
    """Points spread evenly over all that were added: at most `most`, and always the first."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._stride = self._wait = 1
        self.points: list[Point] = []

    def add(self, point: Point) -> None:
        self._wait -= 1
        if self._wait:
            return
        if len(self.points) == self._most:
            self.points, self._stride = self.points[::2], 2 * self._stride
        self.points.append(point)
        self._wait = self._stride


def level_part(points: Sequence[Point]) -> Sequence[Point]:
    """Without a rounded start or end, as a twentieth off the cooling can be a tenth off α_v."""
    values = [point.cooling for point in points]
    level = median(values[len(values) // 4 : math.ceil(len(values) * 3 / 4)])
    noise = median([abs(b - a) for a, b in pairwise(values)] or [0.0])
    on_level = [
        place
        for place in range(len(values))
        if abs(median(values[max(place - 2, 0) : place + 3]) - level) <= _LEVEL * level + noise / 2
    ]
    return points[on_level[0] : on_level[-1] + 1] if on_level else points
