"""The bed's periods, from its air. The adiabatic period is the constant-rate period."""

from collections import deque
from collections.abc import Callable
from statistics import median

from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.plateau import AdiabaticPeriod, Level, Point
from dryerdaq.analysis.model import Event, Period

BLOCKS_IN_WINDOW = 10
_SMOOTHING = 5
_FLAT = 0.2
"""Share of `plateau_band` that a stretch may drift by and still be called constant."""
_EARLY_SHARE = 0.4
"""Share of `plateau_share` that must be gone before a call, where the load's water is known."""
_SPENT = 0.03
"""Share of the peak below which the air takes up nothing to speak of."""
_MOST_SPANS = 500


class PeriodTracker:
    """`describe` gives the figures that an event's message names."""

    def __init__(
        self, settings: BedSettings, initial_water: float | None, describe: Callable[[], str]
    ) -> None:
        self._settings = settings
        self._initial_water = initial_water
        self._describe = describe
        self._recent: deque[Point] = deque(maxlen=BLOCKS_IN_WINDOW)
        self._candidate = AdiabaticPeriod()
        self._level: Level | None = None
        self._peak = self._peak_s = self._now_s = 0.0
        self._progress = self._plateau_progress = 0.0
        self._first_flow: float | None = None
        self._relative_flow = 1.0
        self._best: AdiabaticPeriod | None = None
        self.latest: AdiabaticPeriod | None = None
        """The constant-rate period that lasts or ended last."""
        self.period: Period | None = None
        self.spans: deque[tuple[Period, float]] = deque(maxlen=_MOST_SPANS)
        """Each period and its start, corrected by what was learnt later."""
        self.withdrawn_share: float | None = None

    @property
    def main(self) -> AdiabaticPeriod | None:
        """The constant-rate period that removed the most water."""
        plateaus = [plateau for plateau in (self._best, self.latest) if plateau]
        return max(plateaus, key=lambda plateau: plateau.progress, default=None)

    def update(self, point: Point) -> list[Event]:
        step = self._count(point)
        self._recent.append(point)
        self._now_s = point.block.end_s
        if self.period is None:
            self.period = Period.WARM_UP
            self.spans.append((self.period, point.block.start_s))
        now = Level.of(list(self._recent)[-_SMOOTHING:])
        if point.significant and len(self._recent) >= 3 and now.saturation > self._peak:
            self._peak, self._peak_s = now.saturation, point.block.start_s
        if self.period is Period.CONSTANT_RATE:
            return self._in_plateau(point, now, step)
        ended = self.latest is not None and self.latest.ended_by == "critical_moisture"
        if not (ended or self.withdrawn_share) and (events := self._seek(point, now, step)):
            return events
        if ended and self._level and now.rate_ratio(self._level) >= 1 - self._settings.plateau_band:
            self._plateau_progress += step  # all that is within the band counts for its share
        if self.period is not Period.WARM_UP:
            return self._withdraw_if_short() or self._resume(now) or self._in_tail(now)
        fallen = now.saturation < (1 - 2 * self._settings.plateau_band) * self._peak
        if fallen and self._peak and len(self._recent) == BLOCKS_IN_WINDOW:
            return [self._enter(Period.FALLING_RATE, self._peak_s, "Falling-rate period")]
        return []

    def _count(self, point: Point) -> float:
        """Water in units of the first flow, so that shares of it are known with no flow at all."""
        if point.flow:
            self._first_flow = self._first_flow or point.flow
            self._relative_flow = point.flow / self._first_flow
        duration_s = point.block.end_s - self._now_s if self._recent else 0.0
        step = max(point.pickup, 0.0) * self._relative_flow * duration_s
        self._progress += step
        return step

    def _enter(self, period: Period, at_s: float, message: str, kind: str = "period") -> Event:
        details = {"to": period.value, "from": self.period and self.period.value}
        self.period = period
        while self.spans and self.spans[-1][1] >= at_s:
            self.spans.pop()
        if not self.spans or self.spans[-1][0] is not period:
            self.spans.append((period, at_s))
        return Event(kind, at_s, self._now_s, f"{message}{self._describe()}.", details)

    def _seek(self, point: Point, now: Level, step: float) -> list[Event]:
        """Grow a stretch of adiabatic air, and call it once it is long and level enough."""
        settings, candidate = self._settings, self._candidate
        adiabatic = abs(now.mismatch) <= settings.wet_bulb_tolerance
        if not (adiabatic and point.significant and now.saturation > self._peak / 2):
            self._candidate = AdiabaticPeriod()
            return []
        candidate.progress += step
        if not candidate.add(point) or len(candidate.points) < BLOCKS_IN_WINDOW:
            return []
        if abs(candidate.drift()) > _FLAT * settings.plateau_band:
            self._candidate = AdiabaticPeriod()
            for kept in candidate.points[len(candidate.points) // 4 :]:
                self._candidate.add(kept)
            self._candidate.progress = 0.75 * candidate.progress
            return []
        if self._initial_water and point.flow:
            least = _EARLY_SHARE * settings.plateau_share * self._initial_water
            if point.removed - candidate.points[0].removed < least:
                return []
        self._best, self.latest, self._candidate = self.main, candidate, AdiabaticPeriod()
        self._level = Level.of(candidate.points)
        self._plateau_progress += candidate.progress
        message = "Constant-rate period: the air leaves on its adiabatic line"
        return [self._enter(Period.CONSTANT_RATE, candidate.start_s, message)]

    def _in_plateau(self, point: Point, now: Level, step: float) -> list[Event]:
        assert self.latest and self._level
        plateau, level, band = self.latest, self._level, self._settings.plateau_band
        flow_change = abs(now.flow_ratio(level) - 1)
        changed = max(flow_change, abs(now.depression / level.depression - 1)) > band
        change = now.saturation / level.saturation - 1
        # Half the band lies below the level. Noisy probes are given up to the whole of it.
        fallen = change < -band / 2 and change < -3 * plateau.noise() / level.saturation
        if not (changed or fallen) and abs(now.rate_ratio(level) - 1) <= band:
            plateau.add(point)
            plateau.progress += step
            self._plateau_progress += step
            return []
        if not changed and change > band / 2 and flow_change < band / 2:
            self.latest = None
            self._plateau_progress -= plateau.progress
            message = "The constant-rate period is withdrawn, as the rate is still rising"
            return [self._enter(Period.WARM_UP, plateau.start_s, message, "period_withdrawn")]
        if not changed and change < -band / 2:
            plateau.ended_by = "critical_moisture"
            message = "Falling-rate period: the adiabatic period has ended"
            return [self._enter(Period.FALLING_RATE, plateau.core()[-1].block.end_s, message)]
        # The medians tell of a step some blocks late, and those are not of this period.
        cut_s = self._recent[-_SMOOTHING].block.start_s
        plateau.points = [p for p in plateau.points if p.block.end_s < cut_s] or plateau.points[:1]
        plateau.ended_by, self._peak = "conditions_changed", 0.0
        message = "Warm-up: the inlet air or its flow changed, which ends the constant-rate period"
        return [self._enter(Period.WARM_UP, plateau.points[-1].block.end_s, message)]

    def _withdraw_if_short(self) -> list[Event]:
        share = self._plateau_progress / self._progress if self._progress else 1.0
        if not (main := self.main) or share >= self._settings.plateau_share:
            return []
        self._best = self.latest = None
        self.withdrawn_share = share
        while self.spans and self.spans[-1][1] >= main.start_s:
            self.spans.pop()
        self.spans.append((Period.FALLING_RATE, main.start_s))
        message = (
            "The constant-rate period is withdrawn: it removed less than "
            f"{self._settings.plateau_share:.0%} of the water (plateau_share)."
        )
        details = {"to": self.period and self.period.value, "from": Period.CONSTANT_RATE.value}
        return [Event("period_withdrawn", main.start_s, self._now_s, message, details)]

    def _resume(self, now: Level) -> list[Event]:
        """A rate that returns to the plateau had dipped for another reason, like an open hatch."""
        plateau, level, near = self.latest, self._level, self._settings.plateau_band / 4
        if not (plateau and level and plateau.ended_by == "critical_moisture"):
            return []
        ratios = (now.rate_ratio(level), now.saturation / level.saturation, now.flow_ratio(level))
        if any(abs(ratio - 1) > near for ratio in ratios):
            return []
        plateau.ended_by, plateau.points = None, plateau.core()
        message = "The falling-rate period is withdrawn, as the rate has come back"
        at_s = plateau.points[-1].block.end_s
        return [self._enter(Period.CONSTANT_RATE, at_s, message, "period_withdrawn")]

    def _in_tail(self, now: Level) -> list[Event]:
        """Humidity probes are too coarse to show the last of the drying; temperatures may."""
        cooling = abs(median([point.cooling for point in self._recent]))
        left = min(max(abs(point.saturation) for point in self._recent), cooling) / self._peak
        start_s = self._recent[0].block.start_s
        if self.period is Period.FALLING_RATE and left < _SPENT:
            return [self._enter(Period.EQUILIBRIUM, start_s, "Equilibrium")]
        if self.period is Period.EQUILIBRIUM and min(now.saturation, cooling) > 0.1 * self._peak:
            return [self._enter(Period.FALLING_RATE, start_s, "Falling-rate period again")]
        return []
