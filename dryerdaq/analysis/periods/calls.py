"""Calls the periods live: the one that has become probable enough. See docs/detection.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.forecast import Forecast, foresee
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.odds import Odds, odds_of
from dryerdaq.analysis.periods.plateau import Ending, Plateau, ended, steady_rate
from dryerdaq.analysis.periods.posterior import Posterior, weigh
from dryerdaq.analysis.periods.rest import Rest, find_rest
from dryerdaq.analysis.periods.trend import LEAST_POINTS, Rate, Trend
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.screening.slopes import Slope

_SURE = 0.8
"""A period is called at this probability: a false call is taken to cost four late ones."""
_EARLY = 0.1
"""Any curve looks level until this share of its water is gone."""
_START, _START_OF_KNOWN = 0.3, 0.4
"""The share of the water that a fast start may remove. If the water is not known, its own
uncertainty makes a call wait, so the share is smaller. After a plateau the start is over."""
_RISE_LASTS = 0.1
"""A rise that the air does not explain may be noise, until it has lasted this share of the run."""
_SHORT_OF_SHARE = 0.7
"""A plateau's share is known only roughly, so it is withdrawn under this part of the least."""
_DRIED_ON = 0.04
"""An equilibrium was none if the loss grows by this share after it."""
_GROWTH, _GROWTH_ON_PLATEAU = 1 / 20, 1 / 40
"""By how much the run grows between fits of the rate. A knee must be seen soon."""
_WEIGH_GROWTH, _WEIGH_GROWTH_IDLE = 1 / 8, 1 / 3
"""The same for the posterior, which costs more: with no call near, and before or after drying."""
_LOOKS_AHEAD = 6
"""The posterior is also weighed so many times within the time to the target..."""
_CALL_NEAR = 0.6
"""...and at every fit while the next call is this probable."""
_MOST_SAMPLES_A_FIT = 2000
"""So that a long run's rate is never older than this."""
_FALL_POINTS = 6
"""With more points than this, the fall is weighed alone: the plateau has no more to tell."""


@dataclass(frozen=True, slots=True)
class Call:
    """A change of period, or with `withdrawn` the taking back of that one."""

    before: Period
    to: Period
    at_s: float
    withdrawn: Period | None = None


