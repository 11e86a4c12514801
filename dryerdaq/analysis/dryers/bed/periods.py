"""A bed's periods, by the same model of the drying curve as a weighed load's.

The curve's slope is the bed's number of transfer units, which goes with its wet surface. It falls
sooner than the drying rate, as the later layers make up for the first. It comes from the air's
cooling, which thermometers give far more steadily than hygrometers give the water.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.points import BLOCKS_IN_WINDOW, Point, level_part
from dryerdaq.analysis.dryers.bed.steps import FEW, Steps
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.bend import Knee
from dryerdaq.analysis.periods.calls import Call, PeriodCaller
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.plateau import Ending, Plateau, ended
from dryerdaq.analysis.periods.spans import look_back
from dryerdaq.analysis.periods.trend import LEAST_POINTS
from dryerdaq.analysis.results import PeriodSpan
from dryerdaq.analysis.screening.curve import Curve, Record

_NARROWER = 0.4
"""The band is narrowed by this, as the first layer to turn critical is a small part of the bed."""
_SHORT_OF_SATURATION = 0.95
"""Keeps the transfer units finite, and their noise small, where the air leaves saturated."""
_FIRST_CALL = 0.05
"""Nothing is called until this share of a known water is gone: the shapes do not reach so early."""
_RESOLUTION = 0.002
"""Of the cooling: a twentieth of a kelvin in 25."""
_NEVER_CONFIRMED = (Period.CONSTANT_RATE, Period.WARM_UP, Period.FALLING_RATE)
"""The bed's period, and the model's before and after its call."""
_TAIL, _STILL, _STILL_FOR = 1 / 3, 0.03, 0.2
"""A cooling under a third of its peak, which takes up no water that the probes can tell, is the
wall's or a probe's error once it has kept within 3 % of the peak for a fifth of the run."""


@dataclass(frozen=True)
class AdiabaticPeriod:
    """The part of a plateau that lies in one step of the air."""

    start_s: float
    end_s: Interval | None
    ended_by: Ending | None
    points: Sequence[Point]
    """Of its level part."""
    critical_moisture: Interval | None
    """The bed's mean when it ended. The layer at the inlet was drier."""

    @property
    def water(self) -> float:
        """In proportion to what it removed."""
        first, last = self.points[0], self.points[-1]
        return (last.time - first.block.start_s) * last.capacity * last.cooling * (last.flow or 1.0)


@dataclass(frozen=True)
class Hindsight:
    main: AdiabaticPeriod | None
    steps: list[Sequence[Point]]
    """The level part of each step in which the bed was wet."""
    spans: list[PeriodSpan]


