"""Keeps what is not drying out of the curve: spikes, error codes, lifting, re-taring, loading.

A weighing that is where the last one and the rate put it passes at once. Any other is held until
those after it show what it was. Only differences of mass are used, so the balance's zero is free.
"""

from collections import deque
from collections.abc import Callable
from itertools import pairwise

from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.screening.curve import Curve, Record
from dryerdaq.analysis.screening.disturbances import Cause, Disturbances
from dryerdaq.analysis.screening.hold import Hold
from dryerdaq.analysis.screening.opening import Opening
from dryerdaq.analysis.screening.resolution import Resolution
from dryerdaq.analysis.screening.stretch import SURPRISES, Weighing, centre, loss_across, pace
from dryerdaq.analysis.screening.verdict import Before, Verdict, judge, keeps_slowing
from dryerdaq.analysis.wording import duration

_RATE_SLACK = 0.25
"""The fraction by which the rate may change from one weighing to the next, unquestioned."""
_RECENT = 8
_MEMORY = 16
"""How many weighings the mean surprise remembers."""
_LEARNING = 200
"""For how many weighings the resolution is learnt."""


class Gate:
    """`record` holds what has passed. It is replaced when the load turns out to start later."""

    def __init__(self, disturbances: Disturbances, amount: Callable[[float], str]) -> None:
        self._disturbances, self._amount = disturbances, amount
        self.record = Record()
        self.first: Weighing = (0.0, 0.0)
        self.last: Weighing = (0.0, 0.0)
        self._hold: Hold | None = None
        self.releases = 0
        """How often held weighings were let through, which is a reason to fit again."""
        self.ready = False
        """Whether the noise is known. Until then all passes, to be judged afterwards."""
        self._opening = Opening()
        self._recent: deque[Weighing] = deque(maxlen=_RECENT)
        self._resolution = Resolution()
        self._seen = 0
        self._offset = 0.0  # what the bridged steps add to a reading
        self._rate = self._rate_width = 0.0
        self._surprise = 0.0  # by how much a weighing misses its forecast, on average
        self._rounding = self._rise = 0.0

    def curve(self) -> Curve:
        return self.record.curve(self._resolution.step, self._surprise)

    def expect(self, rate: Interval) -> None:
        """Take the latest fit's rate, by which the next weighings are foreseen."""
        if not self._hold:
            self._rate, self._rate_width = rate.value, rate.high - rate.value

    def noise(self) -> float:
        """How far one weighing may be from the true mass, at about 95 %."""
        return self._tolerance() / 3

    def passed(self, target: float) -> float | None:
        """When the mass fell to `target`, if it has by more than noise could make it seem."""
        (time, mass), noise = self.last, self.noise()
        on_average = len(self._recent) == _RECENT and centre(list(self._recent))[1] <= target
        if self._hold or not self.ready or self.first[1] <= target + 3 * noise:
            return None
        if mass > target - noise and not on_average:
            return None
        for (t0, m0), (t1, m1) in pairwise(self._recent):
            if m1 <= target:
                return t0 + (t1 - t0) * (m0 - target) / (m0 - m1) if m0 > target else t0
        return time

    def warnings(self) -> list[str]:
        """About weighings that are held still."""
        hold = self._hold
        if not hold or hold.reported or abs(hold.furthest) < 3 * self._tolerance():
            return []
        where = f"from {duration(hold.began_s)}, {self._amount(hold.furthest)}"
        return [f"The last weighings left the curve ({where}) and are left out."]

    def add(self, time: float, reading: float) -> None:
        # The usual case is `_screen` and `_accept` written out, as it runs for every sample.
        mass = reading + self._offset
        then, before = self.last
        expected = self._rate * (time - then)
        surprise = abs(before - mass - expected)
        if (
            self._seen < _LEARNING
            or surprise > SURPRISES * self._surprise + self._rounding + _RATE_SLACK * abs(expected)
            or self._hold
        ):
            self._add_with_care(time, reading)
            return
        self._surprise += (surprise - self._surprise) / _MEMORY
        self.last = weighing = (time, mass)
        self._recent.append(weighing)
        self.record.add(time, mass)

    def _add_with_care(self, time: float, reading: float) -> None:
        if self._seen < _LEARNING:
            self._resolution.note(reading)
            self._rounding = 2.5 * self._resolution.step
            self._seen += self.ready
            if self._opening.add(time, reading, self._rise - self._rounding):
                self._judge_opening(time)
                return
        if self.ready:
            self._screen((time, reading + self._offset), time)
        elif len(self._opening.weighings) == 1:
            self._restart((time, reading))
        else:
            self.last = (time, reading)
            self.record.add(time, reading)

    def _judge_opening(self, now: float) -> None:
        first, *others = self._opening.weighings
        self.ready, self._seen = True, max(self._seen, 5)
        self._surprise, self._offset = self._opening.surprise or 0.0, 0.0
        self._rate, self._rise = self._opening.first_rate(), 0.0
        self._rate_width = abs(self._rate)
        self._hold = None
        self._restart(first)
        for time, reading in others:
            self._screen((time, reading + self._offset), now)

    def _tolerance(self) -> float:
        """For noise alone. It is wider while the noise is known from only a few weighings."""
        return SURPRISES * self._surprise * (1 + 3 / max(self._seen, 1)) + self._rounding

    def _screen(self, weighing: Weighing, now: float) -> None:
        (time, mass), (then, before) = weighing, self.last
        expected = self._rate * (time - then)
        off, tolerance = mass - before + expected, self._tolerance()
        allowed = tolerance + _RATE_SLACK * abs(expected)
        if (hold := self._hold) is None:
            if abs(off) <= allowed or keeps_slowing([*self._recent, weighing], tolerance):
                self._accept(weighing)
                return
            hold = self._hold = Hold(time)
        elif abs(off) < 0.35 * abs(hold.off) and abs(off - hold.off) > tolerance / 2:
            # It has jumped back. Off the balance, a load may have dried less, or not at all.
            allowed += min(self._rate_width * (time - then), abs(hold.off) / 9, abs(expected))
            if -allowed <= off <= allowed + max(expected, 0.0):
                self._end_hold(hold, len(hold.weighings), now)
                self._accept(weighing)
                return
        if hold.add(weighing, off, self._rate, tolerance):
            self._judge(hold, now)

    def _judge(self, hold: Hold, now: float) -> None:
        level, tolerance = hold.level(self._rate, self._tolerance())
        past = Before(self.first, list(self._recent), self._rate, self._rate_width, tolerance)
        verdict, step = judge(past, level, level[-1][0] - hold.began_s)
        if verdict is Verdict.NEW_LOAD:
            self._take_new_load(level, step, now)
        elif verdict is Verdict.STEP:
            self._disturbances.note(Cause.STEP, level[0][0], now, self._amount(step))
            self._end_hold(hold, len(hold.weighings) - len(level), now)
            self._release(level, -step)
        elif verdict is Verdict.DRYING:
            self._end_hold(hold, len(hold.weighings) - len(level), now)
            self._adopt_rate(level)
            self._release(level, 0.0)
        elif verdict is not Verdict.WAIT and len(level) >= _MEMORY:
            hold.replaced = verdict is Verdict.REPLACED
            if not hold.reported:
                hold.reported = True
                self._disturbances.note(Cause.REMOVED, hold.began_s, now, self._amount(step))

    def _take_new_load(self, level: list[Weighing], step: float, now: float) -> None:
        tolerance = self._tolerance()
        if loss_across(level)[0] < -tolerance / 2:  # it is all on only at its heaviest
            heaviest = level.index(max(level, key=lambda weighing: weighing[1]))
            level = level[min(heaviest, len(level) - 2) :]
        time, mass = level[0]
        if abs(step) > 3 * tolerance:
            self._disturbances.note(Cause.LOADING, time, now, self._amount(step))
        self._adopt_rate(level)
        # A re-tare under the load must not change its net mass. It alone leaves a zero.
        zeroed = abs(mass - self._offset) <= tolerance + 2 * abs(self._rate) * (time - self.last[0])
        shift = -step if zeroed and step < 0 and len(self._recent) > 2 else -self._offset
        self._hold = None
        self._restart((time, mass + shift))
        self._release(level[1:], shift)

    def _adopt_rate(self, level: list[Weighing]) -> None:
        rate, surprise = pace(level)
        if abs(rate - self._rate) * (level[1][0] - level[0][0]) > surprise:
            self._rate, self._rate_width = rate, abs(rate - self._rate)

    def _release(self, level: list[Weighing], shift: float) -> None:
        self.releases += 1
        self._offset += shift
        if len(level) > 4:
            self._surprise = max(self._surprise, pace(level)[1])
        for time, mass in level:
            self._accept((time, mass + shift))

    def _end_hold(self, hold: Hold, strays: int, now: float) -> None:
        """`strays` of its weighings were no part of the curve."""
        self._hold = None
        if not strays:
            return
        tolerance, extent = self._tolerance(), self._amount(hold.furthest)
        if abs(hold.furthest) < 5 * tolerance:  # perhaps the noise has grown
            self._surprise += (tolerance - self._surprise) / (2 * _MEMORY)
        if strays > 2:
            extent += f" for {duration(now - hold.began_s)}"
        if abs(hold.furthest) > 1.5 * tolerance:
            cause = Cause.LIFTED if strays > 2 else Cause.SPIKE
            self._disturbances.note(cause, hold.began_s, now, extent)

    def _restart(self, first: Weighing) -> None:
        self.record, self.first, self.last = Record(), first, first
        self._recent.clear()
        self._recent.append(self.first)
        self.record.add(*self.first)

    def _accept(self, weighing: Weighing) -> None:
        (time, mass), (then, before) = weighing, self.last
        expected = self._rate * (time - then)
        surprise = abs(before - mass - expected)
        self._rise = max(self._rise, mass - before)
        if self._surprise:
            surprise = min(surprise, self._tolerance())
        self._surprise += (surprise - self._surprise) / min(self._seen, _MEMORY)
        self.last = weighing
        self._recent.append(weighing)
        self.record.add(time, mass)
