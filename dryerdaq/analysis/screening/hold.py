"""The weighings that have left the curve, held until those after them show why."""

from dataclasses import dataclass
from enum import Enum, auto

from dryerdaq.analysis.screening.thinned import Thinned, Weighing
from dryerdaq.analysis.screening.track import (
    OUTLIER,
    RATE_SLACK,
    Track,
    centre,
    rates,
    robust_residual,
)

FEW, _MANY = 8, 32
"""Weighings enough for a mean or a median; and more than anyone takes to handle a load."""
_LEAST_FOR_A_STEP, _AND_A_NEW_RATE = 3, 5
"""Two weighings can be a pair of outliers, and three a burst."""
_UNLIKE = 3.0
"""Rates so many times apart are of different things. Diffusion's first two are 2.4 times apart."""
_MISSING = 1.75
"""An interval so many times the usual one lacks a weighing."""
_SMALL_GAIN, _SMALL_DROP = 0.1, 1 / 3
"""Shares of the water lost. Within them a step is too small to be this load, or another."""
_NOT_BEGUN = 0.02
"""A loss under this share of a step is the drift of an empty pan, next to a load."""


class Reason(Enum):
    CHANGE_POINT = auto()  # the rate changed, or the noise grew: the weighings are true
    STEP = auto()  # the same load goes on drying from another zero
    LOADING = auto()  # what came before was no run yet
    REMOVED = auto()
    REPLACED = auto()  # another load is drying in its place
    FROZEN = auto()


@dataclass(frozen=True, slots=True)
class _Level:
    """The held weighings since the last jump, and their rate with its error at about 95 %."""

    weighings: list[Weighing]
    tolerance: float
    rate: float
    error: float


def is_small(step: float, track: Track) -> bool:
    return -_SMALL_DROP * track.lost() < step < _SMALL_GAIN * track.lost()


