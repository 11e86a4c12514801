"""A bed's adiabatic periods, and its whole run with hindsight."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dryerdaq.analysis.dryers.bed.curve import BedCurve
from dryerdaq.analysis.dryers.bed.points import Point, level_part
from dryerdaq.analysis.dryers.bed.steps import FEW, Step
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.plateau import Ending, Plateau
from dryerdaq.analysis.periods.spans import look_back
from dryerdaq.analysis.periods.trend import LEAST_POINTS
from dryerdaq.analysis.results import PeriodSpan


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


def parts_of(plateau: Plateau, steps: Sequence[Step]) -> Iterator[AdiabaticPeriod]:
    """The latest first."""
    for step in reversed(steps):
        start_s = max(plateau.start_s, step.settled_s)
        end, ending = plateau.end, plateau.ended_by
        if step.end_s < (end.value if end else math.inf):
            end, ending = Interval(step.end_s), Ending.CONDITIONS_CHANGED
        end_s = end.value if end else math.inf
        if len(points := [p for p in step.points if start_s <= p.time <= end_s]) >= FEW:
            critical = end if ending is Ending.CRITICAL_MOISTURE else None
            moisture = critical and _moisture_at(step.points, critical)
            yield AdiabaticPeriod(start_s, end, ending, level_part(points), moisture)


def with_hindsight(bed: BedCurve, band: float, share: float, end_s: float) -> Hindsight:
    steps, starts = bed.steps.all, [(bed.first_s, Period.WARM_UP)]
    parts, wet_until_s = [], math.inf
    if len(bed.record) >= LEAST_POINTS:
        found = look_back(bed.curve(), band, share, None, bed.began_s, bed.seen_s)
        parts = [part for plateau in found.plateaus for part in parts_of(plateau, steps)]
        wet_until_s = math.inf if found.falling_s is None else found.falling_s
        starts += [start for span in found.spans for start in _divided(span, steps)]
    wet = ([p for p in step.points if step.settled_s <= p.time <= wet_until_s] for step in steps)
    return Hindsight(
        max(parts, key=lambda part: part.water, default=None),
        [level_part(points) for points in wet if len(points) >= FEW],
        _spans(starts, end_s),
    )


def _divided(span: PeriodSpan, steps: Sequence[Step]) -> Iterator[tuple[float, Period]]:
    yield span.start_s, span.period
    for step in steps if span.period is Period.CONSTANT_RATE else ():
        if span.start_s < step.start_s < span.end_s:
            yield step.start_s, Period.WARM_UP
            if step.settled_s < min(step.end_s, span.end_s):
                yield step.settled_s, Period.CONSTANT_RATE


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
