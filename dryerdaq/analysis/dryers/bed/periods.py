"""Calls a bed's periods live, by the same model of the drying curve as a weighed load's."""

import math

from dryerdaq.analysis.dryers.bed.adiabatic import (
    AdiabaticPeriod,
    Hindsight,
    parts_of,
    with_hindsight,
)
from dryerdaq.analysis.dryers.bed.curve import BedCurve
from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.points import Point, level_part
from dryerdaq.analysis.dryers.bed.steps import FEW
from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.calls import Call, PeriodCaller
from dryerdaq.analysis.periods.change_point import Knee
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.plateau import Ending, ended
from dryerdaq.analysis.periods.trend import LEAST_POINTS

_NARROWER = 0.4
"""The band is narrowed by this, as the first layer to turn critical is a small part of the bed."""
_SCATTERS = 5.0
"""But it stays this many times as wide as the probes' noise, which would else pass for a fall."""
_FIRST_CALL = 0.05
"""Nothing is called until this share of a known water is gone: the shapes do not reach so early."""


class BedPeriods:
    def __init__(self, settings: BedSettings) -> None:
        self._settings = settings
        self._band = _NARROWER * settings.plateau_band
        self._caller = PeriodCaller(self._band, settings.plateau_share)
        self._calls: list[Call] = []
        self.bed = BedCurve(settings)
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
        level = self._caller.stretch and self.bed.steps.all[-1].settled_s < math.inf
        return self.period is Period.CONSTANT_RATE or bool(level)

    def update(self, point: Point) -> list[Call]:
        bed, self._calls = self.bed, []
        bed.add(point)
        if (
            len(bed.record) < LEAST_POINTS
            or point.time - bed.began_s < self._settings.steady_window
        ):
            return []
        begun = bed.total > _FIRST_CALL * (bed.water or 0.0)
        if self._caller.due(point.time) and begun and not self._just_changed():
            noisy = min(_SCATTERS * bed.scatter(), self._settings.plateau_band)
            self._caller.band = max(self._band, noisy)
            bed.record.keep_drying(curve := bed.curve())
            for call in self._caller.update(curve, Basis.of_water(bed.water)):
                self._pass_on(call)
        self._follow_steps()
        return self._calls

    def _just_changed(self) -> bool:
        """The curve is held level through a change of air, so the noise after it seems a fall."""
        step = self.bed.steps.all[-1]
        wait_s = min(step.settled_s - step.start_s, self._settings.steady_window)
        return self.bed.seen_s < step.settled_s + wait_s and not self._caller.has_fallen

    def _call(self, to: Period, at_s: float, withdrawn: Period | None = None) -> None:
        if withdrawn or to is not self.period:
            self._calls.append(Call(self.period, to, at_s, withdrawn))
        self.period = to

    def _pass_on(self, call: Call) -> None:
        at_s = call.at_s
        if call.to is self._caller.period is Period.CONSTANT_RATE and not call.withdrawn:
            return  # `_follow_steps` tells it, once the air is steady
        if call.to is Period.FALLING_RATE and not call.withdrawn:
            if call.before is Period.CONSTANT_RATE:
                at_s = self._date_the_knee(at_s)
            elif self.period is Period.CONSTANT_RATE:  # a level stretch that proved no plateau
                self._call(Period.WARM_UP, at_s, withdrawn=Period.CONSTANT_RATE)
        self._call(call.to, at_s, call.withdrawn)

    def _date_the_knee(self, at_s: float) -> float:
        """A bed's knee is so round that the model may put it where the cooling is still level."""
        assert self._caller.plateau
        start_s, curve = self._caller.plateau.start_s, self.bed.curve()
        points = [point for point in self.bed.steps.all[-1].points if point.time >= start_s]
        if len(points) < FEW or (end_s := level_part(points)[-1].time) <= at_s:
            return at_s
        since_s, loss = self.bed.seen_s - end_s, curve.lost() - curve.loss_at(start_s)
        knee = Knee(end_s, since_s / 2, since_s)
        self._caller.plateau = ended(curve, start_s, loss, knee, Ending.CRITICAL_MOISTURE)
        return end_s

    def _follow_steps(self) -> None:
        """The curve shows no change of the air, but the rate is not constant across one."""
        step, caller = self.bed.steps.all[-1], self._caller
        level = caller.plateau if caller.period is Period.CONSTANT_RATE else None
        # With the water unknown, nothing tells whether a level stretch will remove its share.
        # In a bed it nearly always does.
        if caller.stretch and self.bed.water is None:
            lasted = self.bed.seen_s - caller.stretch.start_s >= self._settings.steady_window
            level = caller.stretch if lasted else None
        if level and step.settled_s < math.inf:
            self._call(Period.CONSTANT_RATE, max(level.start_s, step.settled_s))
        elif step.settled_s == math.inf and self.period is Period.CONSTANT_RATE:
            self._call(Period.WARM_UP, step.start_s)

    def latest(self) -> AdiabaticPeriod | None:
        """The constant-rate period that lasts or ended last, or else a level stretch."""
        plateau = self._caller.plateau or self._caller.stretch
        return next(parts_of(plateau, self.bed.steps.all), None) if plateau else None

    def look_back(self, end_s: float) -> Hindsight:
        return with_hindsight(self.bed, self._band, self._settings.plateau_share, end_s)
