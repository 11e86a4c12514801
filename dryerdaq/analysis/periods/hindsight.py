"""Finds the constant-rate periods of a whole run, knowing how much water it lost."""

import math
from dataclasses import replace

import numpy as np

from dryerdaq.analysis.periods import bend as bends
from dryerdaq.analysis.periods.bend import Bend, Knee, fit_bend
from dryerdaq.analysis.periods.plateau import SCATTERS, Ending, Plateau, ended, steady_rate
from dryerdaq.analysis.periods.trend import LEAST_POINTS, Trend
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve

_LEVEL = 0.2
"""By how many standard errors a stretch must be within the band."""
_KNEE_GROWTH = 0.04


def find_plateaus(curve: Curve, band: float, share: float, air: AirRecord | None) -> list[Plateau]:
    """The constant-rate periods, in order. There are several only if the conditions changed."""
    stretches = _level_stretches(curve, band, share)
    plateaus: list[Plateau] = []
    while stretches:
        _, first, last = max(stretches)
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
        level &= (drift + falling > 1.3 * trend.student * error) | (falling < band)
        found += [(float(removed[i]), last + 1 - lengths[i], last) for i in np.flatnonzero(level)]
    return found


def _measure(curve: Curve, first: int, last: int, band: float, air: AirRecord | None) -> Plateau:
    """Refine a level stretch: it ends where the rate starts to leave, not where it has left."""
    loss = float(curve.loss[last] - curve.loss[first])
    rate = loss / float(curve.time[last] - curve.time[first])
    start_s, points = float(curve.time[first]), len(curve) - 1
    quarter = (last - first) // 4
    warm_up, _ = _way_out(curve.mirrored(), points - last + quarter, points - first, rate, band)
    if warm_up and max(warm_up.beyond(band / 4), warm_up.beyond(-band / 4)) > 0.9:
        start_s = max(start_s, min(-warm_up.mean(warm_up.knee), float(curve.time[first + quarter])))
        first = curve.index(start_s)
    bend, seen_s = _way_out(curve, first, last, rate, band)
    if bend and max(bend.beyond(band), bend.beyond(-band)) > 0.7:
        knee, drop = bend.where(band), bend.mean(bend.drop)
        earliest = max((first + last) // 2, min(first + LEAST_POINTS, last))
        knee = knee._replace(time=max(knee.time, float(curve.time[earliest])))
    elif last < points - 2:  # the rate did leave the band, but by no plain bend
        left_s, seen_s = float(curve.time[last]), max(seen_s, float(curve.time[last + 2]))
        drop = 1 - (curve.loss_at(seen_s) - float(curve.loss[last])) / (seen_s - left_s) / rate
        knee = Knee(left_s, (left_s - start_s) / 8, 0.0)
    else:
        knee, drop = None, 0.0
    if knee is None or _keeps_to_line(curve, first, knee.time):
        return Plateau(start_s, steady_rate(curve, start_s, math.inf), loss)
    changed = drop < 0 or (air and air.explains(drop, start_s, knee.time, seen_s))
    ending = Ending.CONDITIONS_CHANGED if changed else Ending.CRITICAL_MOISTURE
    return ended(curve, start_s, loss, knee, ending)


def _keeps_to_line(curve: Curve, first: int, knee: float) -> bool:
    """Whether the curve after `knee` strays from the plateau's line little more than before."""
    off, scatter = curve.part(first, len(curve)).off_line(knee)
    return bool(np.abs(off).max() < SCATTERS * scatter)


def _way_out(
    curve: Curve, first: int, last: int, rate: float, band: float
) -> tuple[Bend | None, float]:
    """The bend after a level stretch, fitted until the rate is well away, and that time."""
    time, loss = curve.time[last:], curve.loss[last:]
    span = float(curve.time[last] - curve.time[first])
    ahead = loss - loss[0] - rate * (time - time[0])
    since = time - time[0]
    risen = np.flatnonzero(ahead - band * rate * since > 0.03 * rate * span)
    if len(risen):
        seen = int(risen[0])
    else:
        # The last moments after which the rate is, for good, out of the band and three bands down.
        left, far = (int((ahead + down * band * rate * since).argmax()) for down in (1, 3))
        seen = min(far, int(since.searchsorted(since[left] + 0.4 * (span + since[left]))))
    part = curve.part(first, last + max(seen + 1, 2))
    if len(part) < bends.LEAST_POINTS:
        return None, float(part.time[-1])
    return fit_bend(part, _KNEE_GROWTH, tilt=band / 3), float(part.time[-1])