class PeriodCaller:
    """Give `update` the curve so far whenever `due` says so, and read the attributes."""

    def __init__(self, band: float, share: float, air: AirRecord | None = None) -> None:
        self.band, self._share, self._air = band, share, air
        self.period = Period.WARM_UP
        self.probability: float | None = None
        """That `period` is right; None while the load does not dry."""
        self.rate: Rate | None = None
        self.plateau: Plateau | None = None
        """The constant-rate period that has been called and not withdrawn."""
        self.stretch: Plateau | None = None
        """A level stretch that has not been called a plateau."""
        self.forecast: Forecast | None = None
        self._changed_s = self._fit_at_s = self._weigh_at_s = -math.inf
        self._falling_s = self._lost_at_rest = math.inf
        self._samples = self._fit_at_sample = 0
        self._calls: list[Call] = []

    @property
    def has_fallen(self) -> bool:
        return self.period in (Period.FALLING_RATE, Period.EQUILIBRIUM)

    def due(self, time: float) -> bool:
        """Count a sample, and tell whether the run has grown enough for another fit."""
        self._samples += 1
        return time >= self._fit_at_s or self._samples >= self._fit_at_sample

    def update(
        self,
        curve: Curve,
        basis: Basis,
        swing_s: float = 0.0,
        slopes: Sequence[Slope] = (),
        screened: bool = True,
    ) -> list[Call]:
        """`curve` has `LEAST_POINTS` or more, and `swing_s` is the period of a cycle in it, or 0.

        Nothing is called from weighings that are not yet `screened`.
        """
        trend, now = Trend(curve), float(curve.time[-1])
        self.rate, self._calls = trend.rate(least_span=3 * swing_s), []
        age = now - max(float(curve.time[0]), self._changed_s)
        steady = self.plateau if self.period is Period.CONSTANT_RATE else self.stretch
        strays = steady and abs(self.rate.interval.low / steady.rate.value - 1) > self.band / 2
        resumed = curve.lost() > (1 + _DRIED_ON) * self._lost_at_rest
        mass = curve.first_mass - float(curve.loss[-1])
        overtaken = self.forecast and mass < self.forecast.equilibrium.value
        if screened and (now >= self._weigh_at_s or strays or resumed or overtaken):
            if resumed:
                self._lost_at_rest = math.inf
                self._call(Period.FALLING_RATE, now, withdrawn=Period.EQUILIBRIUM)
            rest = find_rest(curve, trend, self._air)
            wait = age * self._judge(curve, basis, rest, slopes)
            if self.has_fallen:  # a young fall soon tells more
                wait = min(wait, (now - self._falling_s) / 2)
            to_go = mass - (basis.target or math.inf)
            if to_go > 0 and self.forecast and self.forecast.slowness:  # and so does a near target
                wait = min(wait, to_go * self.forecast.slowness.value / _LOOKS_AHEAD)
            self._weigh_at_s = now + wait
        growth = _GROWTH_ON_PLATEAU if steady else _GROWTH
        self._fit_at_s = now + growth * age
        self._fit_at_sample = self._samples + min(int(growth * self._samples), _MOST_SAMPLES_A_FIT)
        return self._calls

    def review(self, curve: Curve, basis: Basis) -> Forecast | None:
        """The forecast from the curve's last point. Changes nothing."""
        trend = Trend(curve)
        posterior = self._weigh(curve, basis, find_rest(curve, trend, self._air), ())
        if posterior is None:
            return None
        return foresee(posterior, curve, trend.rate().interval, basis, self.has_fallen)

    def _weigh(
        self, curve: Curve, basis: Basis, rest: Rest, slopes: Sequence[Slope]
    ) -> Posterior | None:
        """Weigh the curve since drying last began or changed. None while the load does not dry."""
        first, knee = curve.index(rest.began_s) - 1, curve.index(self._falling_s)
        if self.has_fallen and len(curve) - knee > max(_FALL_POINTS, len(curve) / _FALL_POINTS):
            first = max(first, knee)
        first = max(min(first, len(curve) - LEAST_POINTS), curve.index(self._changed_s))
        part, paused = curve.part(first, len(curve)), rest.pause and rest.probability > 0.5
        if paused or len(part) < LEAST_POINTS or not part.has_dried():
            return None
        posterior = weigh(part, curve.lost(), basis, slopes)
        return posterior.given_surface(self._air) if self._air else posterior

    def _judge(self, curve: Curve, basis: Basis, rest: Rest, slopes: Sequence[Slope]) -> float:
        """Make the calls. Returns by how much the run may grow until the next look."""
        self.stretch = self.forecast = self.probability = None
        least, plateau = _SHORT_OF_SHARE * self._share * curve.lost(), self.plateau
        if plateau and plateau.ended_by and plateau.loss < least:
            self._call(self.period, plateau.start_s, withdrawn=Period.CONSTANT_RATE)
            self.plateau = None
        if not (posterior := self._weigh(curve, basis, rest, slopes)):
            return 0.0
        assert self.rate
        start = 0.0 if self.plateau else _START_OF_KNOWN if basis.water else _START
        odds = odds_of(posterior, self.band, self._share, start)
        # A fall with no plateau before it may well have been a fast start, so less refutes it.
        if self.period is Period.FALLING_RATE and odds.constant > (_SURE if self.plateau else 0.5):
            resumes = self.plateau and self.plateau.ended_by is Ending.CRITICAL_MOISTURE
            to = Period.CONSTANT_RATE if resumes else Period.WARM_UP
            self._call(to, odds.start_s, withdrawn=Period.FALLING_RATE)
        if not self.has_fallen:
            self._follow_plateau(curve, odds)
        if self.period is Period.FALLING_RATE and rest.equilibrium:
            self._lost_at_rest = curve.lost()
            self._call(Period.EQUILIBRIUM, rest.since_s)
        if self.has_fallen or basis.target is not None:
            self.forecast = foresee(posterior, curve, self.rate.interval, basis, self.has_fallen)
        falling = 1 - odds.constant if self.plateau else odds.falling  # until a second plateau
        resting = 0.0 if rest.pause else rest.probability
        self.probability, next_call = {
            Period.WARM_UP: (1 - odds.constant - odds.falling, max(odds.constant, odds.falling)),
            Period.CONSTANT_RATE: (odds.constant, 2 * (1 - odds.constant)),
            Period.FALLING_RATE: (falling * (1 - resting), resting),
            Period.EQUILIBRIUM: (resting, 0.0),
        }[self.period]
        self.probability = min(max(self.probability, 0.0), 1.0)
        if odds.gone < _EARLY or self.period is Period.EQUILIBRIUM:
            return _WEIGH_GROWTH_IDLE
        return 0.0 if next_call > _CALL_NEAR else _WEIGH_GROWTH

    def _follow_plateau(self, curve: Curve, odds: Odds) -> None:
        now, knee = float(curve.time[-1]), odds.knee.time
        start_s = float(curve.time[abs(curve.time - odds.start_s).argmin()])
        called, left = self.period is Period.CONSTANT_RATE, odds.falling + odds.turned
        # A plateau that was not called is called as it ends, if weighings were made on it.
        seen = odds.had_plateau > _SURE and curve.index(knee) - curve.index(start_s) > 1
        lasted = now - knee > _RISE_LASTS * (now - start_s)
        by_air = left > 0.5 and self._air and self._air.explains(odds.drop, start_s, knee, now)
        if (by_air and (called or seen)) or (called and odds.turned > _SURE and lasted):
            self._end_plateau(curve, odds, Ending.CONDITIONS_CHANGED, Period.WARM_UP)
            self._changed_s = (knee + now) / 2
        elif odds.falling > _SURE and (called or seen):
            self._end_plateau(curve, odds, Ending.CRITICAL_MOISTURE, Period.FALLING_RATE)
        elif odds.falling > _SURE:
            self._call(Period.FALLING_RATE, knee)
        elif called or odds.level > 0.5:
            rate = steady_rate(curve, start_s, now)
            steady = Plateau(start_s, rate, rate.value * (now - start_s))
            if not called and odds.gone > _EARLY and odds.constant > _SURE:
                self._call(Period.CONSTANT_RATE, start_s)
            if self.period is Period.CONSTANT_RATE:
                self.plateau = steady
            else:
                self.stretch = steady

    def _end_plateau(self, curve: Curve, odds: Odds, ending: Ending, to: Period) -> None:
        knee, start_s = odds.knee, min(odds.start_s, odds.knee.time)
        if self.period is not Period.CONSTANT_RATE:
            self._call(Period.CONSTANT_RATE, start_s)
        loss = curve.loss_at(knee.time + knee.leaving_s) - curve.loss_at(start_s)
        self.plateau = ended(curve, start_s, loss, knee, ending)
        self._call(to, knee.time)

    def _call(self, to: Period, at_s: float, withdrawn: Period | None = None) -> None:
        self._calls.append(Call(self.period, to, at_s, withdrawn))
        self.period = to
        if to is Period.FALLING_RATE and not withdrawn:
            self._falling_s = at_s
