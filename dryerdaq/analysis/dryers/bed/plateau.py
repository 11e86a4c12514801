"""A stretch of steady outlet air, kept in bounded memory."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from dryerdaq.analysis.dryers.bed import air
from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.passage import pickup_error, read_passage
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.signals import Block

_MOST_POINTS = 128
_LEAST_DEPRESSION = 0.5
_KNEE = 0.01
"""The fall of the saturation that marks the end of the level part, where noise allows."""


@dataclass(frozen=True, slots=True)
class Point:
    """A block of readings, with what the periods are judged by."""

    block: Block
    pickup: float
    significant: bool
    saturation: float
    """The pick-up as a share of the most that this air could take: constant while adiabatic."""
    cooling: float
    """The same share, by the air's temperatures."""
    depression: float
    """Inlet dry bulb less its wet bulb."""
    mismatch: float
    """Outlet wet bulb less the inlet's."""
    flow: float | None
    removed: float
    moisture: Interval | None


def make_point(
    settings: BedSettings, block: Block, removed: float, moisture: Interval | None
) -> Point | None:
    """None where the air is unknown, still, or too near saturation to dry anything."""
    passage = read_passage(settings, block.values)
    if passage is None or passage.flow == 0:
        return None
    inlet, outlet = passage.inlet, passage.outlet
    wet_bulb = air.wet_bulb(inlet, settings.pressure)
    depression = inlet.temperature - wet_bulb
    capacity = air.humidity_ratio(wet_bulb, 1.0, settings.pressure) - inlet.ratio
    if depression < _LEAST_DEPRESSION or capacity <= 0:
        return None
    return Point(
        block=block,
        pickup=passage.pickup,
        significant=passage.pickup > max(pickup_error(settings, block.values, passage), 1e-7),
        saturation=passage.pickup / capacity,
        cooling=(inlet.temperature - outlet.temperature) / depression,
        depression=depression,
        mismatch=air.wet_bulb(outlet, settings.pressure) - wet_bulb,
        flow=passage.flow,
        removed=removed,
        moisture=moisture,
    )


class Thinned:
    """Points spread evenly over all that were added: at most `most`, and always the first."""

    def __init__(self, most: int = _MOST_POINTS) -> None:
        self._most = most
        self._stride = self._wait = 1
        self.points: list[Point] = []

    def add(self, point: Point) -> bool:
        """Whether it was kept."""
        self._wait -= 1
        if self._wait:
            return False
        if len(self.points) == self._most:
            self.points, self._stride = self.points[::2], 2 * self._stride
        self.points.append(point)
        self._wait = self._stride
        return True


@dataclass(frozen=True, slots=True)
class Level:
    """The medians of some points."""

    pickup: float
    saturation: float
    depression: float
    mismatch: float
    flow: float | None

    @classmethod
    def of(cls, points: list[Point]) -> "Level":
        flows = [point.flow for point in points if point.flow]
        return cls(
            median([point.pickup for point in points]),
            median([point.saturation for point in points]),
            median([point.depression for point in points]),
            median([point.mismatch for point in points]),
            median(flows) if flows else None,
        )

    def flow_ratio(self, other: "Level") -> float:
        return self.flow / other.flow if self.flow and other.flow else 1.0

    def rate_ratio(self, other: "Level") -> float:
        return self.pickup / other.pickup * self.flow_ratio(other)


class AdiabaticPeriod(Thinned):
    """A constant-rate period, or a stretch that may become one."""

    def __init__(self) -> None:
        super().__init__()
        self.ended_by: str | None = None
        self.progress = 0.0
        """What it removed, in the units of `PeriodTracker`'s own count."""

    @property
    def start_s(self) -> float:
        return self.points[0].block.start_s

    def drift(self) -> float:
        """The relative change of the saturation from the first third to the last."""
        third = max(len(self.points) // 3, 1)
        early = median([point.saturation for point in self.points[:third]])
        return median([point.saturation for point in self.points[-third:]]) / early - 1

    def noise(self) -> float:
        """About the standard deviation of one point's saturation."""
        return median([abs(b.saturation - a.saturation) for a, b in pairwise(self.points)] or [0.0])

    def core(self) -> list[Point]:
        """The level part: without the rounded start, and without the fall that ends it.

        A twentieth off the rate can be a tenth off α_v.
        """
        values = [point.saturation for point in self.points]
        level = median(values[: len(values) // 2 + 1])
        slack = max(_KNEE * level, self.noise() / 2)
        on_level = [
            place
            for place in range(len(values))
            if abs(median(values[max(place - 2, 0) : place + 3]) - level) <= slack
        ]
        return self.points[on_level[0] : on_level[-1] + 1] if on_level else self.points
