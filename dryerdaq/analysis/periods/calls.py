"""Calls the periods live, from the curve so far.

A level stretch is watched from when it appears. It is called a plateau once it has removed its
share of the water, or is too flat for the start of a falling curve, or ends in a knee that shows
its share. A call that later proves wrong is withdrawn.
"""

import math
from dataclasses import dataclass

from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.bend import Bend
from dryerdaq.analysis.periods.evidence import Evidence
from dryerdaq.analysis.periods.plateau import SCATTERS, Ending, Plateau, at_rest, ended
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.settings import LoadSettings

_BRIEF_WAIT_S = 20.0
_SPARSE = 40
"""With fewer weighings than this in a stretch, waiting for one more makes a call late."""


@dataclass(frozen=True, slots=True)
class Call:
    """A change of period, or with `withdrawn` the taking back of that one."""

    before: Period
    to: Period
    at_s: float
    withdrawn: Period | None = None


class _Persistence:
    """For how long a condition has held at every fit."""

    def __init__(self) -> None:
        self._since = math.inf

    def lasted(self, holds: bool, now: float, needed: float) -> bool:
        self._since = min(self._since, now) if holds else math.inf
        return now - self._since >= needed


class PeriodCaller:
    def __init__(self, settings: LoadSettings, air: AirRecord) -> None:
        self._band, self._share, self._air = settings.plateau_band, settings.plateau_share, air
        self.period = Period.WARM_UP
        self.stretch: Plateau | None = None
        """The level stretch that is being watched."""
        self.plateau: Plateau | None = None
        """The constant-rate period that has been called and not withdrawn."""
        self.falling_since = 0.0
        self.urgent = False
        """Whether a call may be near, so that the next fit should come soon."""
        self._since = -math.inf  # no stretch reaches back past the end of the last
        self._least_loss = 0.0  # raised by a withdrawn plateau, so that calls stay few
        self._sure_loss = 0.0  # the most that was removed while surely level
        self._lost_at_rest = self._fall_called_s = 0.0
        self._flat_s = -math.inf
        self._slow, self._resting = _Persistence(), _Persistence()
        self._calls: list[Call] = []

    def update(self, now: Evidence) -> list[Call]:
        self._calls, self.urgent = [], False
        if self.period is Period.EQUILIBRIUM:
            if now.lost > 1.25 * self._lost_at_rest:  # it had only paused
                self._call(Period.FALLING_RATE, now.time, withdrawn=Period.EQUILIBRIUM)
            return self._calls
        self._check_share(now)
        self._watch(now)
        if self.stretch and self.period is Period.CONSTANT_RATE:
            self._follow_plateau(now, self.stretch)
        elif self.stretch:
            self._follow_stretch(now, self.stretch)
        if not self._calls and self.period is Period.WARM_UP:
            self._look_for_fall(now)
        elif not self._calls and self.period is Period.FALLING_RATE:
            self._follow_fall(now)
        if self.period is Period.CONSTANT_RATE:
            self.plateau = self.stretch
        return self._calls

    def _call(self, to: Period, at_s: float, withdrawn: Period | None = None) -> None:
        self._calls.append(Call(self.period, to, at_s, withdrawn))
        self.period = to
        if to is Period.FALLING_RATE and not withdrawn:
            self.falling_since = at_s

    def _call_plateau(self, stretch: Plateau) -> None:
        if self.period is Period.FALLING_RATE:
            self._call(Period.WARM_UP, self.falling_since, withdrawn=Period.FALLING_RATE)
        self._call(Period.CONSTANT_RATE, stretch.start_s)

    def _withdraw_plateau(self, plateau: Plateau, to: Period) -> None:
        self.plateau, self._least_loss = None, 4 * plateau.loss
        self._call(to, plateau.start_s, withdrawn=Period.CONSTANT_RATE)

    def _check_share(self, now: Evidence) -> None:
        """A plateau that is over shrinks as a share while the run goes on."""
        plateau = self.plateau
        if plateau and plateau.ended_by and plateau.loss < 0.8 * self._share * now.lost:
            self._withdraw_plateau(plateau, self.period)

    def _watch(self, now: Evidence) -> None:
        """Keep the level stretch that has removed most water, while that is enough."""
        least = self._share * now.lost
        if self.period is not Period.CONSTANT_RATE and self.stretch and self.stretch.loss < least:
            self.stretch = None
        level = now.level_stretch(self._since)
        if level and level.loss >= max(least, self.stretch.loss if self.stretch else 0.0):
            self.stretch = level
            self._sure_loss = max(self._sure_loss, now.removed_while_level(self._since, 1.5))

    def _follow_stretch(self, now: Evidence, stretch: Plateau) -> None:
        if stretch.loss <= self._least_loss:
            return
        if now.water is not None:
            called = now.removed_while_level(self._since, 1.0) >= self._share * now.water
        else:
            called = self._has_stayed_flat(now, stretch) or now.is_flat_for_long(self._since)
        if called:
            self._call_plateau(stretch)
        elif stretch.loss >= max(0.45 * now.lost, self._share / 5 * (now.water or 0.0)):
            self._follow_to_knee(now, stretch)

    def _has_stayed_flat(self, now: Evidence, stretch: Plateau) -> bool:
        """Whether the stretch is flat, and already was a good while ago."""
        if not now.is_flat(self._since):
            return False
        if self._flat_s < stretch.start_s:
            self._flat_s = now.time
        return now.time - self._flat_s >= (now.time - stretch.start_s) / 4

    def _follow_to_knee(self, now: Evidence, stretch: Plateau) -> None:
        """A stretch that could not be called while it was level shows its share as it bends."""
        if (bend := now.bend_from(stretch, 1.3 * SCATTERS)) is None:
            return
        knee, drop = bend.mean(bend.knee), bend.mean(bend.drop)
        by_air = self._air.explains(drop, stretch.start_s, knee, now.time)
        left = self._has_left(now, bend, stretch, by_air)
        # Few weighings that were surely level need only a hint of a knee.
        sparse = now.interval() > stretch.duration / _SPARSE
        needed = 0.5 if sparse and self._sure_loss > 0.7 * stretch.loss else 0.995
        if left and drop < 0:
            self.stretch = None
        elif (left and by_air) or bend.beyond(self._band / 2) > needed:
            unlikely = stretch.loss < 0.8 * self._share * (now.water or 0.0)
            share = now.share_of(stretch, bend, caution=3.0 if unlikely else 1.0)
            if by_air or share >= self._share:
                self._call_plateau(stretch)
                self.urgent = True
                # Its end is left to the next weighing to confirm, unless that is long in coming.
                if now.interval() > max(stretch.duration / 20, _BRIEF_WAIT_S):
                    self._follow_plateau(now, stretch)

    def _has_left(self, now: Evidence, bend: Bend, stretch: Plateau, by_air: bool) -> bool:
        """Probably out of the band, surely away from the plateau, and not just for a moment.

        The test is strict while waiting costs little, and lax if the air has changed to match.
        """
        sign, age = math.copysign(1.0, bend.mean(bend.drop)), bend.mean(bend.age)
        out, away = (bend.beyond(sign * bands * self._band) for bands in (1.2, 0.5))
        self.urgent = out > 0.2
        if age < stretch.duration / 20:
            return False
        if by_air:
            return out > 0.3
        if now.interval() > stretch.duration / _SPARSE:
            return out > 0.6 and away > 0.85
        return out > 0.8 and away > (0.999 if age < stretch.duration / 10 else 0.98)

    def _follow_plateau(self, now: Evidence, stretch: Plateau) -> None:
        if (bend := now.bend_from(stretch, SCATTERS)) is None:
            return
        knee, drop = bend.where(self._band), bend.mean(bend.drop)
        by_air = self._air.explains(drop, stretch.start_s, knee.time, now.time)
        if not self._has_left(now, bend, stretch, by_air):
            return
        self.stretch = None
        if by_air or (drop < 0 and now.water):
            ending, to = Ending.CONDITIONS_CHANGED, Period.WARM_UP
        elif drop > 0 and now.share_of(stretch, bend, caution=-1.0) >= 0.7 * self._share:
            ending, to = Ending.CRITICAL_MOISTURE, Period.FALLING_RATE
        else:
            self._withdraw_plateau(stretch, Period.WARM_UP)
            return
        loss = stretch.loss_within_band(knee)
        self.plateau = ended(now.curve, stretch.start_s, loss, knee, ending)
        self._since, self._fall_called_s = knee.time, now.time
        self._call(to, knee.time)

    def _look_for_fall(self, now: Evidence) -> None:
        """Call the falling rate with no plateau before it, once it is no warm-up from above."""
        gone = now.lost / now.water if now.water else None
        if gone is not None and gone < 0.05:
            return
        # The top of a hump. With the water known, it would have been called if it were a plateau.
        if now.water and (top := self.stretch) and now.is_far_under(top):
            self.stretch = None
            self._call(Period.FALLING_RATE, top.start_s + top.duration / 2)
            return
        far_on = not self.stretch and (self.plateau is not None or (gone or 0.0) > 0.4)
        since = now.slowed_since(self._since, 0.85 if far_on else 0.6)
        needed = 0.0 if far_on or since is None else (now.time - since) / 3
        slow = self._slow.lasted(since is not None, now.time, needed)
        if slow and since is not None and now.is_falling(since):
            self._call(Period.FALLING_RATE, since)

    def _follow_fall(self, now: Evidence) -> None:
        plateau = self.plateau
        if plateau and self._has_resumed(now, plateau):
            self.stretch = Plateau(plateau.start_s, plateau.rate, plateau.loss)
            self._since = plateau.start_s
            self._call(Period.CONSTANT_RATE, self.falling_since, withdrawn=Period.FALLING_RATE)
            return
        since = at_rest(now.curve, now.trend)
        age = now.time - float(now.curve.time[0])
        self.urgent |= since is not None
        if self._resting.lasted(since is not None, now.time, age / 40) and since is not None:
            self.stretch, self._lost_at_rest = None, now.lost
            self._call(Period.EQUILIBRIUM, max(since, self.falling_since))

    def _has_resumed(self, now: Evidence, plateau: Plateau) -> bool:
        """Whether the rate is back at the plateau's, and has been on average since the knee."""
        took = now.time - self.falling_since
        if plateau.ended_by is not Ending.CRITICAL_MOISTURE:
            return False
        if took < 2 * (self._fall_called_s - self.falling_since):
            return False
        mean = (float(now.curve.loss[-1]) - now.curve.loss_at(self.falling_since)) / took
        return min(mean, now.rate.interval.value) > (1 - self._band / 2) * plateau.rate.value
