"""Watches a run's estimates for whether it is about to end too early, or may end by itself."""

import math

from dryerdaq.analysis.model import Estimate, Event, Period
from dryerdaq.analysis.wording import figure
from dryerdaq.daq.times import duration_text

_WARNING_SHARE = 1 / 6  # of the schedule: the last half hour of the batch paper's three hours
_DRYING_SHARE = 0.02  # of the highest rate. Below it, a load is about to be called at equilibrium
_CONFIRMING_SHARE = 0.25  # a call of equilibrium may be withdrawn, but the end of a run cannot


class EndWatch:
    def __init__(self, rig: str) -> None:
        self.warned = False
        self._rig = rig
        self._estimate: Estimate = {}
        self._highest_rate = 0.0
        self._resting_since_s, self._resting_rate = math.inf, math.inf

    def see(self, elapsed_s: float, estimate: Estimate) -> None:
        self._estimate = estimate
        low, high = self._rate("_low", -math.inf), self._rate("_high", math.inf)
        self._highest_rate = max(self._highest_rate, low)
        if estimate.get("period") != Period.EQUILIBRIUM:
            self._resting_since_s = math.inf
        elif self._resting_since_s == math.inf or low > self._resting_rate:  # or it dries again
            self._resting_since_s, self._resting_rate = elapsed_s, high

    def is_at_equilibrium(self, elapsed_s: float) -> bool:
        return elapsed_s > (1 + _CONFIRMING_SHARE) * self._resting_since_s

    def warning(self, tick_s: float, next_tick_s: float, end_s: float) -> Event | None:
        """Once, near the end of a schedule. The last tick but one is the last chance."""
        is_near = tick_s >= (1 - _WARNING_SHARE) * end_s or next_tick_s == end_s
        if self.warned or not is_near or not self._is_drying():
            return None
        self.warned = True
        return Event("still_drying", tick_s, tick_s, self._warning_text(end_s - tick_s))

    def alarm(self, left_s: float) -> str | None:
        """The warning, for as long as it holds."""
        holds = self.warned and left_s < math.inf and self._is_drying()
        return self._warning_text(left_s) if holds else None

    def cut_short(self) -> str | None:
        """What to say of a run whose schedule has ended."""
        if not self._is_drying():
            return None
        return f"The load was still drying{self._pace()}, so its last mass is not its final one."

    def _is_drying(self) -> bool:
        period = self._estimate.get("period")
        if period in (None, Period.EQUILIBRIUM) or self._estimate.get("time_to_target_high_s") == 0:
            return False
        if "drying_rate_low_g_min" not in self._estimate:
            return period != Period.WARM_UP
        return self._rate("_low", 0.0) > _DRYING_SHARE * self._highest_rate

    def _warning_text(self, left_s: float) -> str:
        return (
            f"The run's schedule ends in {duration_text(left_s)}, but the load is still drying"
            f"{self._pace()}. To go on, press Extend or use `dryerdaq extend {self._rig}`."
        )

    def _pace(self) -> str:
        rate = self._rate("", 0.0)
        return f" at {figure(rate, 2)} g/min" if rate > 0 else ""

    def _rate(self, end: str, unknown: float) -> float:
        return float(self._estimate.get(f"drying_rate{end}_g_min", unknown))
