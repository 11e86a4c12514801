"""The energy that a dryer draws, from its logged power."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.screening.thinned import Thinned
from dryerdaq.analysis.weighed.rate_curve import RateCurve
from dryerdaq.analysis.wording import G_PER_KG

J_PER_KWH = 3.6e6
_KEPT = 1024
_MOST_W = 1e8  # beyond it a reading is an error code
_MOST_UNSEEN = 0.1
"""The share of the run that may have no reading of power."""
_GAP_STEPS = 5
"""A step is a gap if it is this many times as long as the steps before and after it."""


@dataclass(frozen=True, kw_only=True)
class Energy:
    """From the first weighing to the last."""

    used_kwh: float = result("Energy used", "kWh")
    mean_power_w: float = result("Mean power", "W")
    specific_kwh_kg: float | None = result("Energy per water removed", "kWh/kg")


class EnergyMeter:
    """Sums the power by the trapezoid rule."""

    def __init__(self) -> None:
        self._sums = Thinned(_KEPT, 1)
        self._time = self._step = self._step_before = self._watts = math.nan
        self._joules = self._unseen_s = 0.0

    def add(self, time: float, watts: float) -> None:
        if not 0 <= watts < _MOST_W:
            return
        step = time - self._time
        if self._sums.count:
            self._joules += step * (watts + self._watts) / 2
        if self._step > _GAP_STEPS * max(step, self._step_before):
            self._unseen_s += self._step
        self._time, self._watts, self._step, self._step_before = time, watts, step, self._step
        self._sums.add((time, self._joules))

    def over(self, curve: RateCurve | None) -> tuple[RateCurve | None, Energy | None, list[str]]:
        """`curve` with the energy used up to each point, the totals, and any warning."""
        if curve is None or not self._sums.count:
            return curve, None, []
        time, joules = np.array(self._sums.ending_with(1)).T
        at = np.array(curve.time_s)
        span, outside = at[-1] - at[0], at - at.clip(time[0], time[-1])
        unseen_s = self._unseen_s
        if self._step > _GAP_STEPS * self._step_before:
            unseen_s += self._step
        if unseen_s + outside[-1] - outside[0] > _MOST_UNSEEN * span:
            why = f"over {100 * _MOST_UNSEEN:g} % of the run has no reading of power"
            return curve, None, [f"The energy is left out: {why}."]
        used = np.interp(at, time, joules) + outside * joules[-1] / (time[-1] - time[0])
        kwh = (used - used[0]) / J_PER_KWH
        water = curve.water_lost_g[-1] / G_PER_KG if curve.water_lost_g else 0.0
        energy = Energy(
            used_kwh=float(kwh[-1]),
            mean_power_w=float(kwh[-1] * J_PER_KWH / span),
            specific_kwh_kg=float(kwh[-1] / water) if water > 0 else None,
        )
        return replace(curve, energy_kwh=[float(f"{each:.5g}") for each in kwh]), energy, []
