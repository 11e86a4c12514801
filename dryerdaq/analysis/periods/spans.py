"""Divides a whole run into its periods, with hindsight."""

from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.hindsight import find_plateaus
from dryerdaq.analysis.periods.plateau import Ending, Plateau
from dryerdaq.analysis.periods.rest import find_rest
from dryerdaq.analysis.periods.trend import LEAST_POINTS, Trend
from dryerdaq.analysis.results import PeriodSpan
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve


@dataclass(frozen=True, slots=True)
class Periods:
    plateaus: list[Plateau]
    falling_s: float | None
    """When the rate began to fall for good, if it has."""
    spans: list[PeriodSpan]


def look_back(
    curve: Curve, band: float, share: float, air: AirRecord | None, start_s: float, end_s: float
) -> Periods:
    """The weighings behind `curve` run from `start_s` to `end_s`."""
    plateaus = find_plateaus(curve, band, share, air) if curve.has_dried() else []
    falling_s = _fall(curve, plateaus, band) if curve.has_dried() else None
    starts = [(start_s, Period.WARM_UP)]
    for plateau in plateaus:
        starts.append((plateau.start_s, Period.CONSTANT_RATE))
        if plateau.end_s is not None:
            starts.append((plateau.end_s, Period.WARM_UP))
    if falling_s is not None:
        starts.append((falling_s, Period.FALLING_RATE))
        if (rest := find_rest(curve, Trend(curve), air)).equilibrium:
            starts.append((rest.since_s, Period.EQUILIBRIUM))
    # What begins at the first point begins at the first weighing.
    times = [start_s if time <= curve.time[0] else time for time, _ in starts]
    times = np.maximum.accumulate([*times, end_s]).tolist()
    spans = [
        PeriodSpan(period=period, start_s=start, end_s=end)
        for (_, period), start, end in zip(starts, times, times[1:], strict=False)
        if end > start
    ]
    return Periods(plateaus, falling_s, spans)


def _fall(curve: Curve, plateaus: list[Plateau], band: float) -> float | None:
    """The last plateau's knee, or else the rate's peak if the rate has surely fallen since."""
    if plateaus and plateaus[-1].ended_by is not Ending.CONDITIONS_CHANGED:
        return plateaus[-1].end_s
    if plateaus:
        curve = curve.part(curve.index(plateaus[-1].end_s or 0.0), len(curve))
    time, loss, reach = curve.time, curve.loss, max(len(curve) // 16, 1)
    if len(curve) < LEAST_POINTS + reach:
        return None
    peak = int(((loss[reach:] - loss[:-reach]) / (time[reach:] - time[:-reach])).argmax())
    after = curve.part(peak, len(curve))
    if len(after) < LEAST_POINTS:
        return None
    trend = Trend(after, (len(after),))
    drift, error = trend.drift()
    return float(time[peak]) if drift[0] + trend.student[0] * error[0] < -band else None
