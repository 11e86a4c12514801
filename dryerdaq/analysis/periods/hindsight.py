"""Finds the constant-rate periods of a whole run, knowing how much water it lost."""

import math
from dataclasses import replace

import numpy as np

from dryerdaq.analysis.periods import change_point
from dryerdaq.analysis.periods.change_point import ChangePoint, Knee, fit_change_point
from dryerdaq.analysis.periods.plateau import SCATTERS, Ending, Plateau, ended, steady_rate
from dryerdaq.analysis.periods.trend import LEAST_POINTS, Trend
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve

_LEVEL = 0.2
"""By how many standard errors a stretch must be within the band."""
_KNEE_GROWTH = 0.04
"""Knees are tried at ages that grow by this share."""
_PARTS, _PART_BANDS = 5, 2.0
"""No fifth of a plateau is plainly two bands off its rate, however level it is on the whole."""
_NOT_FALLING = 1.3
"""In 95 % intervals. More than one, as hundreds of stretches are tried."""
_WARMED_UP, _ENDED = 0.9, 0.7
"""How probable a change point must be, to move a plateau's start and to be its end."""
_RISEN, _WELL_PAST = 0.03, 0.4
"""A knee is fitted until the curve is this share of the plateau's loss ahead of the band, or for
this share of the plateau's length after the rate has left the band."""


def find_plateaus(curve: Curve, band: float, share: float, air: AirRecord | None) -> list[Plateau]:
    """The constant-rate periods, in order. There are several only if the conditions changed."""
    stretches = sorted(_level_stretches(curve, band, share))
    plateaus: list[Plateau] = []
    while stretches:
        _, first, last = stretches.pop()
        if _has_dip_or_hump(curve.part(first, last), band):
            continue
        plateau = _measure(curve, first, last, band, air)
        plateaus.append(plateau)
        first = min(first, curve.index(plateau.start_s))
        last = max(last, curve.index(plateau.end_s or math.inf))
        stretches = [(loss, a, b) for loss, a, b in stretches if b <= first + 1 or a >= last - 1]
    plateaus.sort(key=lambda plateau: plateau.start_s)
    # Past its critical moisture a load cannot hold a steady rate again.
    return [replace(each, ended_by=Ending.CONDITIONS_CHANGED) for each in plateaus[:-1]] + plateaus[
        -1:
    ]


def _level_stretches(curve: Curve, band: float, share: float) -> list[tuple[float, int, int]]:
    """The loss, first and last point of each stretch that meets the definition."""
    least = share * curve.lost()
    found = []
    fewest = LEAST_POINTS + (len(curve) > 20)
    for last in range(fewest - 1, len(curve)):
        losses = curve.loss[last] - curve.loss[: last - fewest + 2]
        enough = np.flatnonzero(losses >= least)
        if least <= 0 or not len(enough):
            continue
        lengths = tuple(range(last - int(enough[-1]) + 1, last + 2))
        trend = Trend(curve.part(0, last), lengths)
        removed = trend.mean * trend.spans
        level = (trend.levelness(band) > _LEVEL) & (removed >= least)
        # Among many noisy stretches some look level by chance, so each must also rule out the
        # drift of a curve whose rate falls in step with the water.
        drift, error = trend.drift()
        falling = removed / np.maximum(curve.loss[-1] - curve.loss[last] + removed / 2, least)
        level &= (drift + falling > _NOT_FALLING * trend.student * error) | (falling < band)
        found += [(float(removed[i]), last + 1 - lengths[i], last) for i in np.flatnonzero(level)]
    return found


def _has_dip_or_hump(stretch: Curve, band: float) -> bool:
    """A cubic takes a rate that halves and recovers for a drifting balance, so look at parts."""
    ends = np.unique(np.linspace(0, len(stretch) - 1, _PARTS + 1).round().astype(int))
    losses, times = np.diff(stretch.loss[ends]), np.diff(stretch.time[ends])
    due = times * losses.sum() / times.sum()
    noise = SCATTERS * math.sqrt(2) * stretch.scatter()
    return bool((np.abs(losses - due) > _PART_BANDS * band * due + noise).any())


def _measure(curve: Curve, first: int, last: int, band: float, air: AirRecord | None) -> Plateau:
    """Refine a level stretch: it ends where the rate starts to leave, not where it has left."""
    loss = float(curve.loss[last] - curve.loss[first])
    rate = loss / float(curve.time[last] - curve.time[first])
    start_s, points = float(curve.time[first]), len(curve) - 1
    quarter = (last - first) // 4
    warm_up, _ = _way_out(curve.mirrored(), points - last + quarter, points - first, rate, band)
    if warm_up and max(warm_up.beyond(band / 4), warm_up.beyond(-band / 4)) > _WARMED_UP:
        start_s = max(start_s, min(-warm_up.mean(warm_up.knee), float(curve.time[first + quarter])))
        first = curve.index(start_s)
    change, seen_s = _way_out(curve, first, last, rate, band)
    if change and max(change.beyond(band), change.beyond(-band)) > _ENDED:
        knee, drop = change.where(band), change.mean(change.drop)
        earliest = max((first + last) // 2, min(first + LEAST_POINTS, last))
        knee = knee._replace(time=max(knee.time, float(curve.time[earliest])))
    elif last < points - 2:  # the rate did leave the band, but by no plain change point
        left_s, seen_s = float(curve.time[last]), max(seen_s, float(curve.time[last + 2]))
        drop = 1 - (curve.loss_at(seen_s) - float(curve.loss[last])) / (seen_s - left_s) / rate
        knee = Knee(left_s, (left_s - start_s) / 8, 0.0)
    else:
        knee, drop = None, 0.0
    if knee is None or _keeps_to_line(curve, first, knee.time, drop):
        return Plateau(start_s, steady_rate(curve, start_s, math.inf), loss)
    changed = drop < 0 or (air and air.explains(drop, start_s, knee.time, seen_s))
    ending = Ending.CONDITIONS_CHANGED if changed else Ending.CRITICAL_MOISTURE
    return ended(curve, start_s, loss, knee, ending)


def _keeps_to_line(curve: Curve, first: int, knee: float, drop: float) -> bool:
    """Whether the curve after `knee` keeps to the plateau's line, on the side of the `drop`."""
    off, scatter = curve.part(first, len(curve)).off_line(knee)
    return bool((-np.sign(drop) * off).max() < SCATTERS * scatter)


def _way_out(
    curve: Curve, first: int, last: int, rate: float, band: float
) -> tuple[ChangePoint | None, float]:
    """The change point after a level stretch, fitted until the rate is well away, and that time."""
    time, loss = curve.time[last:], curve.loss[last:]
    span = float(curve.time[last] - curve.time[first])
    ahead = loss - loss[0] - rate * (time - time[0])
    since = time - time[0]
    risen = np.flatnonzero(ahead - band * rate * since > _RISEN * rate * span)
    if len(risen):
        seen = int(risen[0])
    else:
        # The last moments after which the rate is, for good, out of the band and three bands down.
        left, far = (int((ahead + down * band * rate * since).argmax()) for down in (1, 3))
        seen = min(far, int(since.searchsorted(since[left] + _WELL_PAST * (span + since[left]))))
    part = curve.part(first, last + max(seen + 1, 2))
    if len(part) < change_point.LEAST_POINTS:
        return None, float(part.time[-1])
    return fit_change_point(part, _KNEE_GROWTH, tilt=band / 3), float(part.time[-1])