class Hold:
    """`air_restarted` says that a heater or fan came on as the weighings left the `track`."""

    def __init__(self, track: Track, began_s: float, air_restarted: bool = False) -> None:
        self._track, self.began_s, self._air_restarted = track, began_s, air_restarted
        self.kept = Thinned(2 * _MANY, 2 * FEW)
        self.miss = self.furthest = 0.0
        """How far the last weighing was from the curve, and the furthest of all."""
        self.reason: Reason | None = None
        """Why it goes on, once that has been told."""

    def add(self, weighing: Weighing) -> None:
        self.kept.add(weighing)
        self.miss = self._track.miss(weighing)
        self.furthest = max(self.furthest, self.miss, key=abs)

    def weighings(self) -> list[Weighing]:
        return self.kept.ending_with(2 * FEW)

    def ended_by(self, weighing: Weighing) -> bool:
        """Whether it jumps back to the curve. Off the balance, a load may have dried less."""
        track, miss = self._track, self._track.miss(weighing)
        # A long hold could also meet the curve by a change of rate, without any jump.
        drift = abs(track.rate) * (weighing[0] - self.kept.latest[-1][0]) * (self.kept.count > 2)
        if (
            abs(self.miss) < _UNLIKE * abs(miss)
            or abs(miss - self.miss) < drift + track.tolerance / 2
        ):
            return False
        away_s = weighing[0] - track.last[0]
        due = abs(track.rate) * away_s
        allowed = track.tolerance + RATE_SLACK * due + min(track.rate_error() * away_s, due)
        return -allowed <= miss <= allowed + due

    def explain(self) -> tuple[Reason, list[Weighing], float] | None:
        """The reason, the weighings since the last jump, and their step; or None, to wait."""
        count, track = self.kept.count, self._track
        rests = count % min(1 + count // _MANY, _MANY)  # a long hold is looked at less often
        if count < 2 or rests or self.reason is Reason.REPLACED or not (level := self._level()):
            return None
        after, first = level.weighings, track.record.kept.count < _LEAST_FOR_A_STEP
        # A rate unlike any that the load has had may be the load being lifted, or poured on.
        if level.rate + level.error < -track.fastest and len(after) < _MANY:
            return None
        fastest = rates([track.last, after[0]])[0] if first else track.fastest
        if level.rate - level.error > _UNLIKE * max(fastest, track.fastest) and len(after) < FEW:
            return None
        interval = (after[-1][0] - after[0][0]) / (len(after) - 1)
        each_loses = max(abs(track.rate), level.rate - 2 * level.error) * interval
        # As many weighings on each side as average the noise down before the rate's error tells.
        many = FEW if level.tolerance >= FEW * each_loses else round(level.tolerance / each_loses)
        before = list(track.record.kept.latest)[-max(many, 1) :]
        (t0, m0), (t1, m1) = centre(before), centre(after[: len(before)])
        changed = abs(level.rate - track.rate) > level.error
        old = track.rate_over(t1 - t0)
        possible = [old, level.rate if changed else old]
        step = m1 - m0 + sum(possible) / 2 * (t1 - t0)
        burst = rates(after[:2])[0]
        surely = burst - level.tolerance / (after[1][0] - after[0][0])
        if first or self._air_restarted or surely > _UNLIKE * max(track.rate, 0.0):
            # Drying starts, or starts again after a rest, with a burst.
            possible += [0.0, _UNLIKE * burst, track.fastest]
        elif after[0][0] - track.last[0] > _MISSING * interval:
            # Unwatched, the load may have stalled or sped up.
            possible += [0.0, (1 + RATE_SLACK) * max(possible) + track.rate_error()]
        slack = level.tolerance + RATE_SLACK * (level.tolerance + each_loses)
        if not track.resolution:  # all changes were equal, and each may be one step of the display
            slack += each_loses
        if min(possible) * (t1 - t0) - slack <= m0 - m1 <= max(possible) * (t1 - t0) + slack:
            return (Reason.CHANGE_POINT, after, 0.0) if changed or len(after) >= many else None
        if len(after) < max(many, _AND_A_NEW_RATE if changed else _LEAST_FOR_A_STEP):
            return None
        reason = Reason.LOADING if first else self._of_step(step, level)
        if reason in (Reason.REMOVED, Reason.REPLACED) and count < 2 * FEW:
            return None  # it may only be lifted
        return reason and (reason, after, step)

    def _level(self) -> _Level | None:
        held, track = self.weighings(), self._track
        tolerance = track.tolerance
        if len(held) > _AND_A_NEW_RATE:  # the noise may have grown; outliers must not pass for it
            tolerance = max(tolerance, OUTLIER * robust_residual(held[-2 * FEW :], 1 / 3))
        by_size = sorted(rates(held[-FEW:]), key=abs)
        rate = by_size[(len(by_size) - 1) // 2]
        if abs(rate) * (held[-1][0] - held[-2][0]) < tolerance / 3:  # that is mere noise
            rate = track.rate
        level = [held[-1]]
        for time, mass in reversed(held[:-1]):  # joined at anything from no rate to twice it
            due = rate * (level[-1][0] - time)
            if abs(mass - level[-1][1] - due) <= tolerance + abs(due):
                level.append((time, mass))
        if len(level) < 2:
            return None
        third = max(len(level) // 3, 1)
        (t0, m0), (t1, m1) = centre(level[-third:]), centre(level[:third])
        return _Level(level[::-1], tolerance, (m0 - m1) / (t1 - t0), tolerance / 2 / (t1 - t0))

    def _of_step(self, step: float, level: _Level) -> Reason | None:
        """What a step was, by the rate since: an empty pan does not dry, a new load dries fast."""
        track, rate, error = self._track, level.rate, level.error
        lost, old, old_error = track.lost(), track.rate, track.rate_error()
        begun = lost > max(_NOT_BEGUN * abs(step), track.tolerance)
        if not begun and (old < old_error or lost < track.tolerance / 2):
            return Reason.LOADING
        if is_small(step, track):
            return Reason.STEP
        if rate - 2 * error > _UNLIKE * (old + old_error):
            return Reason.REPLACED if begun else Reason.LOADING
        if max(error, old / _UNLIKE) < rate < _UNLIKE * old:
            return Reason.STEP
        return Reason.REMOVED if (begun and track.at_rest()) or old > _UNLIKE * error else None