class BedPeriods:
    def __init__(self, settings: BedSettings) -> None:
        self._settings = settings
        self._steps = Steps(settings.plateau_band)
        self._record = Record()
        self._band = _NARROWER * settings.plateau_band
        self._caller = PeriodCaller(self._band, settings.plateau_share)
        self._first_s: float | None = None
        self._last: tuple[float, float] | None = None
        self._began_s = self._sum = self._step_s = 0.0
        self._still = (0.0, math.inf)
        self._dry = False
        self.seen_s = -math.inf
        """The time of the last point."""
        self.period = Period.WARM_UP

    @property
    def probability(self) -> float | None:
        """Of `period`; None while the bed follows a change of the air."""
        probability = self._caller.probability
        if probability is None or self.period is self._caller.period:
            return probability
        return 1 - probability if self.period is Period.CONSTANT_RATE else None

    @property
    def is_level(self) -> bool:
        """Whether the rate is constant now, though it may be too soon to call that a period."""
        level = self._caller.stretch and self._steps.all[-1].settled_s < math.inf
        return self.period is Period.CONSTANT_RATE or bool(level)

    def update(self, point: Point) -> list[Call]:
        self.seen_s = point.time
        if self._first_s is None:
            self._first_s = point.block.start_s
        if not (self._last or self._is_drying(point)):
            return []
        cooling = self._of_drying(point, self._steps.cooling(point))
        self._add(point, _transfer_units(cooling))
        calls, water = [], self._most_water(point, cooling)
        begun = len(self._record) >= BLOCKS_IN_WINDOW and self._sum > _FIRST_CALL * (water or 0.0)
        if self._caller.due(point.time) and begun:
            self._record.keep_drying(curve := self._curve())
            calls = self._caller.update(curve, Basis.of_water(water))
        told = [own for call in calls for own in self._pass_on(call)]
        return told + self._follow_steps(water is not None)

    def _is_drying(self, point: Point) -> bool:
        """An empty bed cools the air a little too, but adds no water."""
        error = math.sqrt(2) * self._settings.temperature_uncertainty / point.depression
        return point.cooling > max(error, _RESOLUTION) and point.saturation > point.cooling / 4

    def _of_drying(self, point: Point, cooling: float) -> float:
        peak, (since_s, level) = self._steps.peak, self._still
        if abs(cooling - level) > _STILL * peak:
            self._still = since_s, level = point.time, cooling
        still = point.time - since_s > _STILL_FOR * (since_s - self._began_s)
        no_water = point.saturation < point.saturation_error
        self._dry = cooling < _TAIL * peak and (self._dry or (still and no_water))
        return 0.0 if self._dry else cooling

    def _add(self, point: Point, units: float) -> None:
        if self._last:
            last_s, last = self._last
            self._sum += (last + units) / 2 * (point.time - last_s)
            self._step_s = min(point.time - last_s, self._step_s or math.inf)
        else:
            self._began_s = point.block.start_s
        self._last = (point.time, units)
        self._record.add(point.time, -self._sum)

    def _curve(self) -> Curve:
        resolution = _RESOLUTION * self._step_s
        return self._record.curve(resolution, resolution)

    def _most_water(self, point: Point, cooling: float) -> float | None:
        """What the load held, in the curve's units."""
        if not (point.moisture and point.flow and self._settings.dry_mass):
            return None
        left_s = point.moisture.high * self._settings.dry_mass / (point.flow * point.capacity)
        units_per_cooling = _transfer_units(cooling) / cooling if cooling > 0 else 1.0
        return self._sum + left_s * self._steps.scale * units_per_cooling

    def _call(self, to: Period, at_s: float, withdrawn: Period | None = None) -> list[Call]:
        before, self.period = self.period, to
        return [] if to is before and not withdrawn else [Call(before, to, at_s, withdrawn)]

    def _pass_on(self, call: Call) -> list[Call]:
        told = []
        if (call.before, call.to) == (
            Period.CONSTANT_RATE,
            Period.FALLING_RATE,
        ) and not call.withdrawn:
            call = self._dated(call)
        if (self.period, call.before, call.to) == _NEVER_CONFIRMED:
            told = self._call(Period.WARM_UP, call.at_s, withdrawn=Period.CONSTANT_RATE)
        return told + self._call(call.to, call.at_s, call.withdrawn)

    def _dated(self, fall: Call) -> Call:
        """A bed's knee is so round that the model may put it where the cooling is still level."""
        assert self._caller.plateau
        start_s, curve = self._caller.plateau.start_s, self._curve()
        points = [point for point in self._steps.all[-1].points if point.time >= start_s]
        if len(points) < FEW or (end_s := level_part(points)[-1].time) <= fall.at_s:
            return fall
        since_s, loss = self.seen_s - end_s, curve.lost() - curve.loss_at(start_s)
        knee = Knee(end_s, since_s / 2, since_s)
        self._caller.plateau = ended(curve, start_s, loss, knee, Ending.CRITICAL_MOISTURE)
        return replace(fall, at_s=end_s)

    def _follow_steps(self, water_known: bool) -> list[Call]:
        """The curve shows no change of the air, but the rate is not constant across one.

        If the water is not known, nothing tells whether a level stretch will remove its share.
        In a bed it nearly always does, so it is called once it has lasted a window.
        """
        step, caller = self._steps.all[-1], self._caller
        if step.settled_s == math.inf:
            upset = self.period is Period.CONSTANT_RATE
            return self._call(Period.WARM_UP, step.start_s) if upset else []
        level = caller.plateau if caller.period is Period.CONSTANT_RATE else None
        if stretch := None if water_known else caller.stretch:
            level = (
                stretch if self.seen_s - stretch.start_s >= self._settings.steady_window else None
            )
        return self._call(Period.CONSTANT_RATE, max(level.start_s, step.settled_s)) if level else []

    def latest(self) -> AdiabaticPeriod | None:
        """The constant-rate period that lasts or ended last, or else a level stretch."""
        plateau = self._caller.plateau or self._caller.stretch
        return next(self._parts(plateau), None) if plateau else None

    def _parts(self, plateau: Plateau) -> Iterator[AdiabaticPeriod]:
        """The latest first."""
        for step in reversed(self._steps.all):
            start_s = max(plateau.start_s, step.settled_s)
            end, ending = plateau.end, plateau.ended_by
            if step.end_s < (end.value if end else math.inf):
                end, ending = Interval(step.end_s), Ending.CONDITIONS_CHANGED
            end_s = end.value if end else math.inf
            if len(points := [p for p in step.points if start_s <= p.time <= end_s]) >= FEW:
                critical = end if ending is Ending.CRITICAL_MOISTURE else None
                moisture = critical and _moisture_at(step.points, critical)
                yield AdiabaticPeriod(start_s, end, ending, level_part(points), moisture)

    def look_back(self, now_s: float) -> Hindsight:
        if self._first_s is None:
            return Hindsight(None, [], [])
        starts, plateaus, wet_until_s = [(self._first_s, Period.WARM_UP)], [], math.inf
        if len(self._record) >= LEAST_POINTS:
            band, share = self._band, self._settings.plateau_share
            found = look_back(self._curve(), band, share, None, self._began_s, self.seen_s)
            plateaus = found.plateaus
            wet_until_s = math.inf if found.falling_s is None else found.falling_s
            starts += [start for span in found.spans for start in self._divided(span)]
        parts = [part for plateau in plateaus for part in self._parts(plateau)]
        steps = [
            [point for point in step.points if step.settled_s <= point.time <= wet_until_s]
            for step in self._steps.all
        ]
        return Hindsight(
            max(parts, key=lambda part: part.water, default=None),
            [level_part(points) for points in steps if len(points) >= FEW],
            _spans(starts, now_s),
        )

    def _divided(self, span: PeriodSpan) -> Iterator[tuple[float, Period]]:
        yield span.start_s, span.period
        for step in self._steps.all if span.period is Period.CONSTANT_RATE else ():
            if span.start_s < step.start_s < span.end_s:
                yield step.start_s, Period.WARM_UP
                if step.settled_s < min(step.end_s, span.end_s):
                    yield step.settled_s, Period.CONSTANT_RATE


def _transfer_units(cooling: float) -> float:
    """Eq. 17."""
    return -math.log(1 - _SHORT_OF_SATURATION * min(max(cooling, 0.0), 1.0))


def _spans(starts: list[tuple[float, Period]], end_s: float) -> list[PeriodSpan]:
    ends = [start_s for start_s, _ in starts[1:]] + [end_s]
    spans: list[PeriodSpan] = []
    for (start_s, period), until_s in zip(starts, ends, strict=True):
        if until_s > start_s:
            start_s = spans.pop().start_s if spans and spans[-1].period is period else start_s
            spans.append(PeriodSpan(period=period, start_s=start_s, end_s=until_s))
    return spans


def _moisture_at(points: Sequence[Point], time: Interval) -> Interval | None:
    """Its interval holds the probes' error and the time's."""
    at, before, after = (min(points, key=lambda p: abs(p.time - t)).moisture for t in time)
    if not (at and before and after):
        return None
    below = math.hypot(at.value - at.low, at.value - after.value)
    above = math.hypot(at.high - at.value, before.value - at.value)
    return Interval(at.value, max(at.value - below, 0.0), at.value + above)
