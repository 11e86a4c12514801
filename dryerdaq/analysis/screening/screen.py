"""Keeps what is not drying out of the curve: outliers, lifting, re-taring, loading, freezing.

A weighing that is where the last one and the rate put it passes at once. Any other is held until
those after it show what it was. Only differences of mass are used, so the balance's zero is free.
"""

from collections import deque
from collections.abc import Callable
from itertools import pairwise

from dryerdaq.analysis.model import Values
from dryerdaq.analysis.screening.curve import Curve, Record
from dryerdaq.analysis.screening.disturbances import Cause, Disturbances
from dryerdaq.analysis.screening.frozen import Repeats, dries_harder
from dryerdaq.analysis.screening.gaps import Gaps
from dryerdaq.analysis.screening.hold import FEW, Hold, Reason
from dryerdaq.analysis.screening.opening import Opening
from dryerdaq.analysis.screening.slopes import borne_out
from dryerdaq.analysis.screening.thinned import Weighing
from dryerdaq.analysis.screening.track import CLEAR_LOSS, Track, centre, robust_residual
from dryerdaq.analysis.wording import duration

_WORTH_TELLING = 1.5
"""In tolerances. A smaller outlier may be noise that has grown, and is left out in silence."""
_LEARNING = 200
"""For how many weighings the resolution is learnt."""


class Screen:
    """`record` holds what has passed. It is replaced when the load turns out to start later."""

    def __init__(self, disturbances: Disturbances, amount: Callable[[float], str]) -> None:
        self._disturbances, self._amount = disturbances, amount
        self._gaps, self._opening = Gaps(disturbances), Opening()
        self.ready = False
        """Whether the noise is known. Until then all passes, to be screened afterwards."""
        self.watched = True
        """Whether the polls between those first weighings have borne each of them out."""
        self.releases = 0
        """How often held weighings were let through, which is a reason to fit again."""
        self._now = self._offset = 0.0  # what the bridged steps add to a reading
        self._changed: Weighing = (0.0, 0.0)  # when the reading took its value, and that
        self._changed_before = self._changed
        self._air: deque[Values] = deque(maxlen=FEW)  # at the last accepted weighings
        self._follow(Track((0.0, 0.0), 0.0, 0.0, 0.0))
        self.record = Record()

    def _follow(self, track: Track) -> None:
        self._track, self.record, self.first = track, track.record, track.first
        self._hold: Hold | None = None
        self._repeats: Repeats | None = None

    @property
    def last(self) -> Weighing:
        return self._track.last

    @property
    def frozen(self) -> bool:
        """Whether the reading has frozen, or may yet prove to have."""
        return bool(self._repeats and self._repeats.suspect)

    def curve(self) -> Curve:
        return self.record.curve(self._track.resolution, self._track.residual)

    def noise(self) -> float:
        """How far one weighing may be from the true mass, at about 95 %."""
        return self._track.tolerance / 3

    def overdue(self, now: float) -> bool:
        """Whether the last accepted weighing is too old to give a rate."""
        return self._gaps.overdue(now - self.last[0])

    def passed(self, target: float) -> float | None:
        """When the mass fell to `target`, if it has by more than noise could make it seem."""
        if self._hold or not self.ready or self.first[1] <= target + self._track.tolerance:
            return None
        recent = list(self.record.kept.latest)[-FEW:]
        if self.last[1] > target - self.noise() and centre(recent)[1] > target:
            return None
        for (t0, m0), (t1, m1) in pairwise(recent):
            if m1 <= target:
                return t0 + (t1 - t0) * (m0 - target) / (m0 - m1) if m0 > target else t0
        return self.last[0]

    def warnings(self) -> list[str]:
        """About weighings that are still held, for no known reason."""
        hold = self._hold
        if not hold or hold.reason or abs(hold.furthest) < CLEAR_LOSS * self._track.tolerance:
            return []
        where = f"from {duration(hold.began_s)}, {self._amount(hold.furthest)}"
        return [f"The last weighings left the curve ({where}) and are left out."]

    def add(self, time: float, reading: float, air: Values) -> None:
        """`air` is the rest of the sample, which shows when a heater or fan is switched."""
        self._now = time
        self._gaps.note(time)
        if self.ready:
            self._screen(time, reading, air)
        elif self.record.kept.count:
            self.watched &= borne_out(air, self.last, (time, reading))
            self._track.offer(time, reading, force=True)
        else:
            self._follow(Track((time, reading), 0.0, 0.0, 0.0))
        opening = self._opening
        if not opening.over and (again := opening.add(time, reading, air)):
            track, others = again
            self._follow(track)
            self.ready, self._offset = True, 0.0
            self._changed = self._changed_before = track.first
            self._air.append(opening.air[track.first[0]])
            for time, reading in others:
                self._screen(time, reading, opening.air[time])

    def _screen(self, time: float, reading: float, air: Values) -> None:
        track, before = self._track, self._changed[1]
        weighing = (time, reading + self._offset)
        if reading == before:
            if self._repeat(weighing, air):
                return
        else:
            if repeats := self._repeats:
                if repeats.passes_over(weighing):
                    return
                self._end_repeats(repeats, weighing)
            self._changed, self._changed_before = (time, reading), self._changed
        if hold := self._hold:
            if not hold.ended_by(weighing):
                hold.add(weighing)
                self._explain(hold)
                if not self._hold:
                    self._air.append(air)
                return
            self._end_hold(hold, hold.kept.count)
            track.offer(*weighing, force=True)
        elif not track.offer(
            *weighing, "mass_slope" in air and borne_out(air, track.last, weighing)
        ):
            self._hold = Hold(track, time, dries_harder(air, self._air[-1]))
            self._hold.add(weighing)
            return
        elif self.record.kept.count < _LEARNING or not track.resolution:
            track.resolution = self._opening.resolution.note(reading - before)
        self._air.append(air)

    def _repeat(self, weighing: Weighing, air: Values) -> bool:
        """Returns whether a reading that has not changed is held, as it may have frozen."""
        track, since_s = self._track, self._changed[0]
        if self._repeats is None:
            earlier = (self._changed_before[0], self._changed_before[1] + self._offset)
            self._repeats = Repeats(track, earlier, (since_s, weighing[1]), list(self._air))
        repeats = self._repeats
        newly_frozen = repeats.add(weighing[0], air)
        if not repeats.held:
            return False
        self._hold = hold = self._hold or Hold(track, weighing[0])
        hold.add(weighing)
        if newly_frozen:
            hold.reason = Reason.FROZEN
            extent = f"while losing {self._amount(track.rate * 60)} a minute"
            self._disturbances.freeze(since_s, self._now, extent)
        return True

    def _end_repeats(self, repeats: Repeats, weighing: Weighing) -> None:
        hold, self._repeats = self._hold, None
        if not (hold and repeats.held):
            return
        self._hold, stale = None, repeats.were_stale(weighing)
        if repeats.frozen:
            self._disturbances.thaw(weighing[0], self._now, stale)
        if not stale:
            self._release([each for each in hold.weighings() if each[0] >= self._changed[0]], 0.0)

    def _explain(self, hold: Hold) -> None:
        if (found := hold.explain()) is None:
            return
        reason, level, step = found
        undoes = abs(step - self._offset) < abs(self._offset) / 2  # a light load, put back
        if reason in (Reason.REMOVED, Reason.REPLACED) and not undoes:
            if not hold.reason:
                self._disturbances.note(Cause.REMOVED, hold.began_s, self._now, self._amount(step))
            hold.reason = reason
            return
        track, (time, mass) = self._track, level[0]
        # A re-tare under the load must not change its net mass. It alone leaves a zero.
        at_zero = abs(mass - self._offset) <= track.tolerance + abs(track.rate) * (
            time - self.last[0]
        )
        if reason is Reason.LOADING and not (at_zero and step < 0 and len(self.record) > 2):
            self._start_at(level, step)
            return
        if reason is not Reason.CHANGE_POINT:
            self._disturbances.note(Cause.STEP, time, self._now, self._amount(step))
        self._end_hold(hold, sum(each[0] < time for each in hold.weighings()))
        self._release(level, step)

    def _start_at(self, level: list[Weighing], step: float) -> None:
        track = self._track
        if level[-1][1] > level[0][1] + track.tolerance / 2:
            # It is all on only at its heaviest, which a second weighing must bear out.
            pairs = [min(one[1], other[1]) for one, other in pairwise(level)]
            level = level[pairs.index(max(pairs)) :]
        time, mass = level[0]
        if abs(step) > CLEAR_LOSS * track.tolerance:
            self._disturbances.note(Cause.LOADING, time, self._now, self._amount(step))
        self._follow(Track((time, mass - self._offset), 0.0, track.residual, track.resolution))
        self._release(level[1:], self._offset)

    def _release(self, level: list[Weighing], step: float) -> None:
        track, self._offset, self.releases = self._track, self._offset - step, self.releases + 1
        if not track.resolution:
            for (_, before), (_, after) in pairwise(level if step else [track.last, *level]):
                track.resolution = self._opening.resolution.note(after - before)
        if len(level) > FEW / 2:
            track.residual = max(track.residual, robust_residual(level[-FEW:]))
        for time, mass in level:
            track.offer(time, mass - step, force=True)

    def _end_hold(self, hold: Hold, outliers: int) -> None:
        """So many of its weighings were no part of the curve."""
        self._hold = None
        if not outliers or abs(hold.furthest) <= _WORTH_TELLING * self._track.tolerance:
            return
        cause, extent = Cause.SPIKE, self._amount(hold.furthest)
        if outliers > 2:
            cause, extent = Cause.LIFTED, f"{extent} for {duration(self._now - hold.began_s)}"
        self._disturbances.note(cause, hold.began_s, self._now, extent)
